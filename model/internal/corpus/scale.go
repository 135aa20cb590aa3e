package corpus

import (
	"math"

	"fancl/model/dense"
	"fancl/model/sparse"
)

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
}

// Standard returns a rating in the standard unit. It rounds to a grid, so that
// the same ratings on another scale give the same bits.
func (s *Scale) Standard(value float32) float32 {
	const grid = 1024
	z := (float64(value) - s.Mean) / s.Spread
	if s.Implicit {
		z = math.Log2(1 + max(z, 0))
	}
	return float32(math.RoundToEven(z*grid) / grid)
}

// Rating returns a standard value in the ratings' own unit, clipped to their range.
func (s *Scale) Rating(standard float32) float32 {
	return float32(min(max(s.Mean+s.Spread*float64(standard), s.Low), s.High))
}

// Liked reports whether a standard value counts as liked.
func (s *Scale) Liked(standard float32) bool { return s.Implicit || float64(standard) > s.Cut }

// standardize converts m's values in place.
func (s *Scale) standardize(team *dense.Team, m *sparse.Matrix) {
	m.SumRows(team, func(_, row int) float64 {
		_, values := m.Row(row)
		for e, value := range values {
			values[e] = s.Standard(value)
		}
		return 0
	})
}

// measureScale finds all of a scale but its range, from the training ratings alone.
func measureScale(team *dense.Team, train *sparse.Matrix, o Options) Scale {
	if o.Implicit {
		return Scale{Implicit: true, Spread: math.Exp(average(team, train, sumLogs))}
	}
	mean := average(team, train, sum)
	variance := average(team, train, func(values []float32) float64 { return sumSquaresAbout(mean, values) })
	s := Scale{Mean: mean, Spread: math.Sqrt(variance)}
	if s.Spread <= 1e-9*math.Abs(mean) { // all ratings are equal
		s.Spread = 1
	}
	s.findLike(train, o.Like)
	return s
}

// average returns the sum of rowSum over m's rows, divided by the number of entries.
func average(team *dense.Team, m *sparse.Matrix, rowSum func(values []float32) float64) float64 {
	total := m.SumRows(team, func(_, row int) float64 {
		_, values := m.Row(row)
		return rowSum(values)
	})
	return total / float64(m.Len())
}

func sum(values []float32) (total float64) {
	for _, v := range values {
		total += float64(v)
	}
	return total
}

func sumSquaresAbout(mean float64, values []float32) (total float64) {
	for _, v := range values {
		total += (float64(v) - mean) * (float64(v) - mean)
	}
	return total
}

func sumLogs(values []float32) (total float64) {
	for _, v := range values {
		if v > 0 && v != 1 { // most weights are 1, and Log is slow
			total += math.Log(float64(v))
		}
	}
	return total
}

// findLike sets Like and Cut. A nil like stands for the lowest rating above the mean.
func (s *Scale) findLike(train *sparse.Matrix, like *float64) {
	threshold := float32(s.Mean + 1e-4*s.Spread)
	if like != nil {
		threshold = float32(*like)
	}
	below, above := valuesAround(train, threshold)
	switch {
	case math.IsInf(below, 0): // every rating is liked
		below = above - s.Spread
	case math.IsInf(above, 0) && like == nil: // all ratings are equal, so they count as liked
		above = below
		below -= s.Spread
	case math.IsInf(above, 0): // no rating is liked
		above = *like
	}
	s.Like = above
	s.Cut = ((below+above)/2 - s.Mean) / s.Spread
}

// valuesAround returns m's highest value under threshold, and the lowest of the
// rest. One that does not exist is infinite.
func valuesAround(m *sparse.Matrix, threshold float32) (below, above float64) {
	low, high := float32(math.Inf(-1)), float32(math.Inf(1))
	rows, _ := m.Dims()
	for row := range rows {
		_, values := m.Row(row)
		for _, v := range values {
			// This is low < v < high as a single branch, which is rarely taken and so well predicted.
			if (v-low)*(high-v) > 0 {
				if v < threshold {
					low = v
				} else {
					high = v
				}
			}
		}
	}
	return float64(low), float64(high)
}
