package trend

import (
	"cmp"
	"math"
	"slices"
	"time"

	"fancl/model/internal/timeline"
)

// fullEvents is how many of a user's events count in full. Later ones count ever less.
const fullEvents = 100

// repeatPause must pass before a user's next event of the same item counts.
const repeatPause = uint64(24 * time.Hour)

// Weigher says what a user's events count for: their preference, and less for the user's
// thousandth event than for the tenth. Quick repeats and the events of a bulk load count for nothing.
type Weigher struct {
	Order      timeline.Order
	Preference func(value float32) float32

	lastTimes []int64 // by item; never between calls
	later     []placed
}

const never = math.MinInt64

// placed is an event with its key.
type placed struct {
	key   timeline.Key
	event timeline.Event
}

// Weigh appends to out those of a user's events that come at or after a key, in
// order. The events may be in any order, and only the appended ones are sorted.
func (w *Weigher) Weigh(out []Event, user int32, hash uint64, events []timeline.Event, from timeline.Key) []Event {
	if len(events) > timeline.MaxHistory {
		return out // each would count for next to nothing, and sorting them would cost much
	}
	for len(w.lastTimes) < len(w.Order.ItemHashes) {
		w.lastTimes = append(w.lastTimes, never)
	}
	w.sortLater(hash, events, from)
	position := len(events) - len(w.later)
	for _, p := range w.later {
		position++
		last := w.lastTimes[p.event.Item]
		w.lastTimes[p.event.Item] = p.event.Time
		weight := w.Preference(p.event.Value) * min(1, fullEvents/float32(position))
		if weight > 0 && (last == never || uint64(p.event.Time-last) >= repeatPause) {
			out = append(out, Event{Key: p.key, User: user, Item: p.event.Item, Weight: weight, Stranger: position == 1})
		}
	}
	for _, event := range events {
		w.lastTimes[event.Item] = never
	}
	return out
}

// sortLater puts the events that can count in w.later, and notes the times of the others.
func (w *Weigher) sortLater(hash uint64, events []timeline.Event, from timeline.Key) {
	w.later = w.later[:0]
	for _, event := range events {
		if w.Order.BulkLoads.Hold(event.Time) {
			continue
		}
		if event.Time >= from.Time {
			if key := w.Order.Key(hash, event); key.Compare(from) >= 0 {
				w.later = append(w.later, placed{key: key, event: event})
				continue
			}
		}
		w.lastTimes[event.Item] = max(w.lastTimes[event.Item], event.Time)
	}
	slices.SortFunc(w.later, func(a, b placed) int {
		if a.key != b.key {
			return a.key.Compare(b.key)
		}
		return cmp.Compare(a.event.Value, b.event.Value)
	})
}

// Before returns how many of the events, which are in order, come before a key.
func Before(events []Event, key timeline.Key) int {
	n, _ := slices.BinarySearchFunc(events, key, func(event Event, key timeline.Key) int {
		return event.Key.Compare(key)
	})
	return n
}
