package gram

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/internal/kernel"
)

// blockRows is how many rows may be summed in float32 before the sum must move to float64.
const blockRows = 2048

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

// SumBlocks returns the sums, of the given size, that add makes over so many rows, a block at a time. They live in buffer.
// each runs tasks in parallel. The blocks depend on the number of rows alone, so the threads cannot change the result.
func SumBlocks(
	each func(tasks int, do func(worker, task int)), buffer *[]float64, rows, size int,
	add func(worker int, sums []float64, from, to int),
) []float64 {
	const maxParts, minPartRows = 16, 1024
	parts := min(maxParts, max(1, rows/minPartRows))
	*buffer = append((*buffer)[:0], make([]float64, parts*size)...)
	sums := *buffer
	each(parts, func(worker, part int) {
		end := rows * (part + 1) / parts
		for from := rows * part / parts; from < end; from += blockRows {
			add(worker, sums[part*size:][:size], from, min(end, from+blockRows))
		}
	})
	total := sums[:size]
	for part := 1; part < parts; part++ {
		for i, value := range sums[part*size:][:size] {
			total[i] += value
		}
	}
	return total
}

// AddProduct adds aᵀ·b to sums, row by row with b's stride. a and b have at most
// blockRows rows, and partial is an aligned buffer as long as sums.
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
