// Package trend counts what is being taken now.
//
// An event's weight halves each time so many later events have come, not each
// time so many hours have passed. That follows a store's own pace, needs no clock,
// and leaves an event that is dated next year with no more weight than any other.
// Events of one instant weigh the same.
package trend

import (
	"cmp"
	"slices"

	"fancl/model/internal/timeline"
)

// Span is one of the half-lives at which events are counted.
type Span int

// The spans, each ten times as long as the one before.
const (
	Short Span = iota
	Medium
	Long
	Spans
)

// Pace is the half-life of the Long span, in events.
type Pace float64

const lowestPace, highestPace = 3200, 1 << 17

// IsValid reports whether PaceOf can have returned p.
func (p Pace) IsValid() bool { return p >= lowestPace && p <= highestPace }

// PaceOf returns the pace of a store. It has a floor, so that one user cannot
// push all others out, and a ceiling that follows the catalogue, so that a Window is small.
func PaceOf(events, items int) Pace {
	const shareOfStore = 1.0 / 24
	ceiling := min(max(float64(items), 1<<14), highestPace)
	return Pace(min(max(float64(events)*shareOfStore, lowestPace), ceiling))
}

// HalfLife returns a span's half-life, in events.
func (p Pace) HalfLife(span Span) float64 { return float64(p) * [Spans]float64{0.01, 0.1, 1}[span] }

// Events returns how many of the latest events a span counts.
func (p Pace) Events(span Span) int {
	return int(p.HalfLife(span) * [Spans]float64{12, 12, 4}[span])
}

// latest returns those of the events that a span counts.
func (p Pace) latest(events []Event, span Span) []Event {
	return events[max(0, len(events)-p.Events(span)):]
}

// Slack returns how many events may come before a span must be counted again.
func (p Pace) Slack(span Span) int { return int(p.HalfLife(span) / 8) }

// Event is an event as it counts for a trend.
type Event struct {
	Key    timeline.Key
	User   int32
	Item   int32
	Weight float32
	// Stranger means that the user had no event before this one. Anyone can make up such users at no cost.
	Stranger bool
}

// Compare puts events in order.
func Compare(a, b Event) int {
	if a.Key != b.Key {
		return a.Key.Compare(b.Key)
	}
	return cmp.Or(cmp.Compare(a.Weight, b.Weight), cmp.Compare(a.knownWeight(), b.knownWeight()))
}

// knownWeight is what the event adds to the count of known users.
func (e Event) knownWeight() float32 {
	if e.Stranger {
		return 0
	}
	return e.Weight
}

// Trend is the counts of every span at one moment.
type Trend struct {
	Counts [Spans]*Counts
	Pairs  *Pairs
	Now    int64 // the time that the events have reached
}

// New returns a trend of no events, for the items with the given hashes.
func New(pace Pace, itemHashes []uint64) *Trend {
	t := &Trend{Pairs: newPairs(pace, len(itemHashes))}
	for span := range Spans {
		t.Counts[span] = newCounts(pace.HalfLife(span), itemHashes)
	}
	return t
}

// After returns the trend at the end of events. As in a Window, each span counts only its latest.
func After(events []Event, pace Pace, itemHashes []uint64) *Trend {
	t := New(pace, itemHashes)
	for span := range Spans {
		t.Counts[span].add(pace.latest(events, span))
	}
	t.Pairs.add(pace.latest(events, Long))
	t.Now = timeReached(events)
	return t
}

// Advance moves t on to the end of events, of which it has counted those before from.
func (t *Trend) Advance(events []Event, from int) {
	for _, counts := range t.Counts {
		counts.add(events[from:])
	}
	t.Pairs.add(events[from:])
	t.Now = timeReached(events)
}

// Share returns an item's share of the recent events: the mean over the two longer spans.
func (t *Trend) Share(item int32) float32 {
	return (t.Counts[Medium].Share(item) + t.Counts[Long].Share(item)) / 2
}

// Contenders returns items of a group that skip does not reject, among which are the n with the highest Share.
// It is Fagin's threshold algorithm: it reads down both spans until no other item can have more.
func (t *Trend) Contenders(n int, among *Group, skip func(int32) bool) []int32 {
	for depth := 4 * n; ; depth *= 4 {
		var items []int32
		var bound float32
		for span := Medium; span <= Long; span++ {
			top := t.Top(span, depth, among, skip)
			items = append(items, top...)
			if depth > 0 && len(top) == depth {
				bound += t.Counts[span].Share(top[depth-1]) / 2
			}
		}
		slices.Sort(items)
		items = slices.Compact(items)
		above := 0
		for _, item := range items {
			if t.Share(item) > bound {
				above++
			}
		}
		if above >= n || bound == 0 {
			return items
		}
	}
}

// timeReached returns the latest time that several users have reached, so that a
// few wrong clocks cannot move it.
func timeReached(events []Event) int64 {
	const witnesses = 4
	var users []int32
	var time int64
	for _, event := range slices.Backward(events) {
		if !slices.Contains(users, event.User) {
			users = append(users, event.User)
			time = event.Key.Time
		}
		if len(users) == witnesses {
			break
		}
	}
	return time
}
