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
	const wellConditioned = 0.1
	_, inverse, leastPivot := t.cholesky(a)
	q := t.Mul(a, inverse)
	if leastPivot < wellConditioned {
		_, inverse, _ = t.cholesky(q)
		q = t.Mul(q, inverse)
	}
	return q
}

// cholesky returns r and its right inverse, such that a·inverse is orthonormal
// and a = (a·inverse)·r. Pivots are relative to their columns' lengths.
func (t *Team) cholesky(a Matrix) (r, inverse Matrix, leastPivot float64) {
	const dependent = 1e-5 // squared pivot
	n := a.Cols
	if n == 0 {
		return Matrix{}, Matrix{}, 1
	}
	gram, lengths := t.Gram(a).RawSymmetric(), make([]float64, n)
	for i := range lengths {
		lengths[i] = math.Sqrt(gram.Data[i*n+i]) + 1e-18
		if !(lengths[i] <= math.MaxFloat32) {
			return New(0, n), New(n, 0), 1
		}
	}
	for i := range n {
		for j := i; j < n; j++ {
			gram.Data[i*n+j] /= lengths[i] * lengths[j]
		}
	}
	order := make([]int, n)
	factor, rank, _ := lapack64.Pstrf(gram, order, dependent, make([]float64, 2*n))
	r, inverse = New(rank, n), New(n, rank)
	if rank == 0 {
		return r, inverse, 1
	}
	leastPivot = factor.Data[(rank-1)*(n+1)]
	for i := range rank {
		for j := i; j < n; j++ {
			r.Row(i)[order[j]] = float32(factor.Data[i*n+j] * lengths[order[j]])
		}
	}
	lapack64.Trtri(blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: rank, Stride: n, Data: factor.Data})
	for i := range rank {
		for j := i; j < rank; j++ {
			inverse.Row(order[i])[j] = float32(factor.Data[i*n+j] / lengths[order[i]])
		}
	}
	return r, inverse, leastPivot
}

// Spectrum returns a's singular values, descending, and its right singular
// vectors. It works on aᵀa, so it drops values below a thousandth of the first.
func (t *Team) Spectrum(a Matrix) (sigma []float64, v Matrix) {
	const resolution = 1e-6
	n := a.Cols
	if n == 0 {
		return nil, Matrix{}
	}
	var eigen mat.EigenSym
	gram := t.Gram(a)
	if !(mat.Trace(gram) <= math.MaxFloat64) || !eigen.Factorize(gram, true) {
		return nil, New(n, 0)
	}
	squares := eigen.RawValues()
	for k := n - 1; k >= 0 && squares[k] > resolution*squares[n-1]; k-- {
		sigma = append(sigma, math.Sqrt(squares[k]))
	}
	vectors := eigen.RawQ()
	return sigma, FromFunc(n, len(sigma), func(i, k int) float64 { return vectors.At(i, n-1-k) })
}

// ProductSVD returns the singular values of p·qᵀ, without forming it, and the
// small matrices that turn the factors into its singular vectors: U = p·toU
// and V = q·toV.
func (t *Team) ProductSVD(p, q Matrix) (toU Matrix, sigma []float64, toV Matrix) {
	rp, inverseP, _ := t.cholesky(p)
	rq, inverseQ, _ := t.cholesky(q)
	core := t.Mul(rp, rq.T())
	sigma, v := t.Spectrum(core)
	u := t.Mul(core, v)
	u.ScaleColumns(func(k int) float64 { return 1 / sigma[k] })
	return t.Mul(inverseP, u), sigma, t.Mul(inverseQ, v)
}
