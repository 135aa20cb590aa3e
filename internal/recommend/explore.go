package recommend

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"

	"fancl/internal/content"
	"fancl/model"
)

const (
	// fewEvents is the most ratings that an item may have and still be explored.
	fewEvents = 2
	// maxExamples is how many of a user's liked items, the latest, a new item is matched with.
	maxExamples = 256
)

// exploration is the items with few events that a request's filters let through.
type exploration struct {
	index *content.Index
	items []newcomer
}

// newcomer is a described item with few events.
type newcomer struct {
	item   int32
	id     string
	vector content.Vector
	events int
}

// planList is plan for a user's list, which may explore. So does a list of
// candidates that the model lacks: those that have a description are then ranked by it.
func (v *View) planList(r *Request) plan {
	p := v.plan(r)
	hasNewCandidates := len(p.unranked) > 0 && !r.ByTaste
	if v.model == nil || r.ByRating || r.Explore == 0 && !hasNewCandidates {
		return p
	}
	p.exploration.index = v.content.current()
	if r.Candidates == nil {
		for _, number := range p.exploration.index.Described() {
			v.addNewcomer(&p, number)
		}
		return p
	}
	if r.Explore > 0 {
		for _, item := range p.candidates {
			v.addNewcomer(&p, v.numbers.number(item))
		}
	}
	p.unranked = slices.DeleteFunc(p.unranked, func(id string) bool {
		return v.addNewcomer(&p, v.store.Item(id).Number)
	})
	return p
}

// addNewcomer reports whether an item is a newcomer, and if the filter lets it through, adds it to the plan.
func (v *View) addNewcomer(p *plan, number int32) bool {
	vector := p.exploration.index.Vector(number)
	if len(vector) == 0 {
		return false
	}
	item := v.numbers.item(number)
	id, events := v.live.ID(item), v.eventCount(item)
	if events > fewEvents {
		return false
	}
	if !p.filter.rejects(id, v.store.Description(number), events) {
		p.exploration.items = append(p.exploration.items, newcomer{item: item, id: id, vector: vector, events: events})
	}
	return true
}

// explored returns the newcomers that are most like the items that the user has
// liked. Of two as alike, the one with fewer events wins. A hash of user and item
// breaks ties, which spreads the items over the users and yet repeats for each.
func (v *View) explored(history *model.History, r *Request, e *exploration) []model.Scored {
	var matcher content.Matcher
	for _, number := range v.likedItems(r) {
		matcher.Add(e.index.Vector(number))
	}
	matches := make([]match, 0, len(e.items))
	for _, n := range e.items {
		if r.cancelled() {
			return nil
		}
		had := !r.IncludeRated && history.Has(n.item)
		if had || r.MinRating != nil && v.rating(history, n.item) < float32(*r.MinRating) {
			continue
		}
		matches = append(matches, match{
			item:     n.item,
			id:       n.id,
			score:    matcher.Score(n.vector) / float32(1+n.events),
			tieBreak: hashOfPair(r.User, n.id),
		})
	}
	best := bestMatches(matches, r.places())
	for i, scored := range best {
		best[i].Rating = v.rating(history, scored.Item)
	}
	return best
}

func hashOfPair(user, item string) uint64 {
	sum := sha256.Sum256([]byte(user + "\x00" + item))
	return binary.BigEndian.Uint64(sum[:])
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
