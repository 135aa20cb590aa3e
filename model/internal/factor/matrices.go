package factor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// Repeat returns n copies of value.
func Repeat(value float32, n int) []float32 { return slices.Repeat([]float32{value}, n) }

// Norm returns the Euclidean length of a padded vector.
func Norm(x []float32) float32 { return float32(math.Sqrt(float64(kernel.Dot(x, x)))) }

// firstRows is 0, 1, 2, …: the index with which kernel.Gather reads every row of a small matrix.
var firstRows = ascending(maxPatternCols)

func ascending(n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}

// rowTimes returns x·m as a padded row. A nil x is zero.
func rowTimes(x []float32, m dense.Matrix) []float32 {
	out := make([]float32, m.Stride())
	if x != nil {
		kernel.Gather(out, m.Data, ascending(m.Rows), x)
	}
	return out
}

// appendColumn returns [m, column].
func appendColumn(m dense.Matrix, column []float32) dense.Matrix {
	out := m.Columns(m.Cols + 1)
	for i := range m.Rows {
		out.Row(i)[m.Cols] = column[i]
	}
	return out
}

// clone returns a copy of m.
func clone(m dense.Matrix) dense.Matrix { return m.Columns(m.Cols) }

// scaledRows returns diag(factors)·m as a new matrix.
func scaledRows(m dense.Matrix, factors []float32) dense.Matrix {
	out := clone(m)
	out.ScaleRows(factors)
	return out
}

// firstColumns returns m without its later columns, which must be zero. It shares m's storage if it can.
func firstColumns(m dense.Matrix, n int) dense.Matrix {
	if kernel.Padded(n) != m.Stride() {
		return m.Columns(n)
	}
	m.Cols = n
	return m
}

func addFloats(sums []float64, values []float32) {
	for i, value := range values {
		sums[i] += float64(value)
	}
}

func toFloat32(values []float64) []float32 {
	rounded := kernel.Aligned(len(values))
	for i, value := range values {
		rounded[i] = float32(value)
	}
	return rounded
}

// countTable holds a function of a row's count for the small counts, which are most, as a power takes long.
type countTable struct {
	of     func(count int) float64
	values [256]float64
}

func newCountTable(of func(count int) float64) *countTable {
	t := &countTable{of: of}
	for count := range t.values {
		t.values[count] = of(count)
	}
	return t
}

func (t *countTable) at(count int) float64 {
	if count < len(t.values) {
		return t.values[count]
	}
	return t.of(count)
}

// selectRows returns the matrix whose row i is row from[i] of m.
func selectRows(m dense.Matrix, from []int32) dense.Matrix {
	out := dense.New(len(from), m.Cols)
	for i, source := range from {
		copy(out.Row(i), m.Row(int(source)))
	}
	return out
}

// cholesky returns the upper triangular R with RᵀR = gram + diag(ridge), and its
// inverse. It changes gram. If there is no such R, both are NaN, so that the fit
// is refused as not finite.
func cholesky(gram *mat.SymDense, ridge func(k int) float64) (r, inverse dense.Matrix) {
	const margin = 1e-6 // or rounding could make a float32 Gram matrix indefinite
	n := gram.SymmetricDim()
	for k := range n {
		gram.SetSym(k, k, gram.At(k, k)*(1+margin)+ridge(k))
	}
	var factorization mat.Cholesky
	positiveDefinite := factorization.Factorize(gram)
	if !positiveDefinite {
		nan := dense.FromFunc(n, n, func(int, int) float64 { return math.NaN() })
		return nan, nan
	}
	var upper, inverted mat.TriDense
	factorization.UTo(&upper)
	_ = inverted.InverseTri(&upper) // the error only warns of a high condition number
	return dense.FromFunc(n, n, upper.At), dense.FromFunc(n, n, inverted.At)
}
