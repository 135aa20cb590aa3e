package model

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/rank"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/tune"
)

// checkTimes returns an error unless Times and Earlier fit the rest of r.
func (r Ratings) checkTimes() error {
	if r.Times == nil {
		return nil
	}
	sameLength := func(times []int64, index []int32) bool { return len(times) == len(index) }
	if !slices.EqualFunc(r.Times, r.Index, sameLength) {
		return errors.New("model: Ratings.Times needs a time for each rating, or must be nil")
	}
	for _, events := range r.Earlier {
		if slices.ContainsFunc(events, func(event Event) bool { return uint(event.Item) >= uint(len(r.Items)) }) {
			return errors.New("model: an event in Ratings.Earlier has an item number that Items lacks")
		}
	}
	return nil
}

// learnRanker gives m its ranker. It goes on from the previous model's unless afresh is set.
func (m *Model) learnRanker(ctx context.Context, team *dense.Team, ratings Ratings, o Options, afresh bool) {
	events := m.newEventSource(ratings)
	source := timeline.Source{Users: ratings.Users, Items: m.Items(), Append: events.append}
	training := rank.Training{
		Timeline: timeline.New(team, o.Group, source),
		Catalog:  &m.catalog,
		Twin:     m.twinForLessons,
		Refit:    func(early *timeline.Timeline) *scan.Catalog { return m.refit(ctx, events, early) },
	}
	if !afresh {
		training.Previous = o.Previous.ranker
	}
	m.ranker = training.Run(ctx)
}

// counted reports whether a value says anything about its user, as a stray or an implicit 0 does not.
func (m *Model) counted(value float32) bool { return m.catalog.Scale.Limits.Contain(value) }

// eventSource reads from ratings the events that a model has been fitted to, with its item numbers.
type eventSource struct {
	ratings Ratings
	limits  corpus.Limits
	numbers []int32 // by item of the ratings: the model's number, or -1
	origins []int32 // the inverse
}

func (m *Model) newEventSource(ratings Ratings) *eventSource {
	s := &eventSource{
		ratings: ratings,
		limits:  m.catalog.Scale.Limits,
		numbers: make([]int32, len(ratings.Items)),
		origins: make([]int32, len(m.Items())),
	}
	for origin, id := range ratings.Items {
		item, known := m.Item(id)
		s.numbers[origin] = item
		if known {
			s.origins[item] = int32(origin)
		}
	}
	return s
}

// append is [timeline.Source.Append].
func (s *eventSource) append(events []Event, user int) (all []Event, repeats bool) {
	earlier, index := s.ratings.Earlier[int32(user)], s.ratings.Index[user]
	times, values := s.ratings.Times[user][:len(index)], s.ratings.Values[user][:len(index)]
	kept := len(events)
	events = slices.Grow(events, len(earlier)+len(index))[:kept+len(earlier)+len(index)]
	for _, event := range earlier {
		event.Item = s.numbers[event.Item]
		if event.Item >= 0 && s.limits.Contain(event.Value) {
			events[kept] = event
			kept++
		}
	}
	numbers, limits := s.numbers, s.limits
	for e, origin := range index {
		if item := numbers[origin]; item >= 0 && limits.Contain(values[e]) {
			events[kept] = Event{Time: times[e], Item: item, Value: values[e]}
			kept++
		}
	}
	return events[:kept], len(earlier) > 0
}

// twinForLessons returns m's twin, or nil if no pairs were held out.
func (m *Model) twinForLessons() *rank.Twin {
	if m.twin.Interest == nil {
		return nil
	}
	holdOut := corpus.NewHoldOut(m.Items(), m.twin.HoldShare)
	filter := func(heldOut bool) timeline.Filter {
		return func(id string, events []Event) []Event {
			user := holdOut.User(id)
			return slices.DeleteFunc(events, func(event Event) bool { return user.Has(event.Item) != heldOut })
		}
	}
	catalog := m.catalogOf(m.Items(), *m.catalog.Scale, m.twin.Rating, m.twin.Interest)
	return &rank.Twin{Catalog: catalog, Seen: filter(false), Unseen: filter(true)}
}

// catalogOf returns a catalog of other factors than m's own.
func (m *Model) catalogOf(ids []string, scale corpus.Scale, rating, interest *factor.ItemFactors) *scan.Catalog {
	catalog := &scan.Catalog{IDs: ids, Scale: &scale, Rating: rating, Interest: interest, Noise: m.catalog.Noise}
	catalog.Index()
	return catalog
}

// refit fits a part of m's timeline at m's settings, or returns nil if that is too little.
func (m *Model) refit(ctx context.Context, events *eventSource, early *timeline.Timeline) *scan.Catalog {
	scale := m.catalog.Scale
	options := corpus.Options{Implicit: scale.Implicit, Limits: &scale.Limits, Group: early.Group}
	if !scale.Implicit {
		options.Like = &scale.Like
	}
	ratings := events.latestRatings(early, refitShare(early.Events, len(m.Items())))
	c, err := corpus.New(early.Team, ratings.source(), options)
	if err != nil {
		return nil
	}
	workers := factor.NewWorkers(ctx, early.Team)
	workers.Group = early.Group
	models := tune.Refit(workers, c, m.penalty, m.catalog.Rating, m.catalog.Interest)
	if ctx.Err() != nil || !models.Rating.Items.Finite() || !models.Interest.Items.Finite() {
		return nil
	}
	return m.catalogOf(c.IDs, c.Scale, models.Rating.Items, models.Interest.Items)
}

// refitShare returns the share of the users whom a refit needs. The lessons use only its
// items' factors, and those are about as good as they get once each item has many events.
func refitShare(events, items int) float64 {
	const fewestEvents, eventsPerItem = 1_000_000, 100
	return float64(max(fewestEvents, eventsPerItem*items)) / float64(events)
}

// latestRatings returns the last event of each pair in a timeline, for a share of the users.
// It copies only the rows that differ from the source's.
func (s *eventSource) latestRatings(t *timeline.Timeline, share float64) Ratings {
	whole := s.ratings
	part := Ratings{Users: whole.Users, Items: whole.Items}
	part.Index = make([][]int32, t.Users())
	part.Values = make([][]float32, t.Users())
	t.EachUser(func(r *timeline.Reader, u int) {
		switch {
		case !timeline.Draws(t.Hash(u), share):
		case len(whole.Earlier[int32(u)]) == 0 && len(r.Events(u)) == len(whole.Index[u]):
			part.Index[u], part.Values[u] = whole.Index[u], whole.Values[u]
		default:
			part.Index[u], part.Values[u] = s.row(r.History(u))
		}
	})
	return part
}

// row returns the last value of each item in a history, with the item numbers of the ratings. It reorders the history.
func (s *eventSource) row(history []Event) (index []int32, values []float32) {
	slices.Reverse(history)
	slices.SortStableFunc(history, func(a, b Event) int { return cmp.Compare(a.Item, b.Item) })
	index, values = itemsAndValues(slices.CompactFunc(history, func(a, b Event) bool { return a.Item == b.Item }))
	for e, item := range index {
		index[e] = s.origins[item]
	}
	return index, values
}

func itemsAndValues(events []Event) (items []int32, values []float32) {
	items = make([]int32, len(events))
	values = make([]float32, len(events))
	for e, event := range events {
		items[e] = event.Item
		values[e] = event.Value
	}
	return items, values
}
