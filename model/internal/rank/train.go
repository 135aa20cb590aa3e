package rank

import (
	"context"
	"math/rand/v2"
	"slices"

	"fancl/model/dense"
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

// lessons returns how many events a cold run and a warm run make lessons of. Repeats have features of their own to learn.
func (k Kind) lessons() (cold, warm int) {
	if k.Repeats {
		return 18_000, 4000
	}
	return 5000, 400
}

// Training is what a ranker is made from.
type Training struct {
	Team     *dense.Team
	Timeline *timeline.Timeline // its items are numbered as in Catalog
	Catalog  *scan.Catalog      // fitted to all the events

	// Previous is the ranker in service, or nil to start afresh.
	Previous *Ranker
	// Refit fits the factors to a part of the timeline alone. It returns nil if that is too little.
	Refit func(early *timeline.Timeline) *scan.Catalog
}

// Run makes a ranker. If the context is cancelled, the result must be discarded.
func (t Training) Run(ctx context.Context) *Ranker {
	cut := t.Timeline.KeyBefore(min(t.Timeline.Events/10, mostRecentEvents))
	recent, ordered := t.orderedIfPossible(t.likedFrom(cut))

	r := t.goOn(ctx, ordered)
	var kind Kind
	if r != nil {
		kind = t.Previous.Sources.Kind
	} else {
		kind = Kind{Ordered: ordered, Repeats: hasRepeats(t.Timeline, recent)}
		r = t.startAfresh(ctx, cut, recent, kind)
	}
	r.Sources = newSources(ctx, t.Team, t.Timeline, t.Catalog, kind)
	r.Floods = t.Timeline.Order.Floods
	r.Horizon = t.Timeline.Horizon()
	r.TrendFloor = t.Timeline.KeyBefore(2 * r.Sources.Pace.Events(trend.Long))
	return r
}

func (t Training) likedFrom(key timeline.Key) []timeline.Ref {
	return slices.DeleteFunc(t.Timeline.From(key), func(ref timeline.Ref) bool {
		return Pull(t.Catalog.Scale, t.Timeline.Event(ref).Value) < 1
	})
}

// orderedIfPossible returns those of the events whose times carry an order, if they are enough to learn from.
// Otherwise it returns all. Their hashes then make them a random hold-out.
func (t Training) orderedIfPossible(refs []timeline.Ref) (events []timeline.Ref, ordered bool) {
	const enough = 1000
	events = t.inOrder(refs)
	if len(events) > 0 && len(events) >= min(enough, len(refs)/2) {
		return events, true
	}
	return refs, false
}

// inOrder returns the events that are neither in a flood, nor at one instant with much of the store.
func (t Training) inOrder(refs []timeline.Ref) []timeline.Ref {
	crowded := t.Timeline.InstantsHolding(0.25)
	return slices.DeleteFunc(slices.Clone(refs), func(ref timeline.Ref) bool {
		event := t.Timeline.Event(ref)
		return t.Timeline.Order.Floods.Hold(event) || slices.Contains(crowded, event.Time)
	})
}

// startAfresh learns from recent events, with sources that are fitted to the events before the cut.
func (t Training) startAfresh(ctx context.Context, cut timeline.Key, recent []timeline.Ref, kind Kind) *Ranker {
	r := &Ranker{learnedAt: t.Timeline.Events}
	if len(recent) < fewestLessons {
		return r
	}
	catalog := t.Refit(t.Timeline.Before(cut))
	if catalog == nil {
		return r
	}
	wanted, _ := kind.lessons()
	var lessons []*lesson
	t.numberedAs(catalog, func() {
		sources := newSources(ctx, t.Team, t.Timeline.Before(cut), catalog, kind)
		lessons = replay{sources: sources, timeline: t.Timeline}.lessons(ctx, t.Team, recent, wanted)
	})
	r.lessons = len(lessons)
	if len(lessons) >= fewestLessons {
		r.network = t.learn(lessons)
	}
	return r
}

// learn returns a network for the lessons, or nil for taste. It first tries the
// network on lessons that are kept from it, and gives way to a source that does better there.
func (t Training) learn(lessons []*lesson) *network {
	random := rand.New(rand.NewPCG(randomSeed, 0))
	n := newNetwork(lessons, random)
	n.standardiseAll(t.Team, lessons)
	random.Shuffle(len(lessons), func(i, j int) { lessons[i], lessons[j] = lessons[j], lessons[i] })
	kept := lessons[:len(lessons)/5]
	n.learn(t.Team, lessons[len(kept):], coldSchedule, random)
	if source, beaten := beatenBy(n, kept); beaten {
		return n.following(source)
	}
	n.learn(t.Team, lessons, warmSchedule, random)
	n.calibrate(kept)
	return n
}

// goOn adapts the previous ranker to the events that its sources have not seen.
// It returns nil if a new one must be learned.
func (t Training) goOn(ctx context.Context, ordered bool) *Ranker {
	previous := t.Previous
	if previous == nil || previous.Sources.Ordered != ordered || previous.isOutgrown(t.Timeline.Events) {
		return nil
	}
	r := &Ranker{
		network:   previous.network,
		lessons:   previous.lessons,
		learnedAt: previous.learnedAt,
	}
	if r.network == nil || !ordered {
		return r
	}
	_, wanted := previous.Sources.lessons()
	unseen := t.unseenBy(previous)
	if len(unseen) < fewestLessons {
		return r
	}
	var lessons []*lesson
	t.numberedAs(previous.Sources.factors.catalog, func() {
		lessons = replay{sources: previous.Sources, timeline: t.Timeline}.lessons(ctx, t.Team, unseen, wanted)
	})
	if len(lessons) == 0 {
		return r
	}
	r.network = previous.network.widened(lessons)
	r.network.standardiseAll(t.Team, lessons)
	if _, beaten := beatenBy(r.network, lessons); beaten {
		return nil
	}
	const lessonsForFullRate = 250
	plan := warmSchedule
	plan.rate *= min(1, float32(len(lessons))/lessonsForFullRate)
	r.network.learn(t.Team, lessons, plan, rand.New(rand.NewPCG(randomSeed, 0)))
	r.network.calibrate(lessons)
	return r
}

// isOutgrown reports whether the store has changed so much in size that r should be learned again.
func (r *Ranker) isOutgrown(events int) bool {
	const plenty = 1000
	factor := 2.0
	if r.lessons < plenty {
		factor = 1.25
	}
	growth := float64(events) / float64(r.learnedAt)
	return growth >= factor || growth <= 1/factor
}

// unseenBy returns the recent liked events that came after a ranker was made, and carry an order.
func (t Training) unseenBy(r *Ranker) []timeline.Ref {
	from := t.Timeline.KeyBefore(mostRecentEvents)
	if from.Time < r.Horizon.Time {
		from = timeline.Key{Time: r.Horizon.Time}
	}
	return slices.DeleteFunc(t.inOrder(t.likedFrom(from)), func(ref timeline.Ref) bool {
		return !r.Horizon.IsBefore(t.Timeline.Users[ref.User].Hash, ref.Key.Time)
	})
}

// numberedAs calls use while the timeline has another catalog's item numbers. The items that it lacks come last.
func (t Training) numberedAs(other *scan.Catalog, use func()) {
	known := make(map[string]int32, len(other.IDs))
	for item, id := range other.IDs {
		known[id] = int32(item)
	}
	items := len(other.IDs)
	numbers := make([]int32, len(t.Catalog.IDs))
	for item, id := range t.Catalog.IDs {
		number, ok := known[id]
		if !ok {
			number = int32(items)
			items++
		}
		numbers[item] = number
	}
	t.Timeline.WithNumbers(t.Team, numbers, items, use)
}
