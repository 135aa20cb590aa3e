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

// Factors is the matrix U·diag(Sigma)·Vᵀ in float32, with U and V orthonormal.
type Factors struct {
	U, V  dense.Matrix
	Sigma []float64
}

// GradientStep is the matrix Keep·X + Length·Descent, which is never formed.
// With a sparse Descent it is the paper's "sparse plus low-rank".
type GradientStep struct {
	X            Factors
	Descent      Operator
	Keep, Length float64
}

// Mul implements [Operator].
func (g GradientStep) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return g.add(team, g.Descent.Mul(team, x), g.X.U, g.X.V, x)
}

// TMul implements [Operator].
func (g GradientStep) TMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return g.add(team, g.Descent.TMul(team, x), g.X.V, g.X.U, x)
}

func (g GradientStep) add(team *dense.Team, out, left, right, x dense.Matrix) dense.Matrix {
	out.Scale(g.Length)
	weights := make([]float32, len(g.X.Sigma))
	for k, sigma := range g.X.Sigma {
		weights[k] = float32(g.Keep * sigma)
	}
	small := team.TMul(right, x)
	small.ScaleRows(weights)
	team.MulAdd(out, left, small)
	return out
}

// Step is FaNCL's inexact proximal step, which [FaNCL], [RobustPCA] and the
// recommender share. It needs no SVD of anything wider than its start.
type Step struct {
	Penalty penalty.Penalty
	Length  float64 // by which the penalty is multiplied
	Powers  int     // iterations of the power method, 1 or more
	MaxRank int     // if positive, the most singular values to keep
}

// Take applies the penalty's proximal map to z, projected on the subspace that
// the power method finds from the columns of start. That is exact once the
// subspace holds every singular vector above the penalty's threshold. It also
// returns all the right singular vectors it saw, to start another try from.
func (s Step) Take(team *dense.Team, z Operator, start dense.Matrix) (x Factors, seen dense.Matrix) {
	var q, projected dense.Matrix
	for power := range max(s.Powers, 1) {
		if power > 0 {
			start = team.Orthonormalize(projected) // or float32 would lose the small directions
		}
		q = team.Orthonormalize(z.Mul(team, start))
		projected = z.TMul(team, q)
	}
	sigma, rotation := team.Spectrum(projected)
	for i, value := range sigma {
		if i == s.MaxRank && i > 0 || value <= s.Penalty.Threshold(i, s.Length) {
			break
		}
		if shrunk := s.Penalty.Prox(i, value, s.Length); shrunk > 0 {
			x.Sigma = append(x.Sigma, shrunk)
		}
	}
	x.U = team.Mul(q, rotation.Columns(len(x.Sigma)))
	rotation.ScaleColumns(func(k int) float64 { return 1 / sigma[k] })
	seen = team.Mul(projected, rotation)
	x.V = seen.Columns(len(x.Sigma))
	return x, seen
}

// Explore returns up to n orthonormal directions, at right angles to x.V, along
// which the part of a that lies off x's subspaces is largest. Offering them to
// a [Step] lets the rank grow.
func Explore(team *dense.Team, a Operator, x Factors, n, powers int, random *rand.Rand) dense.Matrix {
	off := func(m, basis dense.Matrix) dense.Matrix { return team.Orthonormalize(offSubspace(team, m, basis)) }
	directions := off(dense.Random(x.V.Rows, n, random), x.V)
	for range powers {
		directions = off(a.TMul(team, off(a.Mul(team, directions), x.U)), x.V)
	}
	return directions
}
