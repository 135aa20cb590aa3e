package model

import (
	"cmp"
	"slices"

	"fancl/internal/support/ndcg"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// Assessment is the NDCG@10 of two lists on one liked event, as they were just before it.
type Assessment struct {
	List     float64 // the user's
	Trending float64 // the trending items that the user had not had
}

// Assess samples up to n of the recent events that the model has not seen and
// that no earlier call has passed. It scores those that are liked, and not repeats.
// A model with no ranker does not know what it has seen, and scores none.
func (l *Live) Assess(n int) []Assessment {
	if l.model.ranker == nil {
		return nil
	}
	events, chosen := l.chooseUnscored(n)
	if len(chosen) == 0 {
		return nil
	}
	var assessments []Assessment
	counted := trend.Before(events, chosen[0].Key)
	counts := trend.After(events[:counted], l.pace, l.items.Load().hashes)
	for _, event := range chosen {
		known := trend.Before(events, event.Key)
		counts.Advance(events[:known], counted)
		counted = known
		if h, ok := l.historyBefore(event); ok {
			t := l.newTrend(counts)
			assessments = append(assessments, Assessment{
				List:     gainOf(h.Top(t, Query{N: ndcg.Length}), event.Item),
				Trending: gainOf(t.Top(Query{N: ndcg.Length, Skip: h.Has}), event.Item),
			})
		}
	}
	return assessments
}

// chooseUnscored returns up to n new events in order, picked by their hashes, and a copy of
// those that the trend counted at any of them.
func (l *Live) chooseUnscored(n int) (events, chosen []trend.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.catchUp()
	events = l.window.Events()
	chosen = l.passUnscored(events)
	if len(chosen) == 0 {
		return nil, nil
	}
	slices.SortFunc(chosen, func(a, b trend.Event) int { return cmp.Compare(a.Key.Hash, b.Key.Hash) })
	chosen = chosen[:min(n, len(chosen))]
	slices.SortFunc(chosen, func(a, b trend.Event) int { return a.Key.Compare(b.Key) })
	first := max(0, trend.Before(events, chosen[0].Key)-l.pace.Events(trend.Long))
	return slices.Clone(events[first:]), chosen
}

// passUnscored returns those of the window's events past the model's horizon that it has not returned before.
func (l *Live) passUnscored(events []trend.Event) (unscored []trend.Event) {
	from := max(l.window.TakeEarliestAdded().Time, l.model.ranker.Horizon.Time)
	first := trend.Before(events, timeline.Key{Time: from})
	kept, _ := slices.BinarySearchFunc(l.scored, timeline.Key{Time: from}, timeline.Key.Compare)
	earlier := l.scored[kept:]
	var passed []timeline.Key
	for _, event := range events[first:] {
		for len(earlier) > 0 && earlier[0].Compare(event.Key) < 0 {
			earlier = earlier[1:]
		}
		isNew := len(earlier) == 0 || earlier[0] != event.Key
		if isNew && event.Key.Time > l.model.ranker.Horizon.Time {
			unscored = append(unscored, event)
		}
		passed = append(passed, event.Key)
	}
	gone, _ := slices.BinarySearchFunc(l.scored[:kept], l.window.Floor(), timeline.Key.Compare)
	l.scored = append(l.scored[gone:kept], passed...)
	return unscored
}

// historyBefore returns an event's user as they were before it, if the event can be scored.
func (l *Live) historyBefore(asked trend.Event) (h *History, ok bool) {
	l.mu.Lock()
	id, events := l.events.User(asked.User)
	events = slices.Clone(events)
	l.mu.Unlock()

	order, hash := l.order(), timeline.HashID(id)
	liked := slices.ContainsFunc(events, func(event Event) bool {
		return order.Key(hash, event) == asked.Key && l.model.preference(event.Value) == 1
	})
	if !liked || !l.model.ranker.Horizon.IsBefore(hash, asked.Key.Time) {
		return nil, false
	}
	h = l.History(id, slices.DeleteFunc(events, func(event Event) bool {
		return order.Key(hash, event).Compare(asked.Key) >= 0
	}))
	return h, !h.Has(asked.Item)
}

func gainOf(list []Scored, item int32) float64 {
	place := slices.IndexFunc(list, func(scored Scored) bool { return scored.Item == item })
	return ndcg.Discount(float64(place), ndcg.Length)
}
