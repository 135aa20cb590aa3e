package dense

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// Orthonormalize returns an orthonormal basis of a's columns, by Cholesky-QR.
// Columns that depend on the others, as far as float32 can tell, are dropped.
func (t *Team) Orthonormalize(a Matrix) Matrix {
	// One pass loses orthogonality with the square of the condition number.
	const wellConditionedPivot = 0.1
	qr := t.choleskyQR(a)
	q := t.Mul(a, qr.inverse)
	if qr.minPivot < wellConditionedPivot {
		q = t.Mul(q, t.choleskyQR(q).inverse)
	}
	return q
}

// qrFactor is the small side of a = Q·r. The orthonormal Q is a·inverse.
type qrFactor struct {
	r        Matrix  // rank × columns; triangular but for the pivoting
	inverse  Matrix  // columns × rank; the right inverse of r
	minPivot float64 // relative to its column's length, so between 0 and 1
}

// choleskyQR factorizes aᵀ·a = rᵀ·r, with pivoting. A matrix that is not finite has rank 0.
func (t *Team) choleskyQR(a Matrix) qrFactor {
	const dependentBelow = 1e-5 // a column with a smaller squared pivot is dropped
	n := a.Cols
	if n == 0 {
		return qrFactor{minPivot: 1}
	}
	rankZero := qrFactor{r: New(0, n), inverse: New(n, 0), minPivot: 1}
	gram := t.Gram(a).RawSymmetric()
	lengths, finite := normalizeGram(gram)
	if !finite {
		return rankZero
	}
	order := make([]int, n) // the factor's column j is a's column order[j]
	factor, rank, _ := lapack64.Pstrf(gram, order, dependentBelow, make([]float64, 2*n))
	if rank == 0 {
		return rankZero
	}

	last := rank - 1
	qr := qrFactor{r: New(rank, n), inverse: New(n, rank), minPivot: factor.Data[last*n+last]}
	for i := range rank {
		for j := i; j < n; j++ {
			qr.r.Row(i)[order[j]] = float32(factor.Data[i*n+j] * lengths[order[j]])
		}
	}
	// Invert the factor's leading rank × rank block, in place.
	lapack64.Trtri(blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: rank, Stride: n, Data: factor.Data})
	for i := range rank {
		for j := i; j < rank; j++ {
			qr.inverse.Row(order[i])[j] = float32(factor.Data[i*n+j] / lengths[order[i]])
		}
	}
	return qr
}

// normalizeGram rescales a Gram matrix, in place, to that of columns of length
// 1. It returns the columns' lengths, and whether all are finite in float32.
func normalizeGram(gram blas64.Symmetric) (lengths []float64, finite bool) {
	const tiny = 1e-18 // keeps a column of zeros from dividing by zero
	n := gram.N
	lengths = make([]float64, n)
	for i := range lengths {
		lengths[i] = math.Sqrt(gram.Data[i*n+i]) + tiny
		if lengths[i] > math.MaxFloat32 || math.IsNaN(lengths[i]) {
			return nil, false
		}
	}
	for i := range n {
		for j := i; j < n; j++ {
			gram.Data[i*n+j] /= lengths[i] * lengths[j]
		}
	}
	return lengths, true
}

// Spectrum returns a's singular values, descending, and its right singular
// vectors. It works on aᵀa, so it drops values below a thousandth of the first.
func (t *Team) Spectrum(a Matrix) (sigma []float64, v Matrix) {
	const resolution = 1e-6 // of the squares, relative to the largest
	n := a.Cols
	if n == 0 {
		return nil, Matrix{}
	}
	gram := t.Gram(a)
	if trace := mat.Trace(gram); math.IsNaN(trace) || math.IsInf(trace, 1) {
		return nil, New(n, 0)
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(gram, true) {
		return nil, New(n, 0)
	}

	// gonum returns the eigenvalues, and their vectors, in ascending order.
	squares, vectors := eigen.RawValues(), eigen.RawQ()
	for k := n - 1; k >= 0 && squares[k] > resolution*squares[n-1]; k-- {
		sigma = append(sigma, math.Sqrt(squares[k]))
	}
	v = FromFunc(n, len(sigma), func(i, k int) float64 { return vectors.At(i, n-1-k) })
	return sigma, v
}

// ProductSVD returns the singular values of p·qᵀ, without forming it, and the
// small matrices that turn the factors into its singular vectors: U = p·toU
// and V = q·toV.
func (t *Team) ProductSVD(p, q Matrix) (toU Matrix, sigma []float64, toV Matrix) {
	// With p = Qp·Rp and q = Qq·Rq, the product has the singular values of Rp·Rqᵀ.
	left, right := t.choleskyQR(p), t.choleskyQR(q)
	core := t.Mul(left.r, right.r.T())
	sigma, v := t.Spectrum(core)
	u := t.Mul(core, v)
	u.ScaleColumns(func(k int) float64 { return 1 / sigma[k] })
	return t.Mul(left.inverse, u), sigma, t.Mul(right.inverse, v)
}
