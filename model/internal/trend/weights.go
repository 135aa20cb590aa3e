package trend

import (
	"slices"

	"fancl/model/internal/timeline"
)

// fullEvents is how many of a user's events count in full. Later ones count ever less.
const fullEvents = 100

// Weigher says what a user's events count for: their pull, less for the user's
// thousandth event than for the tenth, and less for each repeat of an item.
// Events of a flood count for nothing.
type Weigher struct {
	Order timeline.Order
	Pull  func(value float32) float32

	repeats []int32 // by item; zero between calls
	later   []placed
}

// placed is an event with its key.
type placed struct {
	key   timeline.Key
	event timeline.Event
}

// Weigh appends to out those of a user's events that come at or after a key, in
// order. The events may be in any order, and only the appended ones are sorted.
func (w *Weigher) Weigh(out []Event, user int32, hash uint64, events []timeline.Event, from timeline.Key) []Event {
	if missing := len(w.Order.ItemHashes) - len(w.repeats); missing > 0 {
		w.repeats = append(w.repeats, make([]int32, missing)...)
	}
	w.later = w.later[:0]
	for _, event := range events {
		if event.Time >= from.Time && !w.Order.Floods.Hold(event) {
			if key := w.Order.Key(hash, event); key.Compare(from) >= 0 {
				w.later = append(w.later, placed{key: key, event: event})
				continue
			}
		}
		w.repeats[event.Item]++
	}
	slices.SortFunc(w.later, func(a, b placed) int { return a.key.Compare(b.key) })

	position := len(events) - len(w.later)
	for _, p := range w.later {
		position++
		w.repeats[p.event.Item]++
		damping := min(1, fullEvents/float32(position)) / float32(w.repeats[p.event.Item])
		if weight := w.Pull(p.event.Value) * damping; weight > 0 {
			out = append(out, Event{Key: p.key, User: user, Item: p.event.Item, Weight: weight})
		}
	}
	for _, event := range events {
		w.repeats[event.Item] = 0
	}
	return out
}

// Of returns the events of a timeline that come at or after a key, in order.
func Of(t *timeline.Timeline, pull func(float32) float32, from timeline.Key) []Event {
	weigher := Weigher{Order: t.Order, Pull: pull}
	var events []Event
	for u, user := range t.Users {
		if user.Events[len(user.Events)-1].Time >= from.Time {
			events = weigher.Weigh(events, int32(u), user.Hash, user.Events, from)
		}
	}
	slices.SortFunc(events, compareEvents)
	return events
}

// Before returns how many of the events, which are in order, come before a key.
func Before(events []Event, key timeline.Key) int {
	n, _ := slices.BinarySearchFunc(events, key, func(event Event, key timeline.Key) int {
		return event.Key.Compare(key)
	})
	return n
}
