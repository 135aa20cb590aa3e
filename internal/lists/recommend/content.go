package recommend

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strings"

	"fancl/internal/api"
	"fancl/internal/lists/content"
	"fancl/internal/lists/users"
	"fancl/internal/support/best"
	"fancl/model"
)

// This file places items by their descriptions, where they have too few events for the model.

// match is an item with a score, and with what breaks a tie.
type match struct {
	item     int32
	score    float32
	tieBreak uint64 // the higher wins, and then the lower id
	id       string
}

type matches struct{ *best.Collector[match] }

func newMatches(n int) matches {
	return matches{best.NewCollector(n, match{score: float32(math.Inf(-1))}, func(a, b match) int {
		if a.score != b.score {
			return cmp.Compare(b.score, a.score)
		}
		return cmp.Or(cmp.Compare(b.tieBreak, a.tieBreak), strings.Compare(a.id, b.id))
	})}
}

// wants reports whether a match with at most this score can still be among the best.
func (m matches) wants(score float32, tieBreak uint64) bool {
	floor := m.Floor()
	return score > floor.score || score == floor.score && tieBreak >= floor.tieBreak
}

func (m matches) sorted() (list []model.Scored) {
	for _, match := range m.Sorted() {
		list = append(list, model.Scored{Item: match.item, Score: match.score})
	}
	return list
}

// personalByDescriptions serves a user whose latest items have too few events to say what goes with them.
// The source is "" for any other user.
func (j *job) personalByDescriptions(depth int) (items []model.Scored, source string) {
	if j.catalog.Undescribed() || j.r.Sort != ByScore || j.r.Candidates != nil || j.own.only != nil {
		return nil, ""
	}
	trend := j.Live.Trends.Current()
	evidence := j.user.History.Evidence(trend.Trend)
	if evidence == 1 {
		return nil, ""
	}
	items, source = j.withDescriptions(j.examples(), evidence, func(depth int) []model.Scored { return j.top(trend, depth) }, depth)
	for i, scored := range items {
		items[i].Rating = j.Live.Rating(j.user.History, scored.Item)
	}
	return items, source
}

// withDescriptions blends a list by events with the items whose descriptions are like those of some ids. The events' share
// of each score is their evidence, so descriptions give way as that grows. The source is "" if descriptions say nothing.
func (j *job) withDescriptions(
	ids []string, evidence float32, byEvents func(depth int) []model.Scored, depth int,
) (items []model.Scored, source string) {
	if evidence == 0 {
		return j.similarByContent(ids, depth)
	}
	reach := max(depth, blendDepth)
	byContent, source := j.similarByContent(ids, reach)
	if source == "" {
		return nil, ""
	}
	sums := map[int32]float32{}
	add := func(list []model.Scored, share float32) {
		for _, scored := range list {
			if scored.Score > 0 {
				sums[scored.Item] += share * scored.Score / list[0].Score
			}
		}
	}
	add(byContent, 1-evidence)
	add(byEvents(reach), evidence)
	top := newMatches(depth)
	for item, sum := range sums {
		top.Add(match{item: item, id: j.Live.ID(item), score: sum, tieBreak: uint64(j.Live.Count(item))})
	}
	if evidence >= 0.5 {
		source = api.SourceModel
	}
	return top.sorted(), source
}

// similarByContent returns the items whose descriptions are most like those of some ids. The
// most rated win a tie. The source is "" if no other item has a term in common with them.
func (j *job) similarByContent(ids []string, depth int) (items []model.Scored, source string) {
	var own []int32
	for _, id := range ids {
		number := j.Store.Item(id).Number
		if j.catalog.Description(number) != nil {
			own = append(own, number)
		}
	}
	if own == nil {
		return nil, ""
	}
	index := j.catalog.Content()
	var matcher content.Matcher
	for _, number := range own {
		matcher.Add(index.VectorOf(j.catalog.Description(number)))
	}
	bound := matcher.Bound()
	top := newMatches(depth)
	for _, number := range index.Described() {
		most := bound.Of(index.Vector(number))
		if most == 0 || !top.wants(most, math.MaxUint64) || slices.Contains(own, number) || j.r.cancelled() {
			continue
		}
		score := matcher.Score(index.Vector(number))
		if score == 0 {
			continue
		}
		source = api.SourceContent
		item := j.Live.ItemOf(number)
		id, count := j.Live.ID(item), j.Live.Count(item)
		if top.wants(score, uint64(count)) && j.allows(item, id, count) && j.suits(item) {
			top.Add(match{item: item, id: id, score: score, tieBreak: uint64(count)})
		}
	}
	return top.sorted(), source
}

// newcomers are the items that a list may explore, before its filters.
type newcomers struct {
	index *content.Index
	items []newcomer
}

// newcomer is a described item that had few events at the fit, or came after it.
type newcomer struct {
	item, number int32
	fitted       int32  // its events at the fit
	hash         uint64 // of its id
}

// gatherNewcomers serves a user's list that explores. It also serves one with
// candidates that the model lacks: those that have a description are then ranked by it.
func (p *plan) gatherNewcomers() {
	hasNewCandidates := len(p.unranked) > 0 && p.r.Sort == ByScore
	if p.Live == nil || p.r.substitute == NoItems || p.r.Sort == ByRating || p.r.Explore == 0 && !hasNewCandidates {
		return
	}
	content := p.catalog.Content()
	if p.candidates == nil {
		p.newcomers = p.allNewcomers.At(content.Revision, func(newcomers, uint64) (newcomers, bool) {
			all := newcomers{index: content.Index}
			for _, number := range content.Described() {
				p.addNewcomer(&all, number)
			}
			return all, true
		})
		return
	}
	p.newcomers.index = content.Index
	if p.r.Explore > 0 {
		for _, item := range p.candidates {
			p.addNewcomer(&p.newcomers, p.Live.NumberOf(item))
		}
	}
	p.unranked = slices.DeleteFunc(p.unranked, func(id string) bool {
		stored := p.Store.Item(id)
		return stored.Count <= fewEvents && p.addNewcomer(&p.newcomers, stored.Number)
	})
}

// addNewcomer adds an item if it is a newcomer, and reports whether it is.
func (p *plan) addNewcomer(to *newcomers, number int32) bool {
	if len(to.index.Vector(number)) == 0 {
		return false
	}
	n := newcomer{item: p.Live.ItemOf(number), number: number}
	if !p.Live.IsNew(n.item) {
		n.fitted = int32(p.Live.Count(n.item))
	}
	if n.fitted > fewEvents {
		return false
	}
	n.hash = hashOf(p.Live.ID(n.item))
	to.items = append(to.items, n)
	return true
}

// examples returns the items that a newcomer should be like: those of a basket, or else those that the user has liked.
func (j *job) examples() (ids []string) {
	if j.r.Kind == Similar {
		return j.r.Items
	}
	for _, rating := range j.latestLiked() {
		ids = append(ids, rating.Item)
	}
	return ids
}

// explored returns the newcomers that are most like the examples. Of two as alike, the one with fewer events
// wins. A hash of user and item breaks ties, which spreads the items over the users and yet repeats for each.
func (j *job) explored(depth int) []model.Scored {
	index := j.newcomers.index
	var matcher content.Matcher
	for _, id := range j.examples() {
		matcher.Add(index.Vector(j.Store.Item(id).Number))
	}
	bound := matcher.Bound()
	userHash := hashOf(j.userID)
	top := newMatches(depth)
	for _, n := range j.newcomers.items {
		vector, tieBreak := index.Vector(n.number), hashOfPair(userHash, n.hash)
		if !top.wants(bound.Of(vector)/float32(1+n.fitted), tieBreak) {
			continue
		}
		if j.r.cancelled() {
			return nil
		}
		likeness := matcher.Score(vector)
		if !top.wants(likeness/float32(1+n.fitted), tieBreak) {
			continue
		}
		id, events := j.Live.ID(n.item), j.Live.Count(n.item)
		if events <= fewEvents && j.allows(n.item, id, events) && j.suits(n.item) {
			top.Add(match{item: n.item, id: id, score: likeness / float32(1+events), tieBreak: tieBreak})
		}
	}
	list := top.sorted()
	for i, scored := range list {
		list[i].Rating = j.Live.Rating(j.user.History, scored.Item)
	}
	return list
}

// hashOf is the same on every replica.
func hashOf(id string) uint64 {
	sum := sha256.Sum256([]byte(id))
	return binary.BigEndian.Uint64(sum[:])
}

// hashOfPair folds the product of two hashes, as wyhash does.
func hashOfPair(user, item uint64) uint64 {
	high, low := bits.Mul64(user, item)
	return high ^ low
}

// latestLiked returns the latest ratings that show a like. A visitor's rating of an item replaces the stored one.
func (j *job) latestLiked() (ratings []users.Rating) {
	given := make(map[string]bool, len(j.r.Ratings))
	for _, rating := range slices.Backward(j.r.Ratings) {
		if !given[rating.Item] {
			given[rating.Item] = true
			rating.Time = cmp.Or(rating.Time, math.MaxInt64)
			ratings = append(ratings, rating)
		}
	}
	stored := j.Store.Ratings(j.userID)
	ids := j.Store.ItemIDs() // after the ratings, so that it has all their items
	for i, number := range stored.Items {
		if !given[ids[number]] {
			ratings = append(ratings, users.Rating{Item: ids[number], Value: stored.Values[i], Time: stored.Times[i]})
		}
	}
	like := float32(j.info.Like)
	if j.Implicit {
		like = math.SmallestNonzeroFloat32
	}
	ratings = slices.DeleteFunc(ratings, func(rating users.Rating) bool { return rating.Value < like })
	slices.SortFunc(ratings, func(a, b users.Rating) int { return cmp.Or(cmp.Compare(b.Time, a.Time), cmp.Compare(a.Item, b.Item)) })
	return ratings[:min(len(ratings), maxExamples)]
}
