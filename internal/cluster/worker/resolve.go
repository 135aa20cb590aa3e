package worker

import (
	"cmp"
	"slices"

	"fancl/ingest"
	"fancl/internal/training/rows"
	"fancl/store"
)

// keptEvents is how many of a pair's events a store keeps.
const keptEvents = 32

// event is a rating or a deletion, with its place in the whole input.
type event struct {
	rows.Event
	place int64
}

// history is one user's events, in any order.
type history struct{ ratings, deletions []event }

// resolver turns histories into ratings by a store's rules. A store applies
// events one by one as they come; here they are all at hand, so they are sorted.
type resolver struct {
	repeats  store.Repeats
	arrival  int64                // the time of events that have none
	user     int                  // whose row is next
	earlier  map[int][]rows.Event // by user
	lastUser []int                // by item, 1 + the last user who had it
}

func newResolver(repeats store.Repeats, arrival int64, items int) *resolver {
	return &resolver{repeats: repeats, arrival: arrival, earlier: map[int][]rows.Event{}, lastUser: make([]int, items)}
}

// nextRow returns the next user's ratings, with which it overwrites h.
func (r *resolver) nextRow(h history) []event {
	r.stamp(h.ratings)
	events := r.withoutDeleted(h)
	if r.hasRepeats(events) {
		events = r.latestOfEachPair(events)
	}
	r.user++
	return events
}

// stamp gives a time to the ratings that have none. Those that add up each get their own, as equal ones count once.
func (r *resolver) stamp(events []event) {
	var step int64
	if r.repeats == store.SumRepeats {
		slices.SortFunc(events, func(a, b event) int { return cmp.Compare(a.place, b.place) })
		step = 1
	}
	for i := range events {
		if events[i].Time == ingest.NoTime {
			events[i].Time = r.arrival + step*int64(i)
		}
	}
}

// withoutDeleted returns the ratings that no deletion erases. One with a time
// erases those before it in time, and one with none also all before it in the input.
func (r *resolver) withoutDeleted(h history) []event {
	if len(h.deletions) == 0 {
		return h.ratings
	}
	latest := map[int32]event{}
	lastUntimed := map[int32]int64{}
	for _, deletion := range h.deletions {
		if deletion.Time == ingest.NoTime {
			deletion.Time = r.arrival
			lastUntimed[deletion.Item] = max(lastUntimed[deletion.Item], deletion.place)
		}
		other, found := latest[deletion.Item]
		if !found || compareAges(other, deletion) < 0 {
			latest[deletion.Item] = deletion
		}
	}
	return slices.DeleteFunc(h.ratings, func(rating event) bool {
		deletion, found := latest[rating.Item]
		return found && (compareAges(rating, deletion) < 0 || rating.place < lastUntimed[rating.Item])
	})
}

// compareAges orders events by time, and then by their places in the input.
func compareAges(a, b event) int {
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.place, b.place))
}

func (r *resolver) hasRepeats(events []event) bool {
	user := 1 + r.user
	for _, e := range events {
		if r.lastUser[e.Item] == user {
			return true
		}
		r.lastUser[e.Item] = user
	}
	return false
}

// latestOfEachPair overwrites events with one for each item, and notes the earlier ones if they are kept.
func (r *resolver) latestOfEachPair(events []event) []event {
	slices.SortFunc(events, func(a, b event) int { return cmp.Or(cmp.Compare(a.Item, b.Item), compareAges(a, b)) })
	kept := events[:0]
	start := 0
	for i, latest := range events {
		if i+1 < len(events) && events[i+1].Item == latest.Item {
			continue
		}
		if r.repeats != store.ReplaceRepeats {
			latest.Value = r.keepEarlier(events[start:i], latest)
		}
		kept = append(kept, latest)
		start = i + 1
	}
	return kept
}

// keepEarlier notes a pair's earlier events, and returns its value. Those of the same time and value count once.
func (r *resolver) keepEarlier(earlier []event, latest event) float32 {
	slices.SortFunc(earlier, func(a, b event) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Value, b.Value))
	})
	earlier = slices.CompactFunc(earlier, func(a, b event) bool { return a.Event == b.Event })
	earlier = slices.DeleteFunc(earlier, func(e event) bool { return e.Event == latest.Event })
	var sum float64
	for _, e := range earlier[max(0, len(earlier)-(keptEvents-1)):] {
		r.earlier[r.user] = append(r.earlier[r.user], e.Event)
		sum += float64(e.Value)
	}
	if r.repeats != store.SumRepeats {
		return latest.Value
	}
	return float32(sum + float64(latest.Value))
}
