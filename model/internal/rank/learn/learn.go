// Package learn makes a ranker. It replays recent events against sources that have not seen them, which
// gives the training examples, and fits a network to those. It is the only part of the ranker that
// knows of runs, of the previous model and of other workers.
package learn

import (
	"context"
	"slices"
	"sync"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/codec"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// Training is what a ranker is made from. Every worker of the timeline's group runs it, and gets the same ranker.
type Training struct {
	Timeline *timeline.Timeline // its items are numbered as in Catalog
	Catalog  *scan.Catalog      // fitted to all the events

	Previous *rank.Ranker // the ranker in service, or nil
	Afresh   bool         // only compare with Previous, and do not go on from it
	// Validation returns the factors that have not seen the held-out pairs, or nil if there are none.
	Validation func() *Validation
	// Refit fits the factors to a part of the timeline alone. It returns nil if that is too little.
	Refit func(early *timeline.Timeline) *scan.Catalog
}

// Validation is factors that were fitted to a random part of the pairs. They number the items as Training.Catalog does.
type Validation struct {
	Catalog      *scan.Catalog
	Seen, Unseen timeline.Filter
}

// learned is a network, or nil for lists that follow taste, with what it was first learned from.
type learned struct {
	network  *network.Network
	habits   source.Habits
	examples int
	events   int // in the store
	verdict  Verdict
}

// Run makes a ranker. If the context is cancelled, the result must be discarded.
func (t Training) Run(ctx context.Context) (*rank.Ranker, Verdict) {
	cut := t.Timeline.KeyBefore(t.recentEvents())
	liked := sync.OnceValue(func() []timeline.Ref { return t.liked(t.Timeline.From(cut)) })
	recent, ordered := t.orderedEvents(cut, liked)

	previous := t.previous(ordered)
	result, warm := t.adapt(ctx, previous, cut, recent)
	if !warm {
		previous = numberedRanker{}
		if !ordered {
			recent = liked() // their hashes make them a random hold-out
		}
		result = t.startAfresh(ctx, cut, recent, source.Habits{Ordered: ordered, Repeats: hasRepeats(t.Timeline, recent)})
	}
	if ctx.Err() != nil {
		return nil, Verdict{}
	}
	r := fitSources(ctx, t.Timeline, t.Catalog, result.habits, previous)
	r.SetNetwork(result.network)
	r.Examples = result.examples
	r.LearnedAt = result.events
	r.BulkLoads = t.Timeline.Order.BulkLoads
	r.Horizon = t.Timeline.Horizon()
	r.TrendFloor = t.Timeline.KeyBefore(2 * r.Basis.Pace.Events(trend.Long))
	return r, result.verdict
}

// recentEvents returns the length of the span that the examples come from.
func (t Training) recentEvents() int { return min(t.Timeline.Events/recentPart, mostRecentEvents) }

// fitSources returns a ranker with no network. The catalog has seen no later event than the timeline's.
func fitSources(
	ctx context.Context, events *timeline.Timeline, catalog *scan.Catalog, habits source.Habits, previous numberedRanker,
) *rank.Ranker {
	training := source.Training{Basis: source.NewBasis(events, catalog, habits), Timeline: events}
	return rank.Fit(ctx, training, previous.Ranker, previous.numbers)
}

// total returns how many events all workers have.
func (t Training) total(refs []timeline.Ref) int {
	return collective.Total(t.Timeline.Group, len(refs))
}

func (t Training) liked(refs []timeline.Ref) []timeline.Ref {
	return slices.DeleteFunc(refs, func(ref timeline.Ref) bool { return source.Preference(t.Catalog.Scale, ref.Value) < 1 })
}

// orderedEvents returns those of the liked events from a cut on whose times carry an order, and whether they are
// enough to learn from. It avoids calling for all of them, as reading a bulk load takes a pass over its users.
func (t Training) orderedEvents(cut timeline.Key, liked func() []timeline.Ref) (events []timeline.Ref, enough bool) {
	end, inBulkLoad := t.Timeline.Order.BulkLoads.After(cut)
	if inBulkLoad {
		events = t.inOrder(t.liked(t.Timeline.From(end)))
	} else {
		events = t.inOrder(slices.Clone(liked()))
	}
	count := t.total(events)
	return events, count >= plentyInOrder || count > 0 && count >= t.total(liked())/2
}

// inOrder keeps the events that are neither in a bulk load, nor at one instant with much of the store.
func (t Training) inOrder(refs []timeline.Ref) []timeline.Ref {
	crowded := t.Timeline.InstantsHolding(crowdedInstant)
	return slices.DeleteFunc(refs, func(ref timeline.Ref) bool {
		return t.Timeline.Order.BulkLoads.Hold(ref.Key.Time) || slices.Contains(crowded, ref.Key.Time)
	})
}

// startAfresh learns a network from events that the sources of its examples have not seen.
func (t Training) startAfresh(ctx context.Context, cut timeline.Key, recent []timeline.Ref, habits source.Habits) learned {
	result := learned{habits: habits, events: t.Timeline.Events}
	if t.total(recent) < fewestExamples {
		return result
	}
	replay := t.replayHeldOut(ctx, habits)
	if replay == nil {
		replay = t.replayRecent(ctx, cut, recent, habits)
	}
	if replay == nil || ctx.Err() != nil {
		return result
	}
	wanted := samplingFor(habits).cold
	examples, count, yield := replay.examples(ctx, wanted)
	if habits.Ordered && float64(count) < enoughOfUsual*usualYield*float64(wanted) {
		lacking := wanted - int(float64(count)/usualYield)
		examples = append(examples, t.earlierExamples(ctx, cut, habits, lacking)...)
		count = collective.Total(t.Timeline.Group, len(examples))
	}
	result.examples = count
	if count >= fewestExamples {
		result.network, result.verdict = t.fromFirstWorker(ctx, yield, func() (*network.Network, Verdict) {
			return newFitter(t.Timeline.Team, replay.ranker.Lists(), t.servedNetwork(habits)).afresh(examples)
		})
	}
	return result
}

// earlierExamples replays n events of the span before the recent one, with sources of its own.
// It is for a small store, whose recent events give too few examples.
func (t Training) earlierExamples(ctx context.Context, end timeline.Key, habits source.Habits, n int) []*example {
	start := t.Timeline.KeyBefore(2 * t.recentEvents())
	events := t.inOrder(t.liked(t.Timeline.From(start)))
	events = slices.DeleteFunc(events, func(ref timeline.Ref) bool { return ref.Key.Compare(end) >= 0 })
	if t.total(events) < fewestExamples {
		return nil
	}
	replay := t.replayRecent(ctx, start, events, habits)
	if replay == nil || ctx.Err() != nil {
		return nil
	}
	examples, _, _ := replay.examples(ctx, n)
	return examples
}

// servedNetwork returns the network in service, unless it was learned on other kinds of features.
func (t Training) servedNetwork(habits source.Habits) *network.Network {
	if t.Previous == nil || t.Previous.Basis.Habits != habits || !takesTodaysFeatures(t.Previous) {
		return nil
	}
	return t.Previous.Network()
}

// replayHeldOut returns the replay of the held-out pairs, which needs no fit of its own. It returns nil if there
// are none, or if the order of events matters, as the validation model has seen what came after them.
func (t Training) replayHeldOut(ctx context.Context, habits source.Habits) *replay {
	if habits.Ordered || habits.Repeats {
		return nil
	}
	validation := t.Validation()
	if validation == nil {
		return nil
	}
	seen, unseen := t.Timeline.Filtered(validation.Seen), t.Timeline.Filtered(validation.Unseen)
	return &replay{
		events:   oneOfEachUser(t.liked(unseen.From(timeline.Start))),
		ranker:   fitSources(ctx, seen, validation.Catalog, habits, numberedRanker{}),
		timeline: seen,
		heldOut:  unseen,
	}
}

// replayRecent returns the replay of the recent events, with sources that are fitted to those before the cut.
// It returns nil if those are too few.
func (t Training) replayRecent(ctx context.Context, cut timeline.Key, recent []timeline.Ref, habits source.Habits) *replay {
	catalog := t.Refit(t.Timeline.Before(cut))
	if catalog == nil {
		return nil
	}
	renumbered := t.Timeline.Renumbered(t.numbersIn(catalog))
	ranker := fitSources(ctx, renumbered.Before(cut), catalog, habits, numberedRanker{})
	return &replay{events: recent, ranker: ranker, timeline: renumbered}
}

// fromFirstWorker returns the network that the first worker learns, as it alone has all the examples.
// They are few, and so the network does not depend on how each worker's CPU rounds.
func (t Training) fromFirstWorker(
	ctx context.Context, yield float64, learn func() (*network.Network, Verdict),
) (*network.Network, Verdict) {
	group := t.Timeline.Group
	var w codec.Writer
	var verdict Verdict
	if group.Worker() == 0 && ctx.Err() == nil {
		var n *network.Network
		n, verdict = learn()
		n.Encode(&w)
	}
	n := network.Decode(codec.NewReader(collective.AllGather(group, w.Data)[0]), rank.Features())
	return n, collective.AllGather(group, verdict)[0].over(yield)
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
