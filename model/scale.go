package model

import (
	"math"

	"fancl/model/dense"
	"fancl/model/sparse"
)

// scale takes ratings to the standard unit in which models are fitted, and back.
type scale struct {
	implicit     bool
	mean, spread float64 // with implicit feedback, 0 and the weights' geometric mean
	low, high    float64
	like         float64
	cut          float64 // in the standard unit, halfway from like to the value below it
}

// standard rounds, so that the same ratings on another scale give the same bits.
func (s *scale) standard(value float32) float32 {
	const grid = 1024
	z := (float64(value) - s.mean) / s.spread
	if s.implicit {
		z = math.Log2(1 + max(z, 0))
	}
	return float32(math.RoundToEven(z*grid) / grid)
}

// rating returns a standard value in the ratings' own unit, inside their range.
func (s *scale) rating(standard float32) float32 {
	return float32(min(max(s.mean+s.spread*float64(standard), s.low), s.high))
}

func (s *scale) liked(standard float32) bool { return s.implicit || float64(standard) > s.cut }

// measureScale reads the scale off the ratings that the twin may see.
func measureScale(team *dense.Team, kept *sparse.Matrix, o Options) scale {
	n := float64(kept.Len())
	sum := func(of func(values []float32) float64) float64 {
		return kept.SumRows(team, func(_, row int) float64 {
			_, values := kept.Row(row)
			return of(values)
		})
	}
	if o.Implicit {
		logs := sum(func(values []float32) (total float64) {
			for _, v := range values {
				if v > 0 && v != 1 {
					total += math.Log(float64(v))
				}
			}
			return total
		})
		return scale{implicit: true, spread: math.Exp(logs / n)}
	}
	var s scale
	s.mean = sum(func(values []float32) (total float64) {
		for _, v := range values {
			total += float64(v)
		}
		return total
	}) / n
	s.spread = math.Sqrt(sum(func(values []float32) (total float64) {
		for _, v := range values {
			total += (float64(v) - s.mean) * (float64(v) - s.mean)
		}
		return total
	}) / n)
	if s.spread <= 1e-9*math.Abs(s.mean) {
		s.spread = 1
	}
	divide := float32(s.mean + 1e-4*s.spread)
	if o.Like != nil {
		divide = float32(*o.Like)
	}
	below, above := neighbours(kept, divide)
	switch {
	case math.IsInf(below, 0):
		below = above - s.spread
	case math.IsInf(above, 0) && o.Like == nil:
		below, above = below-s.spread, below
	case math.IsInf(above, 0):
		above = *o.Like
	}
	s.like, s.cut = above, ((below+above)/2-s.mean)/s.spread
	return s
}

// neighbours returns the highest value under divide and the lowest of the rest.
func neighbours(m *sparse.Matrix, divide float32) (below, above float64) {
	low, high := float32(math.Inf(-1)), float32(math.Inf(1))
	rows, _ := m.Dims()
	for row := range rows {
		_, values := m.Row(row)
		for _, v := range values {
			// One test that is nearly always false, so that it is well predicted.
			if (v-low)*(high-v) > 0 {
				if v < divide {
					low = v
				} else {
					high = v
				}
			}
		}
	}
	return float64(low), float64(high)
}
