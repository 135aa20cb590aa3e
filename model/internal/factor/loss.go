package factor

import (
	"math"

	"fancl/model/internal/corpus"
)

// Loss is what a model pays for each entry that has a rating: ½wx² − tx, plus a
// constant, where x is the model's value there, t its target and w its weight.
// The interest model also pays ½x² for every cell of the matrix.
type Loss struct {
	Interest bool // the loss is the interest model's, not the rating model's
	Robust   bool // the rating model also has a sparse outlier term

	// Only the interest model has the rest.
	implicit bool
	alpha    float32 // an entry's weight beyond that of an empty cell
	worst    float32 // in the standard unit: the lowest rating, or a weight of 0. Its target is 0
	slope    float32 // how fast the target rises from there
}

// RatingLoss returns the squared error, with or without an outlier term.
func RatingLoss(robust bool) Loss { return Loss{Robust: robust} }

// InterestLoss returns the interest model's loss for ratings on the given scale.
func InterestLoss(s *corpus.Scale) Loss {
	if s.Implicit && s.FullWeight == 0 {
		return Loss{Interest: true, implicit: true, worst: -1, slope: 1}
	}
	if s.Implicit {
		return Loss{Interest: true, implicit: true, slope: 1 / s.Standard(s.FullWeight)}
	}
	l := Loss{Interest: true, worst: s.Standard(float32(s.Low))}
	if gap := float32(s.Cut) - l.worst; gap > 0 {
		l.slope = 3 / gap // full interest from a third of the way to liking
	} else { // every rating is liked, and has full interest
		l.worst--
		l.slope = 2
	}
	return l
}

// withAlpha returns l with the weight of an entry set.
func (l Loss) withAlpha(alpha float64) Loss {
	l.alpha = float32(alpha)
	return l
}

// ValueAimingAt returns the standard rating at which the interest model aims at a share of full interest.
func (l Loss) ValueAimingAt(share float32) float32 { return l.worst + share/l.slope }

// interestWeight returns the interest model's w for an entry.
func (l *Loss) interestWeight(value corpus.Value) float32 {
	if l.implicit {
		return l.alpha * (1 + value.Float()) / 2
	}
	return l.alpha
}

// interestAim returns the share of full interest that an entry stands for. Rating an
// item shows interest in its kind, unless the rating is near the worst there is, or the weight near 0.
func (l *Loss) interestAim(value corpus.Value) float32 {
	// Floats with the sign bit clear order as integers do, and this min has no branch to mispredict.
	const one = 0x3f800000
	bits := int32(math.Float32bits(l.slope * (value.Float() - l.worst)))
	return math.Float32frombits(uint32(min(bits, one)))
}

// The outlier term takes none of a residual below outlierFrom, and all of one
// above outlierTo. That is the proximal map of the minimax concave penalty.
const (
	outlierFrom = 1.2
	outlierTo   = 4
)

// InlierShare returns the share of a residual that the outlier term does not take.
func InlierShare(residual float32) float32 {
	size := float32(math.Abs(float64(residual)))
	if size <= outlierFrom {
		return 1
	}
	return outlierFrom * max(outlierTo-size, 0) / ((outlierTo - outlierFrom) * size)
}

// robustCost returns the minimum over s of ½(residual − s)² plus the penalty on s.
func robustCost(residual float32) float32 {
	size := min(float32(math.Abs(float64(residual))), outlierTo)
	over := max(size-outlierFrom, 0)
	return size*size/2 - over*over*outlierTo/(2*(outlierTo-outlierFrom))
}

// weights returns w for some entries, in s.
func (l *Loss) weights(s *Scratch, values []corpus.Value) []float32 {
	if !l.Interest {
		return s.ones(len(values))
	}
	if !l.implicit {
		return s.alphas.take(l.alpha, len(values))
	}
	w := s.weights.Take(len(values))
	for e, value := range values {
		w[e] = l.interestWeight(value)
	}
	return w
}

// terms returns t and w for a piece's entries, in s. weight is the interest model's
// factor on the row's targets, and levels are those of the other side's rows.
func (l *Loss) terms(s *Scratch, r piece, weight float32, levels []float32) (t, w []float32) {
	t, w = s.targets.Take(len(r.index)), l.weights(s, r.values)
	t, values := t[:len(r.index)], r.values[:len(r.index)]
	r.prefetchLevels(levels)
	switch {
	case l.Interest:
		for e, other := range r.index {
			t[e] = (1 + w[e]) * weight * levels[other] * l.interestAim(values[e])
		}
	default:
		for e, other := range r.index {
			t[e] = values[e].Float() - levels[other]
		}
	}
	return t, w
}

// descent returns a piece's loss, and replaces its products in x by t − wx, which is minus the
// sparse part of the gradient. level is the row's own, and levels are those of the other side.
func (l *Loss) descent(x []float32, r piece, level float32, levels []float32) (sum float64) {
	x, values := x[:len(r.index)], r.values[:len(r.index)]
	r.prefetchLevels(levels)
	switch {
	case l.Interest:
		for e, other := range r.index {
			w, aim := l.interestWeight(values[e]), level*levels[other]*l.interestAim(values[e])
			t := (1 + w) * aim
			sum += float64(x[e]*(w*x[e]/2-t) + t*aim/2)
			x[e] = t - w*x[e]
		}
	case l.Robust:
		for e, other := range r.index {
			residual := values[e].Float() - level - levels[other] - x[e]
			sum += float64(robustCost(residual))
			x[e] = residual * InlierShare(residual)
		}
	default:
		for e, other := range r.index {
			residual := values[e].Float() - level - levels[other] - x[e]
			sum += float64(residual * residual)
			x[e] = residual
		}
		sum /= 2
	}
	return sum
}
