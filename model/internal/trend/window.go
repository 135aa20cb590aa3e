package trend

import (
	"math"
	"slices"
	"time"

	"fancl/model/internal/timeline"
)

// mostFromOneUser bounds a user's events in a Window, so that they cannot push out the rest.
const mostFromOneUser = 256

// pairsSlack is how many times the slack of the Medium span the pairs may lack. They cost more to count, and change more slowly.
const pairsSlack = 4

// Window holds the latest events of all users, and counts them. What it counts
// depends on each user's events alone, not on the order in which they were set.
// It is not safe for concurrent use, but the trends that it returns are.
type Window struct {
	pace   Pace
	floor  timeline.Key      // every event at or after it is held
	events []Event           // in order, as of the last merge
	users  map[int32][]Event // each user's events, in order

	added, removed []Event    // since the last merge
	behind         [Spans]int // changes that a span's counts lack
	pairsBehind    int        // and those that the pairs lack
	trend          Trend
	earliestAdded  timeline.Key // since TakeEarliestAdded
}

// NewWindow returns an empty window for the events at or after a key.
func NewWindow(pace Pace, floor timeline.Key) *Window {
	return &Window{pace: pace, floor: floor, users: map[int32][]Event{}, earliestAdded: timeline.End}
}

// Floor returns the key before which events do not matter.
func (w *Window) Floor() timeline.Key { return w.floor }

// Of returns a user's events, in order. They must not be changed.
func (w *Window) Of(user int32) []Event { return w.users[user] }

// Set replaces a user's events by others, which are in order and not before Floor. It keeps the slice.
func (w *Window) Set(user int32, events []Event) {
	if len(events) > mostFromOneUser {
		events = slices.Clone(events[len(events)-mostFromOneUser:])
	}
	w.noteChanges(w.users[user], events)
	if len(events) == 0 {
		delete(w.users, user)
	} else {
		w.users[user] = events
	}
	if len(w.added) > 2*w.pace.Events(Long) {
		w.merge()
	}
}

// noteChanges walks a user's old and new events side by side.
func (w *Window) noteChanges(old, events []Event) {
	for len(old) > 0 && len(events) > 0 {
		switch order := Compare(old[0], events[0]); {
		case order < 0:
			w.removed = append(w.removed, old[0])
			old = old[1:]
		case order > 0:
			w.added = append(w.added, events[0])
			events = events[1:]
		default:
			old = old[1:]
			events = events[1:]
		}
	}
	w.removed = append(w.removed, old...)
	w.added = append(w.added, events...)
}

// merge applies the noted changes. It moves only the events after the earliest of them.
func (w *Window) merge() {
	for span := range Spans {
		w.behind[span] += len(w.added) + len(w.removed)
	}
	w.pairsBehind += len(w.added) + len(w.removed)
	w.insertAdded()
	w.dropRemoved()
	w.trim()
}

// insertAdded merges from the end, in place.
func (w *Window) insertAdded() {
	slices.SortFunc(w.added, Compare)
	if len(w.added) > 0 && w.added[0].Key.Compare(w.earliestAdded) < 0 {
		w.earliestAdded = w.added[0].Key
	}
	old := len(w.events) // the events before this are still in their places
	w.events = append(w.events, w.added...)
	for before, event := range slices.Backward(w.added) {
		at := placeOf(w.events[:old], event)
		copy(w.events[at+before+1:], w.events[at:old])
		w.events[at+before] = event
		old = at
	}
	w.added = nil
}

// placeOf returns how many of the events come before another, which is most often the latest.
func placeOf(events []Event, event Event) int {
	if len(events) == 0 || Compare(events[len(events)-1], event) < 0 {
		return len(events)
	}
	at, _ := slices.BinarySearchFunc(events, event, Compare)
	return at
}

func (w *Window) dropRemoved() {
	if len(w.removed) == 0 {
		return
	}
	slices.SortFunc(w.removed, Compare)
	kept := w.events[:placeOf(w.events, w.removed[0])]
	rest := w.events[len(kept):]
	for _, event := range w.removed {
		at := placeOf(rest, event)
		kept = append(kept, rest[:at]...)
		rest = rest[at+1:]
	}
	w.events = append(kept, rest...)
	w.removed = nil
}

// trim raises the floor once the window is twice as large as it must be. It
// leaves some events to spare, for those of users who are deleted.
func (w *Window) trim() {
	needed := w.pace.Events(Long)
	if len(w.events) <= 2*needed {
		return
	}
	w.floor = w.events[len(w.events)-needed*3/2].Key
	w.events = slices.Clone(w.events[Before(w.events, w.floor):])
	for user, events := range w.users {
		switch gone := Before(events, w.floor); {
		case gone == len(events):
			delete(w.users, user)
		case gone > 0:
			w.users[user] = slices.Clone(events[gone:])
		}
	}
}

// Complete reports whether the window has all the events that it counts. If not,
// it must be replaced by one with a lower floor.
func (w *Window) Complete() bool {
	w.merge()
	return w.floor == timeline.Start || len(w.events) >= w.pace.Events(Long)
}

// Events returns the events in order. They hold until the next call of Set.
func (w *Window) Events() []Event {
	w.merge()
	return w.events
}

// TakeEarliestAdded returns a key before which no event has been added since its last call.
func (w *Window) TakeEarliestAdded() timeline.Key {
	w.merge()
	earliest := w.earliestAdded
	w.earliestAdded = timeline.End
	return earliest
}

// Trend counts again each span that lacks any change. Without exact, the longer ones may lack up to their slack.
func (w *Window) Trend(itemHashes []uint64, exact bool) *Trend {
	w.merge()
	w.trend.Now = timeReached(w.events)
	// Events that are far ahead of everyone else's would stay the latest until the clock caught up.
	const mostAhead = int64(time.Hour)
	events := w.events[:Before(w.events, timeline.Key{Time: min(w.trend.Now, math.MaxInt64-mostAhead) + mostAhead})]
	for span := range Spans {
		stale := w.behind[span] >= w.pace.Slack(span) || (exact || span == Short) && w.behind[span] > 0
		if stale || w.trend.Counts[span] == nil {
			w.trend.Counts[span] = countsOf(w.pace.latest(events, span), w.pace.HalfLife(span), itemHashes)
			w.behind[span] = 0
		}
	}
	if w.trend.Pairs == nil || w.pairsBehind >= pairsSlack*w.pace.Slack(Medium) || exact && w.pairsBehind > 0 {
		w.trend.Pairs = pairsOf(w.pace.latest(events, Long), w.pace, len(itemHashes))
		w.pairsBehind = 0
	}
	trend := w.trend
	return &trend
}
