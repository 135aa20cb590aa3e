// Package history holds the rules by which one user's events add up to their ratings: the latest
// event of a pair wins, earlier ones may be kept beside it, and deletions erase.
//
// The store applies these rules to its tables as events arrive. A [Resolver] applies them to events
// that are all at hand, such as those of a file. The package works on item numbers alone, does no
// I/O, takes no lock, and imports nothing of fancl.
package history

import (
	"cmp"
	"math"
	"slices"
)

// Never is earlier than the time of any event.
const Never = math.MinInt64

// Event is one rating of an item by a user.
type Event struct {
	Item  int32
	Value float32
	Time  int64 // Unix nanoseconds
}

// Repeats says what becomes of a pair's events once a later one arrives. It has the values of store.Repeats.
type Repeats string

// The rules for repeats.
const (
	Replace Repeats = "replace" // only the latest event is kept
	Keep    Repeats = "keep"    // the earlier ones are kept too
	Sum     Repeats = "sum"     // as Keep, and a pair's value is the sum of them all
)

// maxPairEvents is how many events a pair keeps, the latest among them.
const maxPairEvents = 32

// Pair is the kept events of one user and one item. The latest comes last. The earlier ones are
// sorted by time and then by value, so they do not depend on the order in which they arrived.
type Pair []Event

// Latest returns the event that won. The pair must not be empty.
func (p Pair) Latest() Event { return p[len(p)-1] }

// Earlier returns all but the latest event.
func (p Pair) Earlier() []Event { return p[:max(len(p)-1, 0)] }

func compareEvents(a, b Event) int {
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Value, b.Value))
}

// Add puts a further event into a pair that is not empty, in place, and reports whether that changed it.
// An event that the pair has already counts once. winsTie says whether the event beats one of the same time.
func (r Repeats) Add(pair Pair, event Event, winsTie bool) (_ Pair, changed bool) {
	latest, earlier := pair.Latest(), pair.Earlier()
	wins := event.Time > latest.Time || event.Time == latest.Time && winsTie
	if event == latest || r == Replace && !wins {
		return pair, false
	}
	if r == Replace {
		return append(pair[:0], event), true
	}

	loser := event
	at, known := slices.BinarySearchFunc(earlier, event, compareEvents)
	tooOld := at == 0 && len(pair) == maxPairEvents
	if wins {
		if known { // it lost a tie before, and has come again
			earlier = slices.Delete(earlier, at, at+1)
		}
		loser, latest = latest, event
		at, _ = slices.BinarySearchFunc(earlier, loser, compareEvents)
	} else if known || tooOld {
		return pair, false
	}
	pair = append(slices.Insert(earlier, at, loser), latest)
	if len(pair) > maxPairEvents {
		pair = slices.Delete(pair, 0, 1)
	}
	return pair, true
}

// Value returns a pair's value, given that of its latest event and its earlier events.
func (r Repeats) Value(latest float32, earlier []Event) float32 {
	if r != Sum {
		return latest
	}
	var sum float64
	for _, event := range earlier {
		sum += float64(event.Value)
	}
	sum += float64(latest)
	return float32(min(max(sum, -math.MaxFloat32), math.MaxFloat32))
}
