package rank

import (
	"cmp"
	"context"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/codec"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// choice is some events of all workers.
type choice struct {
	own   []timeline.Ref // this worker's, in order
	count int
	first timeline.Key
}

func lot(key timeline.Key) uint64 { return timeline.Mix(key.Hash) }

func compareRefs(a, b timeline.Ref) int { return a.Key.Compare(b.Key) }

// chooseEvents picks up to n of all workers' events by their hashes, and few from any one user.
func chooseEvents(group *collective.Group, refs []timeline.Ref, n int) choice {
	const mostFromOneUser = 250
	// A rough cut spares most of the sort, and bounds what the workers exchange.
	below := uint64(min(1, 4*float64(n)/float64(collective.Total(group, len(refs))+1)) * (1 << 32))
	refs = slices.DeleteFunc(slices.Clone(refs), func(ref timeline.Ref) bool { return lot(ref.Key)>>32 >= below })
	slices.SortFunc(refs, func(a, b timeline.Ref) int { return cmp.Compare(lot(a.Key), lot(b.Key)) })

	var own []timeline.Ref
	var keys []timeline.Key
	perUser := map[int32]int{}
	for _, ref := range refs {
		if len(own) < n && perUser[ref.User] < mostFromOneUser {
			perUser[ref.User]++
			own = append(own, ref)
			keys = append(keys, ref.Key)
		}
	}
	keys = slices.Concat(collective.Gather(group, keys)...)
	slices.SortFunc(keys, func(a, b timeline.Key) int { return cmp.Compare(lot(a), lot(b)) })
	keys = keys[:min(n, len(keys))]
	if len(keys) == 0 {
		return choice{}
	}
	own = slices.DeleteFunc(own, func(ref timeline.Ref) bool { return lot(ref.Key) > lot(keys[len(keys)-1]) })
	slices.SortFunc(own, compareRefs)
	return choice{own: own, count: len(keys), first: slices.MinFunc(keys, timeline.Key.Compare)}
}

// oneOfEachUser is for lessons that take in all of a user's events. Two of those would be nearly alike,
// and a network would then be tried on what it was taught. It keeps the lowest lot, so that a user with
// more events is still more likely to be chosen. A user's refs must lie together.
func oneOfEachUser(refs []timeline.Ref) (kept []timeline.Ref) {
	for _, ref := range refs {
		switch last := len(kept) - 1; {
		case last < 0 || kept[last].User != ref.User:
			kept = append(kept, ref)
		case lot(ref.Key) < lot(kept[last].Key):
			kept[last] = ref
		}
	}
	return kept
}

// hasRepeats reports whether enough of the events are repeats for a network to learn about them.
func hasRepeats(t *timeline.Timeline, refs []timeline.Ref) bool {
	const sampleSize, leastShare = 2000, 0.03
	sample := chooseEvents(t.Group, refs, sampleSize)
	reader := t.Reader()
	repeats := 0
	for _, ref := range sample.own {
		isEarlier := func(event timeline.Event) bool {
			return event.Item == ref.Item && t.Order.Key(t.Hash(int(ref.User)), event).Compare(ref.Key) < 0
		}
		if slices.ContainsFunc(reader.Events(int(ref.User)), isEarlier) {
			repeats++
		}
	}
	return float64(collective.Total(t.Group, repeats)) > leastShare*float64(sample.count)
}

// replay puts questions to sources about events that they do not know.
type replay struct {
	events   []timeline.Ref // this worker's
	sources  *Sources
	timeline *timeline.Timeline // its items are numbered as the sources number them
	heldOut  *timeline.Timeline // if not nil, it has the events, and timeline has the whole histories without them
}

// lessons replays n of all workers' events. Where the sources propose few of their items, as in
// a sparse catalog, that makes few lessons, so it replays up to twice as many more.
// The first worker gets all the lessons, and the others only their count.
func (r *replay) lessons(ctx context.Context, n int) (lessons []*lesson, count int) {
	const usualYield = 0.57
	group := r.timeline.Group
	chosen := chooseEvents(group, r.events, n)
	lessons = toFirstWorker(group, r.lessonsOf(ctx, chosen))
	yield := float64(collective.Total(group, len(lessons))+1) / float64(chosen.count+1)
	if yield < usualYield {
		rest := slices.DeleteFunc(slices.Clone(r.events), func(ref timeline.Ref) bool {
			_, replayed := slices.BinarySearchFunc(chosen.own, ref, compareRefs)
			return replayed
		})
		more := chooseEvents(group, rest, int(float64(n)*min(2, usualYield/yield-1)))
		lessons = append(lessons, toFirstWorker(group, r.lessonsOf(ctx, more))...)
	}
	return lessons, collective.Total(group, len(lessons))
}

// lessonsOf returns a lesson for each of this worker's chosen events whose item some source proposed.
func (r *replay) lessonsOf(ctx context.Context, chosen choice) []*lesson {
	type goroutine struct {
		workspace workspace
		reader    *timeline.Reader
		trend     *trend.Trend
		counted   int
	}
	team := r.timeline.Team
	events := r.trendEvents(chosen)
	goroutines := make([]goroutine, team.Size())
	lessons := make([]*lesson, len(chosen.own))
	// Tasks are taken in order, so a goroutine's trend only moves forward.
	team.Each(len(lessons), func(index, task int) {
		if ctx.Err() != nil {
			return
		}
		g, ref := &goroutines[index], chosen.own[task]
		if g.trend == nil {
			g.reader = r.timeline.Reader()
			g.trend = trend.New(r.sources.Pace, r.timeline.Order.ItemHashes)
		}
		known := trend.Before(events, ref.Key)
		g.trend.Advance(events[:known], g.counted)
		g.counted = known
		lessons[task] = r.lesson(&g.workspace, g.reader, ref, g.trend)
	})
	return slices.DeleteFunc(lessons, func(l *lesson) bool { return l == nil })
}

func (r *replay) lesson(w *workspace, reader *timeline.Reader, ref timeline.Ref, now *trend.Trend) *lesson {
	if r.heldOut != nil {
		return r.sources.lesson(w, reader.History(int(ref.User)), r.likedHeldOut(ref.User), ref.Key, now)
	}
	history, position := reader.Around(ref)
	taken := history[position].Item // as the sources number it
	return r.sources.lesson(w, history[:position], []int32{taken}, ref.Key, now)
}

// likedHeldOut returns a user's held-out items that they like.
func (r *replay) likedHeldOut(user int32) (items []int32) {
	for _, event := range r.heldOut.Reader().History(int(user)) {
		if r.sources.factors.pull(event.Value) >= 1 {
			items = append(items, event.Item)
		}
	}
	return items
}

// trendEvents returns the events of all workers that the trend counts at any of the chosen ones, in order.
func (r *replay) trendEvents(chosen choice) []trend.Event {
	if !r.sources.Ordered || chosen.count == 0 {
		return nil
	}
	t := r.timeline
	from := t.KeyBefore(t.EventsFrom(chosen.first) + r.sources.Pace.Events(trend.Long))
	type weigher struct {
		trend.Weigher
		_ [64]byte // keeps the next one off this one's cache line
	}
	first := weigher{Weigher: trend.Weigher{Order: t.Order, Pull: r.sources.factors.pull}}
	weighers := slices.Repeat([]weigher{first}, t.Shards())
	own := timeline.Collect(t, func(events []trend.Event, reader *timeline.Reader, u int) []trend.Event {
		if !t.Reaches(u, from) {
			return events
		}
		// A trend only tells a few users apart, so half of the hash does for a number.
		return weighers[reader.Shard].Weigh(events, int32(t.Hash(u)), t.Hash(u), reader.Events(u), from)
	})
	events := slices.Concat(collective.Gather(t.Group, own)...)
	slices.SortFunc(events, func(a, b trend.Event) int {
		if a.Key != b.Key {
			return a.Key.Compare(b.Key)
		}
		return cmp.Compare(a.Weight, b.Weight)
	})
	return events
}

// toFirstWorker returns the lessons of all workers, in order, on the first of them, and none on the others.
func toFirstWorker(group *collective.Group, lessons []*lesson) []*lesson {
	out := make([][]byte, group.Workers())
	if group.Worker() > 0 {
		var w codec.Writer
		w.Count(len(lessons))
		for _, l := range lessons {
			l.encode(&w)
		}
		out[0] = w.Data
		lessons = nil
	}
	for _, message := range collective.Deal(group, out) {
		r := codec.NewReader(message)
		for range r.Count() {
			if l := decodeLesson(r); !r.Failed() {
				lessons = append(lessons, l)
			}
		}
	}
	slices.SortStableFunc(lessons, func(a, b *lesson) int { return a.key.Compare(b.key) })
	return lessons
}
