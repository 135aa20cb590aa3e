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

// ItemNumber returns Item, for code that takes both an Event and an [Entry].
func (e Event) ItemNumber() int32 { return e.Item }

// Repeats says what becomes of a pair's events once a later one arrives. It has the values of store.Repeats.
type Repeats string

// The rules for repeats.
const (
	Replace Repeats = "replace" // only the latest event is kept
	Keep    Repeats = "keep"    // the earlier ones are kept too
	Sum     Repeats = "sum"     // as Keep, and a pair's value is the sum of them all
)

// These bound the events that a pair keeps, the latest among them.
const (
	maxTypeEvents = 32 // of one type, so that views do not push out a purchase
	maxPairEvents = 256
)

// Pair is the kept events of one user and one item. The latest comes last. The earlier ones are
// sorted by time and then by what they say, so they do not depend on the order in which they arrived.
type Pair []Entry

// Latest returns the event that won. The pair must not be empty.
func (p Pair) Latest() Entry { return p[len(p)-1] }

// Earlier returns all but the latest event.
func (p Pair) Earlier() []Entry { return p[:max(len(p)-1, 0)] }

// HasDetails reports whether any event has details.
func (p Pair) HasDetails() bool {
	return slices.ContainsFunc(p, func(e Entry) bool { return e.Details != nil })
}

func compareEntries(a, b Entry) int {
	if a.Time != b.Time {
		return cmp.Compare(a.Time, b.Time)
	}
	x, y := a.Detail(), b.Detail()
	return cmp.Or(cmp.Compare(x.Number, y.Number), cmp.Compare(x.Type, y.Type), cmp.Compare(x.ID, y.ID))
}

// Add puts a further event into a pair that is not empty, in place, and reports whether that changed it.
// An event that the pair has already counts once. winsTie says whether the event beats one of the same time.
func (r Repeats) Add(pair Pair, event Entry, winsTie bool) (_ Pair, changed bool) {
	known := -1 // the place of a copy of the event that is at least as good
	for at, stored := range pair {
		if r.isCopy(event, stored) && !outranks(event, stored) {
			known = at
		}
	}
	length := len(pair)
	pair = slices.DeleteFunc(pair, func(stored Entry) bool { return r.isCopy(event, stored) && outranks(event, stored) })
	changed = len(pair) < length
	if known >= 0 {
		// An event that lost a tie before, and has come again, now wins it.
		if changed || known == length-1 || !winsTie || event.Time != pair.Latest().Time || pair[known].Time != event.Time {
			return pair, changed
		}
		event = pair[known]
		pair = slices.Delete(pair, known, known+1)
	}
	if len(pair) == 0 {
		return append(pair, event), true
	}

	latest, loser := pair.Latest(), event
	wins := event.Time > latest.Time || event.Time == latest.Time && winsTie
	if wins {
		latest, loser = event, latest
	}
	if r == Replace {
		return append(pair[:0], latest), wins
	}
	at, _ := slices.BinarySearchFunc(pair.Earlier(), loser, compareEntries)
	pair = append(slices.Insert(pair.Earlier(), at, loser), latest)
	if len(pair) <= maxTypeEvents {
		return pair, true
	}
	surplus, found := pair.surplus()
	if !found {
		return pair, true
	}
	return slices.Delete(pair, surplus, surplus+1), changed || wins || surplus != at
}

// isCopy reports whether two events are one that was sent twice.
func (r Repeats) isCopy(a, b Entry) bool {
	if a.Details == nil && b.Details == nil {
		return a.Event == b.Event
	}
	x, y := a.Detail(), b.Detail()
	switch {
	case x.ID != "" && y.ID != "":
		return x.ID == y.ID
	case a.Time != b.Time:
		return false
	case (x.Type == "") != (y.Type == ""):
		// One was stored without its type. In a sum, it has the weight of its day, which may be any.
		return r == Sum || a.Value == b.Value
	}
	return x.Type == y.Type && x.Number == y.Number
}

// outranks reports whether an event should replace a stored copy: it was the first try, says more, or corrects the copy.
func outranks(event, stored Entry) bool {
	x, y := event.Detail(), stored.Detail()
	switch {
	case event.Time != stored.Time:
		return event.Time < stored.Time
	case (x.Type == "") != (y.Type == ""):
		return x.Type != ""
	case (x.ID == "") != (y.ID == ""):
		return x.ID != ""
	case (x.Revenue == 0) != (y.Revenue == 0):
		return x.Revenue != 0
	}
	return x != y
}

// surplus returns the place of the event to drop, if the pair is over a bound. That is the oldest of the commonest type.
func (p Pair) surplus() (at int, found bool) {
	if !p.HasDetails() {
		return 0, true
	}
	counts, most := map[string]int{}, 0
	for _, event := range p {
		name := event.Detail().Type
		counts[name]++
		most = max(most, counts[name])
	}
	at = slices.IndexFunc(p, func(event Entry) bool { return counts[event.Detail().Type] == most })
	return at, most > maxTypeEvents || len(p) > maxPairEvents
}

// Value returns the value of a pair with no details, given that of its latest event and its earlier events.
func (r Repeats) Value(latest float32, earlier []Event) float32 {
	if r != Sum {
		return latest
	}
	var sum float64
	for _, event := range earlier {
		sum += float64(event.Value)
	}
	return clamped(sum + float64(latest))
}

func clamped(value float64) float32 {
	return float32(min(max(value, -math.MaxFloat32), math.MaxFloat32))
}
