package rank

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/timeline"
)

// earlier is the ranker that a warm run goes on from.
type earlier struct {
	*Ranker
	numbers []int32 // by item of this run: its number in that one's catalog, or one beyond it
	items   int     // the numbers are below it
}

// earlier returns the previous ranker, or nil if a new one must be learned.
func (t Training) earlier(ordered bool) *earlier {
	if t.Previous == nil || t.Previous.Sources.Ordered != ordered || t.Previous.isOutgrown(t.Timeline.Events) {
		return nil
	}
	e := &earlier{Ranker: t.Previous}
	e.numbers, e.items = t.numbersIn(t.Previous.Sources.factors.catalog)
	return e
}

// goOn adapts the previous ranker, which may be nil, to the events that its sources have not seen.
// It returns nil if a new one must be learned.
func (t Training) goOn(ctx context.Context, previous *earlier, cut timeline.Key, recent []timeline.Ref) *Ranker {
	if previous == nil {
		return nil
	}
	r := &Ranker{
		network:   previous.network,
		lessons:   previous.lessons,
		learnedAt: previous.learnedAt,
	}
	if r.network == nil || !previous.Sources.Ordered {
		return r
	}
	unseen := t.unseenBy(previous.Ranker, cut, recent)
	if t.total(unseen) < fewestLessons {
		return r
	}
	renumbered := t.Timeline.Renumbered(previous.numbers, previous.items)
	source := replay{events: unseen, sources: previous.Sources, timeline: renumbered}
	_, wanted := previous.Sources.lessons()
	lessons, count := source.lessons(ctx, wanted)
	if count == 0 {
		return r
	}
	r.network = t.fromFirstWorker(ctx, func() *network { return previous.network.adapted(t.Timeline.Team, lessons) })
	if r.network == nil {
		return nil
	}
	return r
}

// adapted returns a copy of n that has learned from a few more lessons, or nil if a source beats n on them.
func (n *network) adapted(team *dense.Team, lessons []*lesson) *network {
	n = n.widened(lessons)
	n.standardiseAll(team, lessons)
	if _, beaten := beatenBy(n, lessons); beaten {
		return nil
	}
	const lessonsForFullRate = 250
	plan := warmSchedule
	plan.rate *= min(1, float32(len(lessons))/lessonsForFullRate)
	n.learn(team, lessons, plan, rand.New(rand.NewPCG(randomSeed, 0)))
	n.calibrate(lessons)
	return n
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
// recent has those from the cut on, which are usually all of them.
func (t Training) unseenBy(r *Ranker, cut timeline.Key, recent []timeline.Ref) []timeline.Ref {
	from := t.Timeline.KeyBefore(mostRecentEvents)
	if from.Time < r.Horizon.Time {
		from = timeline.Key{Time: r.Horizon.Time}
	}
	if from.Compare(cut) < 0 {
		recent = t.inOrder(t.liked(t.Timeline.From(from)))
	}
	return slices.DeleteFunc(slices.Clone(recent), func(ref timeline.Ref) bool {
		return ref.Key.Compare(from) < 0 || !r.Horizon.IsBefore(t.Timeline.Hash(int(ref.User)), ref.Key.Time)
	})
}

// The tables of a large store change little from run to run. So a warm run counts a row again
// only with a chance, which is 1 once the item's events or all events have changed by these shares.
const (
	itemChange  = 1.0 / 16
	storeChange = 1.0 / 8
	largeStore  = 500_000 // events
)

// reusable returns the rows that need not be counted again, given the items' present counts. e may be nil.
func (e *earlier) reusable(t *timeline.Timeline, counts []float32) neighbors.Reuse {
	if e == nil || t.Events < largeStore {
		return neighbors.Reuse{}
	}
	change := func(from, to float32) float64 { return math.Abs(float64(to-from)) / float64(from+tiny) }
	var total float32
	for _, count := range counts {
		total += count
	}
	least := max(change(e.Sources.total, total), t.ShareAfter(e.Horizon.Time)) / storeChange
	reuse := neighbors.NewReuse(e.Sources.Tables, len(e.Sources.Counts), e.numbers)
	for item, number := range e.numbers {
		if !e.Sources.knows(number) {
			continue
		}
		lot := timeline.Mix(t.Order.ItemHashes[item] + uint64(t.Events) + uint64(e.Horizon.Time))
		if !timeline.Draws(lot, least+change(e.Sources.Counts[number], counts[item])/itemChange) {
			reuse.Keep(int32(item))
		}
	}
	return reuse
}
