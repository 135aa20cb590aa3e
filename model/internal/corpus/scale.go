package corpus

import "math"

// Value is a rating in the standard unit, counted in steps of 1/1024. On that grid
// the same ratings on another scale give the same bits, and take two bytes each.
type Value int16

const valueSteps = 1024

// NewValue returns the Value that is nearest to a number in the standard unit.
func NewValue(standard float64) Value {
	steps := math.RoundToEven(standard * valueSteps)
	if math.Abs(steps) > math.MaxInt16 { // 32 standard deviations
		steps = math.Copysign(math.MaxInt16, steps)
	}
	return Value(steps)
}

// Float returns v in the standard unit.
func (v Value) Float() float32 { return float32(v) * (1.0 / valueSteps) }

// Scale converts ratings to the standard unit in which models are fitted, and
// back. A rating r becomes (r − Mean) / Spread, and an implicit weight w becomes
// log₂(1 + w / Spread).
type Scale struct {
	Implicit  bool
	Mean      float64 // 0 with implicit feedback
	Spread    float64 // the standard deviation; with implicit feedback, the weights' geometric mean
	Low, High float64 // the range of the ratings
	Limits    Limits  // of the values that count at all
	Like      float64 // the lowest rating that counts as liked
	Cut       float64 // in the standard unit: halfway between Like and the rating below it

	// FullWeight is the least implicit weight that shows full interest. One that lies far below the usual,
	// as that of a video which was left at once, counts in proportion. It is 0 in models before format 3.
	FullWeight float32
}

// Standard returns a rating in the standard unit, rounded as a Value is.
func (s *Scale) Standard(rating float32) float32 { return s.value(rating).Float() }

func (s *Scale) value(rating float32) Value {
	z := (float64(rating) - s.Mean) / s.Spread
	if s.Implicit {
		z = math.Log2(1 + max(z, 0))
	}
	return NewValue(z)
}

// Rating returns a standard value in the ratings' own unit, clipped to their range.
func (s *Scale) Rating(standard float32) float32 {
	return float32(min(max(s.Mean+s.Spread*float64(standard), s.Low), s.High))
}

// Liked reports whether a standard value counts as liked.
func (s *Scale) Liked(standard float32) bool { return s.Implicit || float64(standard) > s.Cut }
