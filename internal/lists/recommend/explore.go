package recommend

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"fancl/internal/lists/content"
	"fancl/model"
)

const (
	// fewEvents is the most ratings that an item may have and still be explored.
	fewEvents = 2
	// maxExamples is how many of a user's liked items, the latest, a new item is matched with.
	maxExamples = 256
)

// exploration is the items that a list may explore, before its filters. It must not be changed.
type exploration struct {
	index *content.Index
	items []newcomer
}

// newcomer is a described item that had few events at the fit, or came after it.
type newcomer struct {
	item, number int32
	fitted       int32  // its events at the fit
	hash         uint64 // of its id
}

// planList is plan for a user's list, which may explore. So does a list of
// candidates that the model lacks: those that have a description are then ranked by it.
func (v *View) planList(r *Request) plan {
	p := v.plan(r)
	hasNewCandidates := len(p.unranked) > 0 && !r.ByTaste
	if v.model == nil || r.ByRating || r.Explore == 0 && !hasNewCandidates {
		return p
	}
	index := v.content.current()
	if r.Candidates == nil {
		p.exploration = *v.allNewcomers(index)
		return p
	}
	p.exploration.index = index
	if r.Explore > 0 {
		for _, item := range p.candidates {
			v.addNewcomer(&p.exploration, v.numbers.number(item))
		}
	}
	p.unranked = slices.DeleteFunc(p.unranked, func(id string) bool {
		stored := v.store.Item(id)
		return stored.Count <= fewEvents && v.addNewcomer(&p.exploration, stored.Number)
	})
	return p
}

// allNewcomers returns those of an index, which the View remembers.
func (v *View) allNewcomers(index *content.Index) *exploration {
	e := v.newcomers.Load()
	if e == nil || e.index != index {
		e = &exploration{index: index}
		for _, number := range index.Described() {
			v.addNewcomer(e, number)
		}
		v.newcomers.Store(e)
	}
	return e
}

// addNewcomer adds an item if it is a newcomer, and reports whether it is.
func (v *View) addNewcomer(e *exploration, number int32) bool {
	if len(e.index.Vector(number)) == 0 {
		return false
	}
	n := newcomer{item: v.numbers.item(number), number: number}
	if v.numbers.wasFitted(n.item) {
		n.fitted = int32(v.model.Count(n.item))
	}
	if n.fitted > fewEvents {
		return false
	}
	n.hash = hashOf(v.live.ID(n.item))
	e.items = append(e.items, n)
	return true
}

// explored returns the newcomers that are most like the items that the user has
// liked. Of two as alike, the one with fewer events wins. A hash of user and item
// breaks ties, which spreads the items over the users and yet repeats for each.
func (v *View) explored(history *model.History, r *Request, p *plan) []model.Scored {
	const betweenChecks = 1024 // of whether anybody still waits
	index := p.exploration.index
	var matcher content.Matcher
	for _, number := range v.likedItems(r) {
		matcher.Add(index.Vector(number))
	}
	bound := matcher.Bound()
	userHash := hashOf(r.User)
	best := bestMatches{n: r.places()}
	for i, n := range p.exploration.items {
		if i%betweenChecks == 0 && r.cancelled() {
			return nil
		}
		vector, tieBreak := index.Vector(n.number), hashOfPair(userHash, n.hash)
		if !best.wants(bound.Of(vector)/float32(1+n.fitted), tieBreak) {
			continue
		}
		likeness := matcher.Score(vector)
		if !best.wants(likeness/float32(1+n.fitted), tieBreak) {
			continue
		}
		id, events := v.live.ID(n.item), v.eventCount(n.item)
		switch {
		case events > fewEvents || p.filter.rejects(id, v.store.Description(n.number), events):
		case !r.IncludeRated && history.Has(n.item):
		case r.MinRating != nil && v.rating(history, n.item) < float32(*r.MinRating):
		default:
			best.add(match{item: n.item, id: id, score: likeness / float32(1+events), tieBreak: tieBreak})
		}
	}
	list := best.sorted()
	for i, scored := range list {
		list[i].Rating = v.rating(history, scored.Item)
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

// likedItems returns the store's numbers of the latest items that the user or the visitor has liked.
func (v *View) likedItems(r *Request) (numbers []int32) {
	ratings := v.ratingsOf(r)
	ratings = slices.DeleteFunc(ratings, func(rating Rating) bool {
		if v.implicit {
			return rating.Value <= 0
		}
		return rating.Value < float32(v.info.Like)
	})
	slices.SortFunc(ratings, func(a, b Rating) int {
		return cmp.Or(cmp.Compare(b.Time, a.Time), cmp.Compare(a.Item, b.Item))
	})
	for _, rating := range ratings[:min(len(ratings), maxExamples)] {
		numbers = append(numbers, v.store.Item(rating.Item).Number)
	}
	return numbers
}

// ratingsOf returns the user's stored ratings and the visitor's, which replace them: one for each item.
func (v *View) ratingsOf(r *Request) (ratings []Rating) {
	given := make(map[string]bool, len(r.Ratings))
	for _, rating := range slices.Backward(r.Ratings) {
		if !given[rating.Item] {
			given[rating.Item] = true
			rating.Time = cmp.Or(rating.Time, math.MaxInt64)
			ratings = append(ratings, rating)
		}
	}
	stored := v.store.Ratings(r.User)
	ids := v.store.ItemIDs() // after the ratings, so that it has all their items
	for i, number := range stored.Items {
		if !given[ids[number]] {
			ratings = append(ratings, Rating{Item: ids[number], Value: stored.Values[i], Time: stored.Times[i]})
		}
	}
	return ratings
}

// interleave gives a share of a list's places to the explored items, evenly spread.
// When either list ends, the other fills the rest. No place depends on those after
// it, so the pages of one request agree with each other.
func interleave(usual, explored []model.Scored, share float64, places int) (list []model.Scored) {
	listed := map[int32]bool{}
	unlisted := func(queue []model.Scored) []model.Scored {
		for len(queue) > 0 && listed[queue[0].Item] {
			queue = queue[1:]
		}
		return queue
	}
	for place := range places {
		usual, explored = unlisted(usual), unlisted(explored)
		exploring := exploredPlaces(place+1, share) > exploredPlaces(place, share)
		switch {
		case len(explored) > 0 && (exploring || len(usual) == 0):
			next := explored[0]
			next.Score = scoreBetween(list, usual)
			list = append(list, next)
		case len(usual) > 0:
			list = append(list, usual[0])
		default:
			return list
		}
		listed[list[place].Item] = true
	}
	return list
}

// exploredPlaces returns how many of the first places explore.
func exploredPlaces(places int, share float64) int {
	const rounding = 1e-9 // or 100 × 0.29 would be 28
	return int(float64(places)*share + rounding)
}

// scoreBetween returns a score for the place between two parts of a list, so that its scores go on falling.
func scoreBetween(before, after []model.Scored) float32 {
	var next float32
	if len(after) > 0 {
		next = after[0].Score
	}
	if len(before) == 0 {
		return next + 1
	}
	last := before[len(before)-1].Score
	return min(last, last-(last-next)/float32(len(before)+1))
}
