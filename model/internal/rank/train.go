package rank

import (
	"context"
	"slices"
	"sync"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/codec"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

const (
	// fewestLessons are needed for a network; with fewer, lists follow taste.
	fewestLessons = 60
	// mostRecentEvents bounds the events from which lessons are chosen.
	mostRecentEvents = 200_000
	// randomSeed is fixed, so that the same events give the same network.
	randomSeed = 1
)

var (
	coldSchedule = schedule{epochs: 6, rate: 0.015, decay: 1e-3}
	warmSchedule = schedule{epochs: 2, rate: 0.003, decay: coldSchedule.decay}
)

// lessons returns how many events a cold run and a warm run make lessons of.
func (s *Sources) lessons() (cold, warm int) {
	switch {
	case s.Repeats: // they have features of their own to learn
		return 18_000, 4000
	case s.Ordered || s.hasRatings():
		return 5000, 400
	default: // few features speak
		return 3000, 0
	}
}

// Training is what a ranker is made from. Every worker of the timeline's group runs it, and gets the same ranker.
type Training struct {
	Timeline *timeline.Timeline // its items are numbered as in Catalog
	Catalog  *scan.Catalog      // fitted to all the events

	// Previous is the ranker in service, or nil to start afresh.
	Previous *Ranker
	// Twin returns the factors that have not seen the held-out pairs, or nil if there are none.
	Twin func() *Twin
	// Refit fits the factors to a part of the timeline alone. It returns nil if that is too little.
	Refit func(early *timeline.Timeline) *scan.Catalog
}

// Twin is factors that were fitted to a random part of the pairs. They number the items as Training.Catalog does.
type Twin struct {
	Catalog      *scan.Catalog
	Seen, Unseen timeline.Filter
}

// Run makes a ranker. If the context is cancelled, the result must be discarded.
func (t Training) Run(ctx context.Context) *Ranker {
	cut := t.Timeline.KeyBefore(min(t.Timeline.Events/10, mostRecentEvents))
	liked := sync.OnceValue(func() []timeline.Ref { return t.liked(t.Timeline.From(cut)) })
	recent, ordered := t.orderedEvents(cut, liked)

	previous := t.earlier(ordered)
	r := t.goOn(ctx, previous, cut, recent)
	var kind Kind
	if r != nil {
		kind = previous.Sources.Kind
	} else {
		previous = nil
		if !ordered {
			recent = liked() // their hashes make them a random hold-out
		}
		kind = Kind{Ordered: ordered, Repeats: hasRepeats(t.Timeline, recent)}
		r = t.startAfresh(ctx, cut, recent, kind)
	}
	if ctx.Err() != nil {
		return nil
	}
	r.Sources = newSources(ctx, t.Timeline, t.Catalog, kind, previous)
	r.Floods = t.Timeline.Order.Floods
	r.Horizon = t.Timeline.Horizon()
	r.TrendFloor = t.Timeline.KeyBefore(2 * r.Sources.Pace.Events(trend.Long))
	return r
}

// total returns how many events all workers have.
func (t Training) total(refs []timeline.Ref) int {
	return collective.Total(t.Timeline.Group, len(refs))
}

func (t Training) liked(refs []timeline.Ref) []timeline.Ref {
	return slices.DeleteFunc(refs, func(ref timeline.Ref) bool { return Pull(t.Catalog.Scale, ref.Value) < 1 })
}

// orderedEvents returns those of the liked events from a cut on whose times carry an order, and whether they
// are enough to learn from. It avoids calling for all of them, as reading a flood takes a pass over its users.
func (t Training) orderedEvents(cut timeline.Key, liked func() []timeline.Ref) (events []timeline.Ref, enough bool) {
	const plenty = 1000
	if end, flooded := t.Timeline.Order.Floods.After(cut); flooded {
		events = t.inOrder(t.liked(t.Timeline.From(end)))
	} else {
		events = t.inOrder(slices.Clone(liked()))
	}
	count := t.total(events)
	return events, count >= plenty || count > 0 && count >= t.total(liked())/2
}

// inOrder keeps the events that are neither in a flood, nor at one instant with much of the store.
func (t Training) inOrder(refs []timeline.Ref) []timeline.Ref {
	crowded := t.Timeline.InstantsHolding(0.25)
	return slices.DeleteFunc(refs, func(ref timeline.Ref) bool {
		flooded := t.Timeline.Order.Floods.Hold(timeline.Event{Time: ref.Key.Time})
		return flooded || slices.Contains(crowded, ref.Key.Time)
	})
}

// startAfresh learns from events that the sources of the lessons have not seen.
func (t Training) startAfresh(ctx context.Context, cut timeline.Key, recent []timeline.Ref, kind Kind) *Ranker {
	r := &Ranker{learnedAt: t.Timeline.Events}
	if t.total(recent) < fewestLessons {
		return r
	}
	source := t.replayHeldOut(ctx, kind)
	if source == nil {
		source = t.replayRecent(ctx, cut, recent, kind)
	}
	if source == nil || ctx.Err() != nil {
		return r
	}
	wanted, _ := source.sources.lessons()
	lessons, count := source.lessons(ctx, wanted)
	r.lessons = count
	if count >= fewestLessons {
		tryTaste := !kind.Ordered && source.sources.hasRatings()
		r.network = t.fromFirstWorker(ctx, func() *network { return learn(t.Timeline.Team, lessons, tryTaste) })
	}
	return r
}

// replayHeldOut returns the replay of the twin's held-out pairs, which needs no fit of its own. It returns
// nil if there is no twin, or if the order of events matters, as the twin has seen what came after them.
func (t Training) replayHeldOut(ctx context.Context, kind Kind) *replay {
	if kind.Ordered || kind.Repeats {
		return nil
	}
	twin := t.Twin()
	if twin == nil {
		return nil
	}
	seen, unseen := t.Timeline.Filtered(twin.Seen), t.Timeline.Filtered(twin.Unseen)
	return &replay{
		events:   oneOfEachUser(t.liked(unseen.From(timeline.Start))),
		sources:  newSources(ctx, seen, twin.Catalog, kind, nil),
		timeline: seen,
		heldOut:  unseen,
	}
}

// replayRecent returns the replay of the recent events, with sources that are fitted to those before the cut.
// It returns nil if those are too few.
func (t Training) replayRecent(ctx context.Context, cut timeline.Key, recent []timeline.Ref, kind Kind) *replay {
	catalog := t.Refit(t.Timeline.Before(cut))
	if catalog == nil {
		return nil
	}
	renumbered := t.Timeline.Renumbered(t.numbersIn(catalog))
	sources := newSources(ctx, renumbered.Before(cut), catalog, kind, nil)
	return &replay{events: recent, sources: sources, timeline: renumbered}
}

// fromFirstWorker returns the network that the first worker learns, as it alone has all the lessons.
// They are few, and so the network does not depend on how each worker's CPU rounds.
func (t Training) fromFirstWorker(ctx context.Context, learn func() *network) *network {
	var w codec.Writer
	if t.Timeline.Group.Worker() == 0 && ctx.Err() == nil {
		learn().encode(&w)
	}
	r := codec.NewReader(collective.Gather(t.Timeline.Group, w.Data)[0])
	n := decodeNetwork(r)
	if r.Failed() {
		return nil
	}
	return n
}

// numbersIn returns each item's number in another catalog, and how many numbers there are.
// The items that it lacks come last.
func (t Training) numbersIn(other *scan.Catalog) (numbers []int32, items int) {
	known := make(map[string]int32, len(other.IDs))
	for item, id := range other.IDs {
		known[id] = int32(item)
	}
	items = len(other.IDs)
	numbers = make([]int32, len(t.Catalog.IDs))
	for item, id := range t.Catalog.IDs {
		number, ok := known[id]
		if !ok {
			number = int32(items)
			items++
		}
		numbers[item] = number
	}
	return numbers, items
}
