package model

import "math"

// loss is what a model pays for each entry that has a rating: ½wx² − tx, plus a
// constant, where x is the model's value there. The interest model also pays
// ½x² for every cell of the matrix.
type loss struct {
	interest bool
	robust   bool    // of the rating model
	alpha    float32 // of the interest model: an entry's weight beyond that of an empty cell
	implicit bool
	cut      float32 // ratings above it are liked
}

// A robust model sets aside none of a miss below outlierFrom, and all of one
// above outlierTo: the proximal map of the minimax concave penalty.
var outlierFrom, outlierTo = float32(knob("OF", 1.2)), float32(knob("OT", 4))

var tA, tB, tLo, wB = float32(knob("TA", 1)), float32(knob("TB", 0)), float32(knob("TLO", 0)), float32(knob("WB", 0))

// pick returns the interest model's t and w for an entry.
func (l loss) pick(value float32) (t, w float32) {
	if l.implicit {
		return 1 + l.alpha*value, l.alpha * value
	}
	target := tA + tB*(value-l.cut)
	if target > 1 {
		target = 1
	} else if target < tLo {
		target = tLo
	}
	w = l.alpha * (1 + wB*(target-1))
	return (1 + w) * target, w
}

// trust returns the share of a miss that the outlier term does not take.
func trust(miss float32) float32 {
	size := float32(math.Abs(float64(miss)))
	if size <= outlierFrom {
		return 1
	}
	return outlierFrom * max(outlierTo-size, 0) / ((outlierTo - outlierFrom) * size)
}

// robustCost returns the least of ½(miss − s)² plus the penalty on s.
func robustCost(miss float32) float32 {
	size := min(float32(math.Abs(float64(miss))), outlierTo)
	over := max(size-outlierFrom, 0)
	return size*size/2 - over*over*outlierTo/(2*(outlierTo-outlierFrom))
}

// terms returns t and w for a row's entries, with the other side's biases taken off.
func (l loss) terms(s *scratch, index []int32, values, otherBias []float32) (t, w []float32) {
	t = grown(&s.targets, len(index))
	if l.interest {
		w = grown(&s.weights, len(index))
		for e, value := range values {
			t[e], w[e] = l.pick(value)
		}
		return t, w
	}
	for e, other := range index {
		t[e] = values[e] - otherBias[other]
	}
	return t, s.constant(len(index), 1)
}

// descent replaces a row's products in x by t − wx, which is minus the sparse
// part of the gradient, and returns the row's loss.
func (l loss) descent(x []float32, index []int32, values []float32, bias float32, otherBias []float32) (sum float64) {
	switch {
	case l.interest:
		for e, value := range values {
			t, w := l.pick(value)
			sum += float64(x[e]*(w*x[e]/2-t) + t*t/(2+2*w))
			x[e] = t - w*x[e]
		}
	case l.robust:
		for e, other := range index {
			miss := values[e] - bias - otherBias[other] - x[e]
			sum += float64(robustCost(miss))
			x[e] = miss * trust(miss)
		}
	default:
		for e, other := range index {
			x[e] = values[e] - bias - otherBias[other] - x[e]
			sum += float64(x[e] * x[e])
		}
		sum /= 2
	}
	return sum
}
