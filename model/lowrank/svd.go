package lowrank

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// SVD is the matrix U·diag(Sigma)·Vᵀ. It implements [mat.Matrix], so a result
// can be read entry by entry or be the start of another run.
type SVD struct {
	// U and V have orthonormal columns. They are nil at rank 0.
	U, V *mat.Dense
	// Sigma is positive and descending.
	Sigma []float64

	rows, cols int // only needed at rank 0
}

// Rank returns the number of singular values.
func (s SVD) Rank() int { return len(s.Sigma) }

// Dims returns the number of rows and columns.
func (s SVD) Dims() (rows, cols int) {
	if s.U == nil || s.V == nil {
		return s.rows, s.cols
	}
	return s.U.RawMatrix().Rows, s.V.RawMatrix().Rows
}

// At returns one entry, in time proportional to the rank.
func (s SVD) At(i, j int) float64 {
	if s.Rank() == 0 {
		return 0
	}
	u, v := s.U.RawRowView(i), s.V.RawRowView(j)
	sum := 0.0
	for k, sigma := range s.Sigma {
		sum += u[k] * sigma * v[k]
	}
	return sum
}

// T returns the transpose, which shares the factors.
func (s SVD) T() mat.Matrix { return s.transposed() }

func (s SVD) transposed() SVD {
	return SVD{U: s.V, V: s.U, Sigma: s.Sigma, rows: s.cols, cols: s.rows}
}

// Dense multiplies the factors out.
func (s SVD) Dense() *mat.Dense {
	rows, cols := s.Dims()
	product := mat.NewDense(rows, cols, nil)
	if s.Rank() > 0 {
		var scaled mat.Dense
		scaled.Apply(func(_, k int, u float64) float64 { return u * s.Sigma[k] }, s.U)
		product.Mul(&scaled, s.V.T())
	}
	return product
}

// decompose returns a solver's start as an SVD. A nil start is the zero matrix.
func decompose(start mat.Matrix, rows, cols int) (SVD, error) {
	if start == nil {
		return SVD{rows: rows, cols: cols}, nil
	}
	// A result of this package is known to be finite, and may be too large to
	// look at entry by entry. Only those have the rows field set.
	x, isSVD := start.(SVD)
	isResult := isSVD && x.rows > 0
	if !isResult {
		if err := checkMatrix("the start", start); err != nil {
			return SVD{}, err
		}
	}
	if r, c := start.Dims(); r != rows || c != cols {
		return SVD{}, fmt.Errorf("lowrank: the start is %d×%d but the problem is %d×%d", r, c, rows, cols)
	}
	if isResult {
		return x, nil
	}
	return shrinkSVD(start, func(_ int, sigma float64) float64 { return sigma })
}
