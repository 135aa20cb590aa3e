package rank

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// lesson is a liked event, with the pool as it was just before.
type lesson struct {
	// features are of a sample of the pool, with the item that was taken first.
	features matrix
	// offsets are minus the logarithm of each item's chance to be in the sample.
	// Added to the scores, they make the sample's softmax stand for the pool's.
	offsets []float32
	// gains are the NDCG@10 of each source's own order.
	gains [sourceCount]float32
}

// Gain is the NDCG@10 of a list with its one relevant item at a place, from 0. A negative place is none.
func Gain(place float64) float64 {
	if place < 0 || place >= 10 {
		return 0
	}
	return 1 / math.Log2(place+2)
}

// chooseEvents picks up to n events by their hashes, and few from any one user. It returns them in order.
func chooseEvents(refs []timeline.Ref, n int) []timeline.Ref {
	const mostFromOneUser = 250
	lot := func(ref timeline.Ref) uint64 { return timeline.Mix(ref.Key.Hash) }
	// A rough cut spares most of the sort.
	below := uint64(min(1, 4*float64(n)/float64(len(refs)+1)) * (1 << 32))
	refs = slices.DeleteFunc(slices.Clone(refs), func(ref timeline.Ref) bool { return lot(ref)>>32 >= below })
	slices.SortFunc(refs, func(a, b timeline.Ref) int { return cmp.Compare(lot(a), lot(b)) })

	var chosen []timeline.Ref
	perUser := map[int32]int{}
	for _, ref := range refs {
		if len(chosen) < n && perUser[ref.User] < mostFromOneUser {
			perUser[ref.User]++
			chosen = append(chosen, ref)
		}
	}
	slices.SortFunc(chosen, compareRefs)
	return chosen
}

// hasRepeats reports whether enough of the events are repeats for a network to learn about them.
func hasRepeats(t *timeline.Timeline, refs []timeline.Ref) bool {
	const sampleSize, leastShare = 2000, 0.03
	sample := chooseEvents(refs, sampleSize)
	repeats := 0
	for _, ref := range sample {
		item := t.Event(ref).Item
		earlier := t.Users[ref.User].Events[:ref.Position]
		if slices.ContainsFunc(earlier, func(event timeline.Event) bool { return event.Item == item }) {
			repeats++
		}
	}
	return float64(repeats) > leastShare*float64(len(sample))
}

// replay puts questions to sources about events that they do not know.
type replay struct {
	sources  *Sources
	timeline *timeline.Timeline // its items are numbered as the sources number them
}

// lessons replays n of the events. Where the sources propose few of their items, as in
// a sparse catalog, that makes few lessons, so it replays up to twice as many more.
func (r replay) lessons(ctx context.Context, team *dense.Team, events []timeline.Ref, n int) []*lesson {
	const usualYield = 0.57
	chosen := chooseEvents(events, n)
	lessons := r.lessonsOf(ctx, team, chosen)
	yield := float64(len(lessons)+1) / float64(len(chosen)+1)
	if yield >= usualYield {
		return lessons
	}
	rest := slices.DeleteFunc(slices.Clone(events), func(ref timeline.Ref) bool {
		_, replayed := slices.BinarySearchFunc(chosen, ref, compareRefs)
		return replayed
	})
	more := int(float64(n) * min(2, usualYield/yield-1))
	return append(lessons, r.lessonsOf(ctx, team, chooseEvents(rest, more))...)
}

func compareRefs(a, b timeline.Ref) int { return a.Key.Compare(b.Key) }

// lessonsOf returns a lesson for each of the chosen events whose item some source proposed.
func (r replay) lessonsOf(ctx context.Context, team *dense.Team, chosen []timeline.Ref) []*lesson {
	type worker struct {
		workspace workspace
		trend     *trend.Trend
		counted   int
	}
	events := r.trendEvents(chosen)
	workers := make([]worker, team.Size())
	lessons := make([]*lesson, len(chosen))
	// Tasks are taken in order, so a worker's trend only moves forward.
	team.Each(len(chosen), func(index, task int) {
		if ctx.Err() != nil {
			return
		}
		w := &workers[index]
		if w.trend == nil {
			w.trend = trend.New(r.sources.Pace, r.timeline.Order.ItemHashes)
		}
		known := trend.Before(events, chosen[task].Key)
		w.trend.Advance(events[:known], w.counted)
		w.counted = known
		lessons[task] = r.lesson(&w.workspace, chosen[task], w.trend)
	})
	return slices.DeleteFunc(lessons, func(l *lesson) bool { return l == nil })
}

// trendEvents returns the events that the trend counts at any of the chosen ones.
func (r replay) trendEvents(chosen []timeline.Ref) []trend.Event {
	if !r.sources.Ordered || len(chosen) == 0 {
		return nil
	}
	from := r.timeline.KeyBefore(r.timeline.EventsFrom(chosen[0].Key) + r.sources.Pace.Events(trend.Long))
	return trend.Of(r.timeline, r.sources.factors.pull, from)
}

func (r replay) lesson(w *workspace, ref timeline.Ref, now *trend.Trend) *lesson {
	s := r.sources
	taken := r.timeline.Event(ref).Item
	u := s.newUser(w, r.timeline.Users[ref.User].Events[:ref.Position], nil)
	defer w.release(u)
	s.fillPool(w, u, now, nil, s.Repeats)
	place := w.pool.place(taken)
	if place < 0 {
		return nil
	}
	l := new(lesson)
	for source, items := range w.pool.proposed {
		l.gains[source] = float32(Gain(float64(slices.Index(items, taken))))
	}
	var sample []int32
	sample, l.offsets = samplePool(&w.pool, place, ref.Key.Hash)
	s.describe(w, &l.features, u, now, sample)
	return l
}

// sampleRanks sets the size of a sample: an item at a place in its source has a chance of about this over that place.
const sampleRanks = 6

// samplePool keeps the items at the top of each source, and ever fewer of those below.
// It returns the item at the given place first.
func samplePool(p *pool, taken int, seed uint64) (items []int32, offsets []float32) {
	chance := func(place int) float32 { return min(1, sampleRanks/float32(p.bestRanks[place]+3)) }
	keep := func(place int) {
		items = append(items, p.items[place])
		offsets = append(offsets, float32(-math.Log(float64(chance(place)))))
	}
	keep(taken)
	for place := range p.items {
		lot := float32(timeline.Mix(seed+uint64(place))>>40) / (1 << 24)
		if place != taken && lot < chance(place) {
			keep(place)
		}
	}
	return items, offsets
}

// gain estimates the NDCG@10 of a network on a lesson with standardised features.
// Each item of the sample counts for those that it stands for.
func (l *lesson) gain(n *network, a *activations) float64 {
	scores := n.forward(a, &l.features)
	var ahead float64
	for other := 1; other < len(scores); other++ {
		if scores[other] >= scores[0] {
			ahead += math.Exp(float64(l.offsets[other]))
		}
	}
	return Gain(ahead)
}
