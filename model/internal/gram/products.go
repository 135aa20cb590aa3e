package gram

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/internal/kernel"
)

// Float32Rows is how many rows may be summed in float32 before the sum must move to float64.
const Float32Rows = 2048

// Tall has the layout of a dense.Matrix, which converts to it.
type Tall struct {
	Rows, Cols int
	Data       []float32
}

// Shape says which entries of aᵀ·b are needed.
type Shape int

// The shapes.
const (
	Full  Shape = iota
	Upper       // the triangle of a symmetric product; the other entries are unspecified
)

// AddProduct adds aᵀ·b to sums, row by row with b's stride. a and b have at most
// Float32Rows rows, and partial is an aligned buffer as long as sums.
func AddProduct(sums []float64, partial []float32, a, b Tall, shape Shape) {
	if len(sums) == 0 {
		return
	}
	const tileRows = 64 // these stay in the first cache together
	band := a.Cols      // rows of the product that start at the same column
	if shape == Upper {
		band = kernel.Lanes
	}
	clear(partial)
	aStride, stride := kernel.Padded(a.Cols), kernel.Padded(b.Cols)
	for from := 0; from < a.Rows; from += tileRows {
		left, right := a.Data[from*aStride:], b.Data[from*stride:]
		for i := 0; i < a.Cols; i += band {
			transposed := kernel.Strided{Data: left[i:], Row: 1, Col: aStride}
			part := kernel.Shape{Rows: min(band, a.Cols-i), Depth: min(tileRows, a.Rows-from), Width: stride - i}
			kernel.MulAdd(partial[i*stride+i:], stride, transposed, right[i:], stride, part)
		}
	}
	for i, value := range partial {
		sums[i] += float64(value)
	}
}

// Symmetric returns the matrix of n columns whose upper triangle AddProduct has left in sums.
func Symmetric(n int, sums []float64) *mat.SymDense {
	symmetric := mat.NewSymDense(n, nil)
	for i := range n {
		row := symmetric.RawSymmetric().Data[i*n:][:n]
		copy(row[i:], sums[i*kernel.Padded(n)+i:])
	}
	return symmetric
}
