package recommend

import (
	"math"
	"sync"
	"time"

	"fancl/internal/lists/content"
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

	bound := matcher.Bound()
	best := bestMatches{n: r.places()}
	for _, number := range index.Described() {
		most := bound.Of(index.Vector(number))
		if most == 0 || !best.wants(most, math.MaxUint64) || number == own {
			continue
		}
		score := matcher.Score(index.Vector(number))
		if score == 0 {
			continue
		}
		found = true
		item := v.numbers.item(number)
		id, count := v.live.ID(item), v.eventCount(item)
		if best.wants(score, uint64(count)) && !filter.rejects(id, v.store.Description(number), count) {
			best.add(match{item: item, id: id, score: score, tieBreak: uint64(count)})
		}
	}
	return List{Source: SourceContent, Items: v.entries(best.sorted(), r)}, found
}
