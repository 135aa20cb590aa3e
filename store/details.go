package store

import (
	"math"

	"fancl/internal/history"
	"fancl/store/internal/record"
)

// Details is what only some ratings have. A store that is given none needs no room for them.
type Details struct {
	Type    string  // such as "purchase", of up to MaxIDBytes
	ID      string  // a pair's events with one id count once, at the earliest of their times; up to MaxIDBytes
	Revenue float64 // money, which never changes a weight
	Number  float32 // the rating before its type weighed it; it counts only with a Type
}

func (d *Details) valid() bool {
	return d == nil || len(d.Type) <= MaxIDBytes && len(d.ID) <= MaxIDBytes && record.IsFinite(d.Number) &&
		math.Abs(d.Revenue) <= math.MaxFloat64
}

// Weight is what the events of one type count for. Its Factor multiplies an event's Number, and one below 0 never adds,
// whatever the Number's sign. With Dislike, the event makes its pair's value -1, whatever came before it.
type Weight = history.Weight
