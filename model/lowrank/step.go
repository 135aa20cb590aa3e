package lowrank

import (
	"math/rand/v2"

	"fancl/model/dense"
	"fancl/model/penalty"
)

// Operator is a matrix that is known only by its products with tall matrices.
type Operator interface {
	// Mul returns A·x as a new matrix.
	Mul(team *dense.Team, x dense.Matrix) dense.Matrix
	// TMul returns Aᵀ·x as a new matrix.
	TMul(team *dense.Team, x dense.Matrix) dense.Matrix
}

// GradientStep is the matrix Keep·X + Length·Descent, which is never formed.
// With a sparse Descent it is the "sparse plus low-rank" of FaNCL, Section III-E.
type GradientStep struct {
	X            Factors
	Descent      Operator
	Keep, Length float64
}

// Mul implements [Operator].
func (g GradientStep) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	product := g.Descent.Mul(team, x)
	product.Scale(g.Length)
	g.addLowRank(team, product, g.X.U, g.X.V, x)
	return product
}

// TMul implements [Operator].
func (g GradientStep) TMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	product := g.Descent.TMul(team, x)
	product.Scale(g.Length)
	g.addLowRank(team, product, g.X.V, g.X.U, x)
	return product
}

// addLowRank adds Keep·left·diag(Sigma)·rightᵀ·x to dst.
func (g GradientStep) addLowRank(team *dense.Team, dst, left, right, x dense.Matrix) {
	weights := make([]float32, len(g.X.Sigma))
	for k, sigma := range g.X.Sigma {
		weights[k] = float32(g.Keep * sigma)
	}
	coefficients := team.TMul(right, x)
	coefficients.ScaleRows(weights)
	team.MulAdd(dst, left, coefficients)
}

// Step is FaNCL's inexact proximal step (Algorithm 2, lines 9 to 17), which
// [FaNCL], [RobustPCA] and the recommender share. It needs no SVD of anything
// wider than its start.
type Step struct {
	Penalty penalty.Penalty
	Length  float64 // by which the penalty is multiplied
	Powers  int     // iterations of the power method, 1 or more
	MaxRank int     // if positive, the most singular values to keep
}

// Take applies the penalty's proximal map to z, projected on the subspace that
// the power method finds from the columns of start. That is exact once the
// subspace holds every singular vector above the penalty's threshold
// (FaNCL, Proposition III.3). It also returns all the right singular vectors of
// the projection, to start another attempt from.
func (s Step) Take(team *dense.Team, z Operator, start dense.Matrix) (x Factors, rightVectors dense.Matrix) {
	q, projected := s.powerMethod(team, z, start)

	// The SVD of Qᵀ·Z (line 10). Its left vectors are the right ones of Zᵀ·Q.
	sigma, rotation := team.Spectrum(projected)
	x.Sigma = s.shrink(sigma)
	rank := len(x.Sigma)
	x.U = team.Mul(q, rotation.Columns(rank))

	// V = Zᵀ·Q·rotation·diag(sigma)⁻¹
	rotation.ScaleColumns(func(k int) float64 { return 1 / sigma[k] })
	rightVectors = team.Mul(projected, rotation)
	x.V = rightVectors.Columns(rank)
	return x, rightVectors
}

// powerMethod returns an orthonormal Q near z's leading left singular vectors,
// and Zᵀ·Q (FaNCL, Algorithm 1).
func (s Step) powerMethod(team *dense.Team, z Operator, start dense.Matrix) (q, projected dense.Matrix) {
	for power := range max(s.Powers, 1) {
		if power > 0 {
			start = team.Orthonormalize(projected) // or float32 would lose the small directions
		}
		q = team.Orthonormalize(z.Mul(team, start))
		projected = z.TMul(team, q)
	}
	return q, projected
}

// shrink applies the proximal map, FaNCL's equation (2), to the descending
// singular values that exceed the threshold γ.
func (s Step) shrink(sigma []float64) []float64 {
	if s.MaxRank > 0 && len(sigma) > s.MaxRank {
		sigma = sigma[:s.MaxRank]
	}
	var kept []float64
	for i, value := range sigma {
		if value <= s.Penalty.Threshold(i, s.Length) {
			break
		}
		if shrunk := s.Penalty.Prox(i, value, s.Length); shrunk > 0 {
			kept = append(kept, shrunk)
		}
	}
	return kept
}

// Explore returns up to n orthonormal directions, at right angles to x.V, along
// which the part of a that lies off x's subspaces is largest. Offering them to
// a [Step] lets the rank grow.
func Explore(team *dense.Team, a Operator, x Factors, n, powers int, random *rand.Rand) dense.Matrix {
	right := orthonormalComplement(team, dense.Random(x.V.Rows, n, random), x.V)
	for range powers {
		left := orthonormalComplement(team, a.Mul(team, right), x.U)
		right = orthonormalComplement(team, a.TMul(team, left), x.V)
	}
	return right
}
