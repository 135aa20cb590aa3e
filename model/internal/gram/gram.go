// Package gram factorizes a tall matrix a from aᵀ·a alone. That is small, and a
// sum over a's rows, which may therefore lie on several machines.
package gram

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// QR is the small side of a = Q·R. The orthonormal Q is a times the right inverse of R.
type QR struct {
	Rank, Cols int

	minPivot   float64   // relative to its column's length, so between 0 and 1
	r, inverse []float64 // row by row
}

// R returns an entry of R, which is Rank × Cols, and triangular but for the pivoting.
func (qr QR) R(i, j int) float64 { return qr.r[i*qr.Cols+j] }

// Inverse returns an entry of R's right inverse, which is Cols × Rank.
func (qr QR) Inverse(i, j int) float64 { return qr.inverse[i*qr.Rank+j] }

// NeedsSecondPass reports whether Q should be factorized again. One pass loses
// orthogonality with the square of the condition number.
func (qr QR) NeedsSecondPass() bool { return qr.Rank > 0 && qr.minPivot < 0.1 }

// CholeskyQR factorizes aᵀ·a = Rᵀ·R with pivoting, and changes it. Columns that depend on
// the others, as far as float32 can tell, are dropped. A matrix that is not finite has rank 0.
func CholeskyQR(gram *mat.SymDense) QR {
	const dependentBelow = 1e-5 // a column with a smaller squared pivot is dropped
	n := gram.SymmetricDim()
	lengths, finite := normalize(gram.RawSymmetric())
	if n == 0 || !finite {
		return QR{Cols: n}
	}
	order := make([]int, n) // the factor's column j is a's column order[j]
	factor, rank, _ := lapack64.Pstrf(gram.RawSymmetric(), order, dependentBelow, make([]float64, 2*n))
	if rank == 0 {
		return QR{Cols: n}
	}

	last := rank - 1
	qr := QR{
		Rank:     rank,
		Cols:     n,
		minPivot: factor.Data[last*n+last],
		r:        make([]float64, rank*n),
		inverse:  make([]float64, n*rank),
	}
	for i := range rank {
		for j := i; j < n; j++ {
			qr.r[i*n+order[j]] = factor.Data[i*n+j] * lengths[order[j]]
		}
	}
	// Invert the factor's leading rank × rank block, in place.
	lapack64.Trtri(blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: rank, Stride: n, Data: factor.Data})
	for i := range rank {
		for j := i; j < rank; j++ {
			qr.inverse[order[i]*rank+j] = factor.Data[i*n+j] / lengths[order[i]]
		}
	}
	return qr
}

// normalize rescales a Gram matrix, in place, to that of columns of length 1.
// It returns the columns' lengths, and whether all are finite in float32.
func normalize(gram blas64.Symmetric) (lengths []float64, finite bool) {
	const tiny = 1e-18 // keeps a column of zeros from dividing by zero
	n := gram.N
	lengths = make([]float64, n)
	for i := range lengths {
		lengths[i] = math.Sqrt(max(gram.Data[i*n+i], 0)) + tiny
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

// Spectrum returns a's singular values, descending, and the entries of its right singular vectors.
func Spectrum(gram *mat.SymDense) (sigma []float64, vector func(i, k int) float64) {
	squares, vectors := decompose(gram, lapack.EVCompute)
	if squares == nil {
		return nil, nil
	}
	last := vectors.N - 1
	return roots(squares), func(i, k int) float64 { return vectors.Data[i*vectors.Stride+last-k] }
}

// SingularValues is Spectrum without the vectors, which take most of its time.
func SingularValues(gram *mat.SymDense) []float64 {
	squares, _ := decompose(gram, lapack.EVNone)
	if squares == nil {
		return nil
	}
	return roots(squares)
}

// decompose returns the ascending eigenvalues, or nil if it fails, and the vectors as columns.
// It is mat.EigenSym with padded rows. LAPACK walks down columns, and with a stride of 256
// they all fall in a few sets of the cache, which takes five times as long.
func decompose(gram *mat.SymDense, job lapack.EVJob) (values []float64, vectors blas64.Symmetric) {
	if !canDecompose(gram) {
		return nil, vectors
	}
	from := gram.RawSymmetric()
	n, stride := from.N, from.N|1
	vectors = blas64.Symmetric{N: n, Stride: stride, Uplo: from.Uplo, Data: make([]float64, n*stride)}
	for i := range n {
		copy(vectors.Data[i*stride:], from.Data[i*from.Stride:][:n])
	}
	values = make([]float64, n)
	var workLength [1]float64
	lapack64.Syev(job, vectors, values, workLength[:], -1)
	work := make([]float64, int(workLength[0]))
	if !lapack64.Syev(job, vectors, values, work, len(work)) {
		return nil, vectors
	}
	return values, vectors
}

func canDecompose(gram *mat.SymDense) bool {
	if gram.IsEmpty() {
		return false
	}
	trace := mat.Trace(gram)
	return !math.IsNaN(trace) && !math.IsInf(trace, 0)
}

// roots turns ascending eigenvalues into descending singular values. It drops
// those below a thousandth of the first, which squares in float32 cannot resolve.
func roots(squares []float64) (sigma []float64) {
	const resolution = 1e-6
	floor := max(0, resolution*squares[len(squares)-1])
	for _, square := range slices.Backward(squares) {
		if square > floor {
			sigma = append(sigma, math.Sqrt(square))
		}
	}
	return sigma
}
