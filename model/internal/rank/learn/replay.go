package learn

import (
	"context"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// replay asks a ranker's sources for pools just before events that they do not know.
type replay struct {
	events   []timeline.Ref // this worker's
	ranker   *rank.Ranker
	timeline *timeline.Timeline // its items are numbered as the ranker numbers them
	heldOut  *timeline.Timeline // if not nil, it has the events, and timeline has the whole histories without them

	starts    map[timeline.Ref]bool // those of the events that start a visit
	returning float64               // the share of those whose user has been here before
}

// examples replays n of all workers' events. Where the sources propose few of their items, as in
// a sparse catalog, that makes few examples, so it replays up to twice as many more.
// The first worker gets all the examples, and the others only their count. yield is the share of the events that made one.
func (r *replay) examples(ctx context.Context, n int) (examples []*example, count int, yield float64) {
	group := r.timeline.Group
	if r.ranker.Basis.Ordered {
		r.starts, r.returning = visitStarts(r.timeline, r.events)
	}
	chosen := r.choose(r.events, n)
	examples = toFirstWorker(group, r.examplesOf(ctx, chosen))
	yield = float64(collective.Total(group, len(examples))+1) / float64(chosen.count+1)
	if yield < usualYield {
		rest := slices.DeleteFunc(slices.Clone(r.events), func(ref timeline.Ref) bool {
			_, replayed := slices.BinarySearchFunc(chosen.own, ref, compareRefs)
			return replayed
		})
		more := r.choose(rest, int(float64(n)*min(2, usualYield/yield-1)))
		examples = append(examples, toFirstWorker(group, r.examplesOf(ctx, more))...)
	}
	return examples, collective.Total(group, len(examples)), yield
}

// choose picks up to n of all workers' events. Most events come in the middle of a visit, while a home page or
// an email is asked for before one. So the starts of visits get at least their share, if there are enough of them.
// That share shrinks where few users return, as a first visit's start has no history to learn about.
func (r *replay) choose(events []timeline.Ref, n int) choice {
	group := r.timeline.Group
	var starts, others []timeline.Ref
	for _, ref := range events {
		if r.starts[ref] {
			starts = append(starts, ref)
		} else {
			others = append(others, ref)
		}
	}
	share := max(startShare*r.returning, float64(collective.Total(group, len(starts)))/float64(collective.Total(group, len(events))+1))
	first := chooseEvents(group, starts, int(share*float64(n)))
	return first.joined(chooseEvents(group, others, n-first.count))
}

// examplesOf returns an example for each of this worker's chosen events, or nil if no source proposed its item.
func (r *replay) examplesOf(ctx context.Context, chosen choice) []*example {
	type goroutine struct {
		pool    rank.Pool
		reader  *timeline.Reader
		trend   *trend.Trend
		counted int
	}
	team := r.timeline.Team
	events := r.trendEvents(chosen)
	goroutines := make([]goroutine, team.Size())
	examples := make([]*example, len(chosen.own))
	// Tasks are taken in order, so a goroutine's trend only moves forward.
	team.Each(len(examples), func(index, task int) {
		if ctx.Err() != nil {
			return
		}
		g, ref := &goroutines[index], chosen.own[task]
		if g.trend == nil {
			g.reader = r.timeline.Reader()
			g.trend = trend.New(r.ranker.Basis.Pace, r.timeline.Order.ItemHashes)
		}
		known := trend.Before(events, ref.Key)
		g.trend.Advance(events[:known], g.counted)
		g.counted = known

		history, taken := r.question(g.reader, ref)
		user := r.ranker.NewUser(history, nil)
		g.pool.Fill(user, g.trend, rank.Query{WithOwn: r.ranker.Basis.Repeats})
		examples[task] = newExample(&g.pool, user, taken, ref.Key, samplingFor(r.ranker.Basis.Habits).ranks)
	})
	return examples
}

// question returns what the ranker may know of an event's user, and the items that it should foresee.
func (r *replay) question(reader *timeline.Reader, ref timeline.Ref) (history []timeline.Event, taken []int32) {
	if r.heldOut == nil {
		history, position := reader.Around(ref)
		if !r.starts[ref] {
			return history[:position], []int32{history[position].Item}
		}
		visit := source.FirstVisit(history[position:])
		for _, event := range visit[:min(len(visit), mostOfAVisit)] {
			if r.ranker.Basis.Preference(event.Value) >= 1 && !slices.Contains(taken, event.Item) {
				taken = append(taken, event.Item)
			}
		}
		return history[:position], taken
	}
	for _, event := range r.heldOut.Reader().History(int(ref.User)) {
		if r.ranker.Basis.Preference(event.Value) >= 1 {
			taken = append(taken, event.Item)
		}
	}
	return reader.History(int(ref.User)), taken
}

// trendEvents returns the events of all workers that the trend counts at any of the chosen ones, in order.
func (r *replay) trendEvents(chosen choice) []trend.Event {
	basis, t := r.ranker.Basis, r.timeline
	if !basis.Ordered || chosen.count == 0 {
		return nil
	}
	from := t.KeyBefore(t.EventsFrom(chosen.first) + basis.Pace.Events(trend.Long))
	type weigher struct {
		trend.Weigher
		_ [64]byte // keeps the next one off this one's cache line
	}
	first := weigher{Weigher: trend.Weigher{Order: t.Order, Preference: basis.Preference}}
	weighers := slices.Repeat([]weigher{first}, t.Shards())
	own := timeline.Collect(t, func(events []trend.Event, reader *timeline.Reader, u int) []trend.Event {
		if !t.Reaches(u, from) {
			return events
		}
		// A trend only tells a few users apart, so half of the hash does for a number.
		return weighers[reader.Shard].Weigh(events, int32(t.Hash(u)), t.Hash(u), reader.Events(u), from)
	})
	events := slices.Concat(collective.AllGather(t.Group, own)...)
	slices.SortFunc(events, trend.Compare)
	return events
}
