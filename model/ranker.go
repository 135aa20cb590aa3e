package model

import (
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
	if !slices.EqualFunc(r.Times, r.Index, func(times []int64, index []int32) bool { return len(times) == len(index) }) {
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
	training := rank.Training{
		Team:     team,
		Timeline: m.timeline(team, ratings),
		Catalog:  &m.catalog,
		Refit:    func(early *timeline.Timeline) *scan.Catalog { return m.refit(ctx, team, early) },
	}
	if !afresh {
		training.Previous = o.Previous.ranker
	}
	m.ranker = training.Run(ctx)
}

// timeline returns the events that m has been fitted to, with its item numbers.
func (m *Model) timeline(team *dense.Team, ratings Ratings) *timeline.Timeline {
	numbers := make([]int32, len(ratings.Items))
	for i, id := range ratings.Items {
		numbers[i], _ = m.Item(id)
	}
	users := make([]timeline.User, len(ratings.Users))
	timeline.EachUser(team, len(users), func(u int) {
		earlier := ratings.Earlier[int32(u)]
		events := append(make([]Event, 0, len(earlier)+len(ratings.Index[u])), earlier...)
		for e, item := range ratings.Index[u] {
			events = append(events, Event{Time: ratings.Times[u][e], Item: item, Value: ratings.Values[u][e]})
		}
		kept := events[:0]
		for _, event := range events {
			event.Item = numbers[event.Item]
			if event.Item >= 0 && m.counted(event.Value) {
				kept = append(kept, event)
			}
		}
		users[u] = timeline.User{ID: ratings.Users[u], Hash: timeline.HashID(ratings.Users[u]), Events: kept}
	})
	return timeline.New(team, users, timeline.HashIDs(m.catalog.IDs))
}

// counted reports whether a value says anything about its user, as a stray or an implicit 0 does not.
func (m *Model) counted(value float32) bool { return m.catalog.Scale.Limits.Contain(value) }

// refit fits a part of m's timeline at m's settings, or returns nil if that is too little.
func (m *Model) refit(ctx context.Context, team *dense.Team, early *timeline.Timeline) *scan.Catalog {
	scale := m.catalog.Scale
	options := corpus.Options{Implicit: scale.Implicit, Limits: &scale.Limits}
	if !scale.Implicit {
		options.Like = &scale.Like
	}
	c, err := corpus.New(team, m.latestRatings(early).source(), options)
	if err != nil {
		return nil
	}
	models := tune.Refit(factor.NewWorkers(ctx, team), c, m.penalty, m.catalog.Rating, m.catalog.Interest)
	if ctx.Err() != nil || !models.Rating.Items.Finite() || !models.Interest.Items.Finite() {
		return nil
	}
	earlyScale := c.Scale
	catalog := &scan.Catalog{
		IDs:      c.IDs,
		Scale:    &earlyScale,
		Rating:   models.Rating.Items,
		Interest: models.Interest.Items,
		Noise:    m.catalog.Noise,
	}
	catalog.Index()
	return catalog
}

// latestRatings returns the last event of each pair in a timeline.
func (m *Model) latestRatings(t *timeline.Timeline) Ratings {
	ratings := Ratings{Items: m.catalog.IDs}
	for _, user := range t.Users {
		index, values := itemsAndValues(user.Events)
		ratings.Users = append(ratings.Users, user.ID)
		ratings.Index = append(ratings.Index, index)
		ratings.Values = append(ratings.Values, values)
	}
	ratings.dropRepeats()
	return ratings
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
