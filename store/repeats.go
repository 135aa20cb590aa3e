package store

import (
	"cmp"
	"math"
	"slices"
)

// Repeats says what becomes of a pair's events once a later one arrives.
type Repeats string

// A pair's events are told apart by time and value, so one that is delivered
// twice counts once. Only the latest 32 are kept.
const (
	ReplaceRepeats Repeats = "replace" // only the latest event is kept
	KeepRepeats    Repeats = "keep"    // the earlier ones are kept too, as [EarlierRating]s
	SumRepeats     Repeats = "sum"     // as KeepRepeats, and a pair's value is the sum of them all
)

// maxEarlier is how many events a pair keeps beside its latest.
const maxEarlier = 31

// EarlierRating is an event of a pair that is not its latest. See [Repeats].
type EarlierRating struct {
	Item  int32
	Value float32
	Time  int64
}

// compareEvents orders a pair's events, whatever order they arrived in.
func compareEvents(a, b pairEvent) int {
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Value, b.Value))
}

// keepRepeat adds to a pair's earlier events its latest, if the new event wins,
// or else the new event. It reports false if that changes nothing.
func (m *memory) keepRepeat(r row, latest, event pairEvent, wins bool) bool {
	var buffer [maxEarlier + 1]pairEvent
	earlier := append(buffer[:0], r.earlierOf(event.Item)...)
	at, known := slices.BinarySearchFunc(earlier, event, compareEvents)
	if !wins {
		tooOld := at == 0 && len(earlier) == maxEarlier
		if known || tooOld {
			return false
		}
		earlier = slices.Insert(earlier, at, event)
	} else {
		if known { // it ties with the latest, and the later to arrive wins
			earlier = slices.Delete(earlier, at, at+1)
		}
		at, _ = slices.BinarySearchFunc(earlier, latest, compareEvents)
		earlier = slices.Insert(earlier, at, latest)
	}
	if len(earlier) > maxEarlier {
		earlier = earlier[1:]
	}
	m.setEarlier(r, event.Item, earlier)
	return true
}

func (m *memory) setEarlier(r row, item int32, events []pairEvent) {
	history := &r.ensureExtras().history
	m.earlier -= int64(history.size)
	history.set(item, events, m.epoch.Load())
	m.earlier += int64(history.size)
}

// valueOf returns what readers see as the value of the pair at a position.
func (m *memory) valueOf(r row, at int) float32 {
	latest := r.event(at)
	if m.repeats != SumRepeats {
		return latest.Value
	}
	return sumOf(latest.Value, r.earlierOf(latest.Item))
}

func sumOf(latest float32, earlier []pairEvent) float32 {
	var sum float64
	for _, event := range earlier {
		sum += float64(event.Value)
	}
	sum += float64(latest)
	return float32(min(max(sum, -math.MaxFloat32), math.MaxFloat32))
}

// addEarlier turns the values of a user's latest events into those of their pairs, under SumRepeats.
func addEarlier(items []int32, values []float32, earlier []pairEvent) {
	for at, item := range items {
		from, to := spanOf(earlier, item)
		values[at] = sumOf(values[at], earlier[from:to])
	}
}
