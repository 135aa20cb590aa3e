package lowrank

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
)

// Factors is the matrix U·diag(Sigma)·Vᵀ in float32, with U and V orthonormal.
type Factors struct {
	U, V  dense.Matrix
	Sigma []float64
}

// factors rounds the singular vectors to float32.
func (s SVD) factors() Factors {
	rows, cols := s.Dims()
	if s.Rank() == 0 {
		return Factors{U: dense.New(rows, 0), V: dense.New(cols, 0)}
	}
	return Factors{
		U:     dense.FromFunc(rows, s.Rank(), s.U.At),
		V:     dense.FromFunc(cols, s.Rank(), s.V.At),
		Sigma: s.Sigma,
	}
}

// svd returns the same matrix in float64.
func (f Factors) svd() SVD {
	x := SVD{Sigma: f.Sigma, rows: f.U.Rows, cols: f.V.Rows}
	if len(f.Sigma) > 0 {
		x.U = toFloat64(f.U)
		x.V = toFloat64(f.V)
	}
	return x
}

func toFloat64(m dense.Matrix) *mat.Dense {
	out := mat.NewDense(m.Rows, m.Cols, nil)
	out.Apply(func(i, j int, _ float64) float64 { return m.At(i, j) }, out)
	return out
}

// squaredDistance returns ‖a − b‖² from the factors. The difference of norms
// that the paper uses would cancel in float32, so this splits the distance into
// its parts inside and outside the span of a.V.
func squaredDistance(team *dense.Team, a, b Factors) float64 {
	// inside = (a − b)·a.V
	inside := scaledColumns(a.U, a.Sigma)
	overlap := team.TMul(b.V, a.V)
	overlap.Scale(-1)
	team.MulAdd(inside, scaledColumns(b.U, b.Sigma), overlap)

	// Only b has a part outside, and b.U does not change its norm.
	outside := scaledColumns(b.V, b.Sigma)
	projectOut(team, outside, a.V)

	sum := 0.0
	for _, part := range []dense.Matrix{inside, outside} {
		for _, value := range part.Data {
			sum += float64(value) * float64(value)
		}
	}
	return sum
}

// projectOut sets m to m − basis·basisᵀ·m, where basis is orthonormal.
func projectOut(team *dense.Team, m, basis dense.Matrix) {
	coefficients := team.TMul(basis, m)
	coefficients.Scale(-1)
	team.MulAdd(m, basis, coefficients)
}

// orthonormalComplement returns an orthonormal basis of the part of m that is
// orthogonal to basis. It overwrites m.
func orthonormalComplement(team *dense.Team, m, basis dense.Matrix) dense.Matrix {
	projectOut(team, m, basis)
	return team.Orthonormalize(m)
}

// scaledColumns returns m·diag(scales).
func scaledColumns(m dense.Matrix, scales []float64) dense.Matrix {
	scaled := clone(m)
	scaled.ScaleColumns(func(k int) float64 { return scales[k] })
	return scaled
}

func clone(m dense.Matrix) dense.Matrix { return m.Columns(m.Cols) }
