package history

import (
	"iter"
	"math"
	"slices"
	"time"
)

// Details is what only some events have. It has the fields of store.Details, and is never changed.
type Details struct {
	Type    string
	ID      string
	Revenue float64
	Number  float32 // the event's rating before its type weighed it
}

// Entry is an event with its details, which may be nil. Its Value has the weight that its type had when it arrived.
// Code that handles every rating uses the smaller Event.
type Entry struct {
	Event
	Details *Details
}

// Detail returns the details, also of an event that has none.
func (e Entry) Detail() Details {
	if e.Details == nil {
		return Details{Number: e.Value}
	}
	return *e.Details
}

// Weight is what the events of one type count for.
type Weight struct {
	Factor  float64 `json:"factor,omitempty"`
	Dislike bool    `json:"dislike,omitempty"`
}

// Of returns the value of an event that has a number. A negative weight never adds, as a refund's quantity may be negative too.
func (w Weight) Of(number float32) float32 {
	switch {
	case w.Dislike:
		return -1
	case w.Factor < 0:
		return clamped(w.Factor * math.Abs(float64(number)))
	}
	return clamped(w.Factor * float64(number))
}

// Rules say how a pair's events add up to its value.
type Rules struct {
	Repeats Repeats `json:"repeats"`
	// Weights are by type, and "*" stands for all other types. An event that they do not cover keeps its value.
	Weights map[string]Weight `json:"weights,omitempty"`
}

func (r *Rules) weightOf(e Entry) (weight Weight, found bool) {
	if e.Details == nil || e.Details.Type == "" {
		return weight, false
	}
	weight, found = r.Weights[e.Details.Type]
	if !found {
		weight, found = r.Weights["*"]
	}
	return weight, found
}

// Weigh returns an event's value under today's weights.
func (r *Rules) Weigh(e Entry) float32 {
	weight, found := r.weightOf(e)
	if !found {
		return e.Value
	}
	return weight.Of(e.Details.Number)
}

// lastDislike returns the pair's latest dislike, if it has one.
func (r *Rules) lastDislike(pair Pair) (dislike Entry, found bool) {
	for _, event := range slices.Backward(pair) {
		weight, _ := r.weightOf(event)
		if weight.Dislike {
			return event, true
		}
	}
	return dislike, false
}

// Value returns the value of a pair that is not empty. A sum starts afresh after a dislike, and is a dislike until it is above 0.
func (r *Rules) Value(pair Pair) float32 {
	if r.Repeats != Sum {
		return r.Weigh(pair.Latest())
	}
	dislike, disliked := r.lastDislike(pair)
	var sum float64
	for _, event := range pair {
		if !disliked || event.Time > dislike.Time {
			sum += float64(r.Weigh(event))
		}
	}
	if disliked && sum <= 0 {
		return r.Weigh(dislike)
	}
	return clamped(sum)
}

// AppendEarlier appends a pair's earlier events under today's weights. Those that a dislike has overruled show no interest.
func (r *Rules) AppendEarlier(events []Event, pair Pair) []Event {
	dislike, disliked := r.lastDislike(pair)
	for _, event := range pair.Earlier() {
		event.Value = r.Weigh(event)
		if disliked && event.Time <= dislike.Time {
			event.Value = min(event.Value, 0)
		}
		events = append(events, event.Event)
	}
	return events
}

// Pairs yields each pair among events that are sorted by item.
func Pairs(events []Entry) iter.Seq[Pair] {
	return func(yield func(Pair) bool) {
		start := 0
		for end := 1; end <= len(events); end++ {
			if end < len(events) && events[end].Item == events[start].Item {
				continue
			}
			if !yield(events[start:end]) {
				return
			}
			start = end
		}
	}
}

// wholeMicroseconds rounds a time down, as an export to Parquet does.
func wholeMicroseconds(nanos int64) int64 { return time.Unix(0, nanos).UnixMicro() * 1000 }

// HasRounded reports whether an event is one of the pair's, with its time rounded by an export.
func (r Repeats) HasRounded(pair Pair, event Entry) bool {
	return slices.ContainsFunc(pair, func(stored Entry) bool {
		if stored.Time <= event.Time || wholeMicroseconds(stored.Time) != event.Time {
			return false
		}
		stored.Time = event.Time
		return r.isCopy(event, stored)
	})
}

// Restates reports whether an event only says what the pair added up to at its time, as a row of the ratings' export does.
func (r *Rules) Restates(pair Pair, event Event) bool {
	for at, stored := range pair {
		sameTime := stored.Time == event.Time || wholeMicroseconds(stored.Time) == event.Time
		if sameTime && r.Value(pair[:at+1]) == event.Value {
			return true
		}
	}
	return false
}
