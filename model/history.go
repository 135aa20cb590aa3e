package model

import (
	"slices"
	"sync"

	"fancl/internal/support/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/rank/source/popular"
	"fancl/model/internal/rank/source/taste"
	"fancl/model/internal/rank/source/trending"
	"fancl/model/internal/timeline"
)

// Event is one thing that a user did with an Item. Time is in Unix nanoseconds, and Value is a rating or a weight.
type Event = timeline.Event

// History is one user, read from their events in order. It is safe for concurrent use.
type History struct {
	live   *Live
	rater  *Profile // it has the rating vector alone
	newOwn []int32  // the user's items that the model lacks, ascending
	latest []int32  // the last few that they liked
	bytes  int

	// These are worked out at their first call, as a request needs one at most.
	profile func() *Profile
	user    func() *rank.User // nil if lists follow taste
}

// History reads a user from their events, in any order. Their items have the
// numbers of [Live.Item]. It changes the slice, and does not keep it.
func (l *Live) History(id string, events []Event) *History {
	m := l.model
	h := &History{live: l}
	for _, event := range events {
		if m.lacks(event.Item) {
			h.newOwn = append(h.newOwn, event.Item)
		}
	}
	slices.Sort(h.newOwn)

	events, latest := l.order().History(timeline.HashID(id), events)
	h.latest = m.lastLiked(latest)
	h.rater = m.rater(itemsAndValues(events))
	h.profile = sync.OnceValue(h.rater.withInterest)
	h.bytes = 2*h.rater.Bytes() + 4*cap(h.newOwn)
	if m.ranker != nil && m.ranker.Network() != nil {
		counted := slices.DeleteFunc(slices.Clone(latest), func(event Event) bool { return !m.counted(event.Value) })
		h.user = sync.OnceValue(func() *rank.User { return m.ranker.NewUser(counted, h.rater.taste.Rating) })
		h.bytes += m.ranker.UserBytes(len(counted))
	}
	return h
}

func (m *Model) lastLiked(events []Event) (items []int32) {
	const most = 5
	for e := len(events) - 1; e >= 0 && len(items) < most; e-- {
		if m.preference(events[e].Value) >= source.Neutral {
			items = append(items, events[e].Item)
		}
	}
	return items
}

// rater is Profile without the interest vector, which the ranker solves in its own way.
func (m *Model) rater(items []int32, values []float32) *Profile {
	s := scratches.Get().(*factor.Scratch)
	defer scratches.Put(s)
	p := m.unsolvedProfile(s, items, values)
	p.solveRating(s, p.standardValues(s))
	return p
}

func (p *Profile) withInterest() *Profile {
	s := scratches.Get().(*factor.Scratch)
	defer scratches.Put(s)
	whole := *p
	whole.solveInterest(s, p.standardValues(s))
	return &whole
}

// Profile returns the user as the factors alone see them, whatever the order of their events.
func (h *History) Profile() *Profile { return h.profile() }

// Personal reports whether the user has shown interest in any item of the model, as the lowest rating does not.
func (h *History) Personal() bool {
	scale := h.live.model.catalog.Scale
	return slices.ContainsFunc(h.rater.values, func(value float32) bool {
		return scale.Implicit || float64(value) > scale.Low || float64(value) >= scale.Like
	})
}

// Evidence says how well events alone can tell what goes with the last few items that the user liked, from 0 to 1.
// It is also 1 if there are none, as descriptions could then say no more than events.
func (h *History) Evidence(t *Trend) (sum float32) {
	for _, item := range h.latest {
		sum += t.countedEvidence(item)
		if sum >= 1 {
			return 1
		}
	}
	if len(h.latest) == 0 {
		return 1
	}
	return sum
}

// Has reports whether the user has had an item.
func (h *History) Has(item int32) bool {
	if h.live.model.has(item) {
		return h.rater.hasRated(item)
	}
	_, found := slices.BinarySearch(h.newOwn, item)
	return found
}

// Top returns the user's list, in the ranker's order. Its scores are positive
// and fall. It may hold items that the model lacks; Query.MinRating does not apply to those.
//
// Past the ranker's pool the list goes on in the order of [Profile.Top]. That is
// the whole order if the model has no ranker, or with Query.ByRating.
func (h *History) Top(t *Trend, q Query) []Scored {
	if q.N <= 0 || q.ByRating && h.live.model.catalog.Rating != nil {
		return h.Profile().Top(q)
	}
	skip := h.skip(q)
	foreign := t.hits.ForeignTo(h.latest)
	surges := slices.DeleteFunc(slices.Clone(t.hits.Surges), func(s trending.Surge) bool { return slices.Contains(foreign, s.Item) })
	if h.user == nil {
		return h.withSurges(h.Profile().Top(q), surges, q, skip)
	}
	pool := h.live.model.ranker.Rank(h.user(), t.counts, rank.Query{
		Skip:       skip,
		Among:      q.Among.forRanker(),
		WithOwn:    q.IncludeRated,
		Candidates: q.Candidates,
	})
	sink(pool, foreign)
	list := h.bestOf(pool, q.N)
	if len(list) < q.N && q.Candidates == nil {
		list = continued(list, h.Profile().Top(without(q, list)))
	}
	return h.withSurges(list, surges, q, skip)
}

// sink lowers the scores of some items so far that they come at the end of a pool.
func sink(pool []best.Entry, items []int32) {
	const factor = 1e-6
	for i, entry := range pool {
		if slices.Contains(items, entry.Item()) {
			pool[i] = best.NewEntry(entry.Item(), factor*entry.Score())
		}
	}
}

// skip returns all of a query's filters, but for Candidates and Among, as one.
func (h *History) skip(q Query) func(int32) bool {
	// The ranker leaves out the user's items itself, but knows only their latest events.
	checksOwn := !q.IncludeRated && (h.user == nil || h.user().Items() < h.items())
	if !checksOwn && q.MinRating == nil {
		return q.Skip
	}
	m := h.live.model
	return func(item int32) bool {
		switch {
		case checksOwn && h.Has(item):
			return true
		case q.MinRating != nil && m.has(item) && h.rater.Predict(item) < float32(*q.MinRating):
			return true
		}
		return q.Skip != nil && q.Skip(item)
	}
}

// items returns how many distinct items the user has had, or more.
func (h *History) items() int { return len(h.rater.items) + len(h.rater.ignored) + len(h.newOwn) }

// bestOf returns the best n of a pool in order, with their predicted ratings.
func (h *History) bestOf(pool []best.Entry, n int) []Scored {
	pool = best.SelectWithTies(pool, n)
	list := make([]Scored, len(pool))
	for i, entry := range pool {
		list[i] = Scored{Item: entry.Item(), Score: entry.Score(), Rating: h.rater.Predict(entry.Item())}
	}
	h.live.sort(list)
	return list[:min(n, len(list))]
}

// without returns the query for the rest of a list.
func without(q Query, list []Scored) Query {
	listed := make(map[int32]bool, len(list))
	for _, scored := range list {
		listed[scored.Item] = true
	}
	rest := q
	rest.N -= len(list)
	rest.Skip = func(item int32) bool { return listed[item] || q.Skip != nil && q.Skip(item) }
	return rest
}

// withSurges moves up the items that have just taken off. Each gets the score of the item whose place it takes.
func (h *History) withSurges(list []Scored, surges []trending.Surge, q Query, skip func(int32) bool) []Scored {
	for _, surge := range slices.Backward(surges) {
		item := surge.Item
		ruledOut := !q.IncludeRated && h.Has(item) || q.Among.items().Lacks(item) || skip != nil && skip(item)
		if ruledOut || q.Candidates != nil && !slices.Contains(q.Candidates, item) {
			continue
		}
		place := min(surge.Place, len(list))
		at := slices.IndexFunc(list, func(scored Scored) bool { return scored.Item == item })
		if at >= 0 && at <= place {
			continue
		}
		scored := Scored{Item: item, Score: scoreAt(list, place), Rating: h.rater.Predict(item)}
		if at >= 0 {
			list = slices.Delete(list, at, at+1)
		}
		list = slices.Insert(list, place, scored)
	}
	return list[:min(q.N, len(list))]
}

// scoreAt returns a score that keeps a list in order if it is put at a place.
func scoreAt(list []Scored, place int) float32 {
	if len(list) == 0 {
		return 1
	}
	return list[min(place, len(list)-1)].Score
}

// Contribution is what one kind of evidence does for an item's place on a list.
type Contribution struct {
	Source  string  // "taste", "recent", "together", "follows", "trending", "popular", "own" or "live"
	Because int32   // the user's item that gives most of it, or -1
	Weight  float32 // the logarithm of the factor by which it raises the score; 0 where a rule sets the place
}

// Phrase puts the contribution in words, such as "often follows". The title of the item Because belongs after it.
func (c Contribution) Phrase() string { return rank.Phrase(c.Source) }

// Explain returns the evidence that speaks for an item, the strongest first.
func (h *History) Explain(t *Trend, item int32) []Contribution {
	var contributions []Contribution
	switch {
	case h.user != nil:
		for _, c := range h.live.model.ranker.Explain(h.user(), t.counts, item) {
			contributions = append(contributions, Contribution{Source: c.Kind, Because: c.Because, Weight: c.Weight})
		}
	case h.live.model.lacks(item):
	case h.Personal():
		contributions = []Contribution{{Source: taste.Kind, Because: -1}}
	default:
		contributions = []Contribution{{Source: popular.Kind, Because: -1}}
	}
	surging := slices.ContainsFunc(t.hits.Surges, func(surge trending.Surge) bool { return surge.Item == item })
	saysSo := slices.ContainsFunc(contributions, func(c Contribution) bool { return c.Source == trending.Kind })
	if surging && !saysSo {
		contributions = slices.Insert(contributions, 0, Contribution{Source: trending.Kind, Because: -1})
	}
	return contributions
}

// Bytes estimates the most memory that h comes to hold.
func (h *History) Bytes() int { return h.bytes }
