package model

import (
	"context"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/rank/learn"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/tune"
)

// learnRanker gives m its ranker. It goes on from the previous model's unless afresh is set.
func (m *Model) learnRanker(ctx context.Context, team *dense.Team, events *eventSource, o Options, afresh bool) (verdict learn.Verdict) {
	training := learn.Training{
		Afresh:     afresh,
		Timeline:   timeline.New(team, o.Group, events.forTimeline(m.Items())),
		Catalog:    &m.catalog,
		Validation: m.validationForRanker,
		Refit:      func(early *timeline.Timeline) *scan.Catalog { return m.refit(ctx, events, early) },
	}
	if o.previous() != nil {
		training.Previous = o.Previous.ranker
	}
	m.ranker, verdict = training.Run(ctx)
	return verdict
}

func newListScores(v learn.Verdict) ListScores {
	return ListScores{Events: v.Events, NDCG: v.New, Previous: v.Served, Taste: v.Taste}
}

// counted reports whether a value says anything about its user, as a stray or an implicit 0 does not.
func (m *Model) counted(value float32) bool { return m.catalog.Scale.Limits.Contain(value) }

// validationForRanker returns m's validation model, or nil if no pairs were held out.
func (m *Model) validationForRanker() *learn.Validation {
	if m.validation.Interest == nil {
		return nil
	}
	holdOut := corpus.NewHoldOut(m.Items(), m.validation.HoldShare)
	filter := func(heldOut bool) timeline.Filter {
		return func(id string, events []Event) []Event {
			user := holdOut.User(id)
			return slices.DeleteFunc(events, func(event Event) bool { return user.Has(event.Item) != heldOut })
		}
	}
	catalog := m.catalogOf(m.Items(), *m.catalog.Scale, m.validation.Rating, m.validation.Interest)
	return &learn.Validation{Catalog: catalog, Seen: filter(false), Unseen: filter(true)}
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
	c, err := corpus.New(early.Team, ratings, options)
	if err != nil {
		return nil
	}
	workers := factor.NewWorkers(ctx, early.Team)
	workers.Group = early.Group
	models := tune.Refit(workers, c, m.penalty, m.catalog.Rating, m.catalog.Interest)
	if ctx.Err() != nil || !models.Rating.Finite() || !models.Interest.Finite() {
		return nil
	}
	return m.catalogOf(c.IDs, c.Scale, models.Rating, models.Interest)
}

// refitShare returns the share of the users whom a refit needs. The examples use only its
// items' factors, and those are about as good as they get once each item has many events.
func refitShare(events, items int) float64 {
	const fewestEvents, eventsPerItem = 1_000_000, 100
	return float64(max(fewestEvents, eventsPerItem*items)) / float64(events)
}
