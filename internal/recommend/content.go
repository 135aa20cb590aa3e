package recommend

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"fancl/internal/content"
	"fancl/model"
	"fancl/store"
)

// contentIndex keeps an index of the store's descriptions, by the store's item
// numbers. It is built when a request first needs it, so it costs other users nothing.
type contentIndex struct {
	store *store.Store

	mu        sync.Mutex
	index     *content.Index
	described uint64    // the value of Store.Described that index holds for
	restUntil time.Time // before then, a stale index is not rebuilt
}

// current returns the index. That of a large catalog may lag, so that
// descriptions that keep changing take at most a tenth of a core.
func (c *contentIndex) current() *content.Index {
	const smallCatalog, restPerBuild = 10_000, 9
	c.mu.Lock()
	defer c.mu.Unlock()
	described := c.store.Described()
	if c.index != nil && (described == c.described || time.Now().Before(c.restUntil)) {
		return c.index
	}
	started, items := time.Now(), len(c.store.ItemIDs())
	c.index = content.NewIndex(items, c.store.Description)
	c.described = described
	if items > smallCatalog {
		c.restUntil = time.Now().Add(restPerBuild * time.Since(started))
	}
	return c.index
}

// eventCount returns how many ratings an item had at the fit, or has now if it came later.
func (v *View) eventCount(item int32) int {
	if v.numbers.wasFitted(item) {
		return v.model.Count(item)
	}
	return v.store.Item(v.live.ID(item)).Count
}

// similarByContent returns the items whose descriptions are most like that of id. The
// most rated win a tie. It returns false if no other item has a term in common with it.
func (v *View) similarByContent(id string, r *Request) (list List, found bool) {
	own := v.store.Item(id).Number
	description := v.store.Description(own)
	if description == nil {
		return list, false
	}
	index, filter := v.content.current(), newFilter(r)
	var matcher content.Matcher
	matcher.Add(index.VectorOf(description))

	var matches []match
	for _, number := range index.Described() {
		score := matcher.Score(index.Vector(number))
		if score == 0 || number == own {
			continue
		}
		found = true
		item := v.numbers.item(number)
		id, count := v.live.ID(item), v.eventCount(item)
		if !filter.rejects(id, v.store.Description(number), count) {
			matches = append(matches, match{item: item, id: id, score: score, tieBreak: uint64(count)})
		}
	}
	return List{Source: SourceContent, Items: v.entries(bestMatches(matches, r.places()), r)}, found
}

// match is an item that its description has placed.
type match struct {
	item     int32
	id       string
	score    float32
	tieBreak uint64 // the higher wins
}

// bestMatches returns the best n in order. It reorders matches.
func bestMatches(matches []match, n int) []model.Scored {
	slices.SortFunc(matches, func(a, b match) int {
		if a.score != b.score {
			return cmp.Compare(b.score, a.score)
		}
		return cmp.Or(cmp.Compare(b.tieBreak, a.tieBreak), cmp.Compare(a.id, b.id))
	})
	best := make([]model.Scored, min(n, len(matches)))
	for i := range best {
		best[i] = model.Scored{Item: matches[i].item, Score: matches[i].score}
	}
	return best
}
