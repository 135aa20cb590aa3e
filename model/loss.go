package model

import "math"

// loss is what a model pays for each entry that has a rating: ½wx² − tx, plus a
// constant, where x is the model's value there. The interest model also pays
// ½x² for every cell of the matrix.
type loss struct {
	interest     bool
	robust       bool    // of the rating model
	alpha        float32 // of the interest model: an entry's weight beyond that of an empty cell
	implicit     bool
	worst, slope float32 // the lowest rating, and how fast the target rises from there
}

// A robust model sets aside none of a miss below outlierFrom, and all of one
// above outlierTo: the proximal map of the minimax concave penalty.
const outlierFrom, outlierTo = 1.2, 4

// pick returns the interest model's t and w for an entry of the given weight.
// Rating an item shows interest in its kind, unless the rating is near the worst there is.
func (l loss) pick(value, weight float32) (t, w float32) {
	if l.implicit {
		w = l.alpha * (1 + value) / 2
		return (1 + w) * weight, w
	}
	return (1 + l.alpha) * weight * min(1, l.slope*(value-l.worst)), l.alpha
}

func interestLoss(s *scale) loss {
	l := loss{interest: true, implicit: s.implicit, worst: s.standard(float32(s.low))}
	if gap := float32(s.cut) - l.worst; gap > 0 {
		l.slope = 3 / gap // full interest from a third of the way to liking
	} else { // every rating is liked
		l.worst, l.slope = l.worst-1, 2
	}
	return l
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

// terms returns t and w for a row's entries. others has a number for each row of
// the other side: its bias, or for the interest model its weight.
func (l loss) terms(s *scratch, r row, others []float32) (t, w []float32) {
	index, values := r.index, r.values
	t = grown(&s.targets, len(index))
	if l.interest {
		w = grown(&s.weights, len(index))
		for e, value := range values {
			t[e], w[e] = l.pick(value, r.weight*others[index[e]])
		}
		return t, w
	}
	for e, other := range index {
		t[e] = values[e] - others[other]
	}
	return t, s.constant(len(index), 1)
}

// descent replaces a row's products in x by t − wx, which is minus the sparse
// part of the gradient, and returns the row's loss.
func (l loss) descent(x []float32, index []int32, values []float32, own float32, others []float32) (sum float64) {
	switch {
	case l.interest:
		for e, value := range values {
			t, w := l.pick(value, own*others[index[e]])
			sum += float64(x[e]*(w*x[e]/2-t) + t*t/(2+2*w))
			x[e] = t - w*x[e]
		}
	case l.robust:
		for e, other := range index {
			miss := values[e] - own - others[other] - x[e]
			sum += float64(robustCost(miss))
			x[e] = miss * trust(miss)
		}
	default:
		for e, other := range index {
			x[e] = values[e] - own - others[other] - x[e]
			sum += float64(x[e] * x[e])
		}
		sum /= 2
	}
	return sum
}
