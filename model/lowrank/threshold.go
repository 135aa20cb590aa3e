package lowrank

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// GSVT returns the X that minimises ‖X - b‖²/2 + step·Σ p(σᵢ(X)), by applying
// p's proximal map to each singular value of b (GSVT, Theorem 1). It costs one
// full SVD.
func GSVT(b mat.Matrix, p penalty.Penalty, step float64) (SVD, error) {
	if err := checkPenalty(p); err != nil {
		return SVD{}, err
	}
	if step <= 0 || !isFinite(step) {
		return SVD{}, fmt.Errorf("lowrank: step must be positive and finite, not %v", step)
	}
	if err := checkMatrix("the matrix", b); err != nil {
		return SVD{}, err
	}
	return shrinkSVD(b, func(i int, sigma float64) float64 { return p.Prox(i, sigma, step) })
}

// ErrWeightOrder reports weights that fall. Shrinking each singular value by
// its weight is then not the minimiser.
var ErrWeightOrder = errors.New("lowrank: weights must not decrease")

// WeightedSVT returns the X that minimises ‖X - b‖²/2 + Σ weights[i]·σᵢ(X)
// (IRNN, equation (22)). It takes one weight for each of b's min(rows, cols)
// singular values. They must be 0 or more and must not decrease; +Inf removes a value.
func WeightedSVT(b mat.Matrix, weights []float64) (SVD, error) {
	if err := checkMatrix("the matrix", b); err != nil {
		return SVD{}, err
	}
	rows, cols := b.Dims()
	if want := min(rows, cols); len(weights) != want {
		return SVD{}, fmt.Errorf("lowrank: a %d×%d matrix needs %d weights, not %d", rows, cols, want, len(weights))
	}
	for i, w := range weights {
		if w < 0 || math.IsNaN(w) {
			return SVD{}, fmt.Errorf("lowrank: weight %d must be 0 or more, not %v", i, w)
		}
		if i > 0 && w < weights[i-1] {
			return SVD{}, fmt.Errorf("%w, but weight %d is %v after %v", ErrWeightOrder, i, w, weights[i-1])
		}
	}
	return shrinkSVD(b, func(i int, sigma float64) float64 { return sigma - weights[i] })
}

var errNoSVD = errors.New("lowrank: the SVD did not converge; check the data for extreme values")

// shrinkFunc maps the i-th largest singular value to its new value. It must keep their order.
type shrinkFunc func(i int, sigma float64) float64

// shrinkSVD maps the singular values of b through shrink and keeps those that
// stay positive. Only the vectors of the short side are accumulated, which
// saves a third of the time; the few that are kept give the long side.
func shrinkSVD(b mat.Matrix, shrink shrinkFunc) (SVD, error) {
	rows, cols := b.Dims()
	if rows < cols {
		x, err := shrinkSVD(b.T(), shrink)
		return x.transposed(), err
	}
	var svd mat.SVD
	if !svd.Factorize(b, mat.SVDThinV) {
		return SVD{}, errNoSVD
	}
	sigma := svd.Values(nil)
	x := SVD{Sigma: shrinkValues(sigma, rows, shrink), rows: rows, cols: cols}
	rank := x.Rank()
	if rank == 0 {
		return x, nil
	}

	// Dividing by a tiny singular value would spoil U's orthogonality.
	illConditioned := sigma[rank-1] < 1e-6*sigma[0]
	if illConditioned {
		if !svd.Factorize(b, mat.SVDThin) {
			return SVD{}, errNoSVD
		}
		x.U = leadingVectors(svd.UTo, rank)
		x.V = leadingVectors(svd.VTo, rank)
		return x, nil
	}

	// U = b·V·diag(sigma)⁻¹
	x.V = leadingVectors(svd.VTo, rank)
	x.U = new(mat.Dense)
	x.U.Mul(b, x.V)
	x.U.Apply(func(_, k int, value float64) float64 { return value / sigma[k] }, x.U)
	return x, nil
}

// shrinkValues shrinks the singular values of a matrix with the given rows. It
// stops at the first that is rounding error, or does not stay positive.
func shrinkValues(sigma []float64, rows int, shrink shrinkFunc) []float64 {
	const epsilon = 0x1p-52
	roundoff := epsilon * float64(rows) * sigma[0]
	var kept []float64
	for i, value := range sigma {
		shrunk := shrink(i, value)
		survives := shrunk > 0 && value > roundoff
		if !survives {
			break
		}
		kept = append(kept, shrunk)
	}
	return kept
}

// leadingVectors returns the first n columns of the matrix that extract stores.
func leadingVectors(extract func(dst *mat.Dense), n int) *mat.Dense {
	var all mat.Dense
	extract(&all)
	rows, _ := all.Dims()
	return mat.DenseCopyOf(all.Slice(0, rows, 0, n))
}
