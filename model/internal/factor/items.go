package factor

import (
	"math"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// ItemFactors is the item side of a rating model or an interest model: all that
// is needed to solve a user, and to start another fit. It holds nothing about
// any one user, and is immutable.
//
// Its vectors are whitened, as are the users' that it solves. With a user's x,
//
//	standard rating = x·Basis[item] + Bias(item)
//	interest        = x·Basis[item] × Gain(item)
//
// The last row stands for an item that the model has not seen.
type ItemFactors struct {
	Settings Settings

	system rowSystem // of a user
	ridge  []float64 // as in Fit
	tau    float64   // as in Fit
	gains  []float32 // of the interest model

	// Of the rating model: a user's center is their row of Z times regression.
	pattern    dense.Matrix
	norms      patternNorms
	regression dense.Matrix
}

// FromVectors returns an interest model with the given item vectors. It can be scanned, but solves no user.
func FromVectors(vectors dense.Matrix) *ItemFactors {
	return &ItemFactors{system: rowSystem{basis: vectors}, gains: Repeat(1, vectors.Rows)}
}

// Loss returns the loss to which it was fitted.
func (it *ItemFactors) Loss() Loss { return it.system.loss }

// Basis returns the items' vectors, which must not be changed.
func (it *ItemFactors) Basis() dense.Matrix { return it.system.basis }

// Rank returns the number of factors, without the bias.
func (it *ItemFactors) Rank() int { return len(it.ridge) }

// Bias returns an item's bias in a rating model.
func (it *ItemFactors) Bias(item int32) float32 { return it.system.levels[item] }

// Gain returns the factor on an item's products. It is 1 in a rating model.
func (it *ItemFactors) Gain(item int32) float32 {
	if it.gains == nil {
		return 1
	}
	return it.gains[item]
}

// findGains undoes the interest model's item weights, as far as Settings.Restore says.
func (it *ItemFactors) findGains() {
	if !it.system.loss.Interest {
		return
	}
	it.gains = make([]float32, len(it.system.levels))
	for item, weight := range it.system.levels {
		if it.Settings.Restore == 1 {
			it.gains[item] = 1 / weight
		} else {
			it.gains[item] = float32(math.Pow(float64(weight), -it.Settings.Restore))
		}
	}
}

// ScoringBasis returns the items' vectors times their gains, which must not be changed.
func (it *ItemFactors) ScoringBasis() dense.Matrix {
	if it.gains == nil {
		return it.system.basis
	}
	return scaledRows(it.system.basis, it.gains)
}

// Predict returns a rating model's standard rating of an item for the user x.
// It equals, to the bit, what kernel.Dots gives for many items at once.
func (it *ItemFactors) Predict(x []float32, item int32) float32 {
	var product [1]float32
	kernel.Dots(product[:], x, it.system.basis.Data, []int32{item})
	return product[0] + it.system.levels[item]
}

// Interests sets out[e] to an interest model's score of items[e] for the user x.
func (it *ItemFactors) Interests(out, x []float32, items []int32) {
	kernel.Dots(out, x, it.system.basis.Data, items)
	for e, item := range items {
		out[e] *= it.gains[item]
	}
}

// SolveUser returns the vector of a user who gave the standard values to the items.
func (it *ItemFactors) SolveUser(s *Scratch, items []int32, values []float32) []float32 {
	x := kernel.Aligned(it.system.basis.Stride())
	it.solveUser(s, x, items, s.valuesOf(values), fullEffort)
	return x
}

func (it *ItemFactors) solveUser(s *Scratch, x []float32, items []int32, values []corpus.Value, e effort) {
	r := it.userRow(s, items, values)
	copy(x, r.center)
	it.system.solve(s, x, r, e)
}

// userRow returns a user's row, at weight 1. Its center lives in s.
func (it *ItemFactors) userRow(s *Scratch, items []int32, values []corpus.Value) row {
	width := it.system.basis.Stride()
	buffer := s.center.Take(width + it.pattern.Stride())
	clear(buffer)
	r := row{piece: piece{index: items, values: values}, center: buffer[:width], d: 1, weight: 1}
	if !it.system.loss.Interest {
		z := buffer[width:]
		kernel.Gather(z, it.pattern.Data, items, s.ones(len(items)))
		r.d = it.norms.normalize(z, len(items))
		kernel.Gather(r.center, it.regression.Data, firstRows[:len(z)], z)
	}
	return r
}

// Contributions returns what each of a user's ratings adds to their product with
// target, times scale. The row solve is linear in the targets t: with H its
// Hessian, entry e adds t[e]·q[e]ᵀH⁻¹q[target].
func (it *ItemFactors) Contributions(
	s *Scratch, items []int32, values []float32, target int32, scale float32,
) []float32 {
	system := &it.system
	r := it.userRow(s, items, s.valuesOf(values))
	t, w := system.loss.terms(s, r.piece, r.weight, system.levels)

	// With no targets and q[target]/d as the center, the solve gives H⁻¹q[target].
	kernel.Axpby(1/r.d, system.basis.Row(int(target)), 0, r.center)
	leverage := kernel.Aligned(len(r.center))
	shares := make([]float32, len(t))
	system.conjugateGradients(s, leverage, r, shares, w, fullEffort)

	kernel.Dots(shares, leverage, system.basis.Data, items)
	for e := range shares {
		shares[e] *= scale * t[e]
	}
	return shares
}

// Remap returns the factors for other item numbers and another scale, with the
// same predictions as before. from[i] is the old number of item i.
func (it *ItemFactors) Remap(from []int32, oldScale, newScale *corpus.Scale) *ItemFactors {
	out := *it
	out.system.basis = selectRows(it.system.basis, from)
	stretch, shift := 1.0, 0.0
	if it.system.loss.Interest {
		out.system.loss = InterestLoss(newScale).withAlpha(it.Settings.Alpha)
	} else {
		stretch = oldScale.Spread / newScale.Spread
		shift = (oldScale.Mean - newScale.Mean) / newScale.Spread
		out.pattern = selectRows(it.pattern, from)
		out.regression = clone(it.regression)
		out.regression.Scale(stretch)
	}
	out.system.levels = make([]float32, len(from))
	for i, source := range from {
		out.system.levels[i] = float32(stretch*float64(it.system.levels[source]) + shift)
	}
	out.findGains()
	return &out
}

// Finite reports whether no number is NaN or infinite. Nil factors are finite.
func (it *ItemFactors) Finite() bool {
	if it == nil {
		return true
	}
	system := &it.system
	arrays := [][]float32{
		system.basis.Data, system.levels, system.r.Data, system.rInverse.Data, it.regression.Data, it.pattern.Data,
	}
	for _, values := range arrays {
		for _, value := range values {
			if !corpus.IsFinite(value) {
				return false
			}
		}
	}
	return true
}
