package dense

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/internal/gram"
	"fancl/model/internal/kernel"
)

const (
	tileRows = 64  // rows of a tall operand that stay in the L1 cache together
	taskRows = 256 // rows in one task of a product
)

// Mul returns a·b, where b is small.
func (t *Team) Mul(a, b Matrix) Matrix {
	out := New(a.Rows, b.Cols)
	t.MulAdd(out, a, b)
	return out
}

// MulAdd adds a·b to dst, where b is small.
func (t *Team) MulAdd(dst, a, b Matrix) {
	if a.Cols != b.Rows || dst.Rows != a.Rows || dst.Cols != b.Cols {
		panic(mat.ErrShape)
	}
	if a.Cols == 0 {
		return
	}
	tasks := (a.Rows + taskRows - 1) / taskRows
	t.Each(tasks, func(_, task int) {
		end := min(a.Rows, (task+1)*taskRows)
		for from := task * taskRows; from < end; from += tileRows {
			rows := min(tileRows, end-from)
			tile := kernel.Strided{Data: a.Data[from*a.Stride():], Row: a.Stride(), Col: 1}
			out := dst.Data[from*dst.Stride():]
			shape := kernel.Shape{Rows: rows, Depth: a.Cols, Width: b.Stride()}
			kernel.MulAdd(out, dst.Stride(), tile, b.Data, b.Stride(), shape)
		}
	})
}

// TMul returns aᵀ·b, where both are tall.
func (t *Team) TMul(a, b Matrix) Matrix {
	out := New(a.Cols, b.Cols)
	for i, sum := range t.innerProducts(a, b, gram.Full) {
		out.Data[i] = float32(sum)
	}
	return out
}

// Gram returns aᵀ·a, summed in float64. a must have a column.
func (t *Team) Gram(a Matrix) *mat.SymDense {
	return gram.Symmetric(a.Cols, t.innerProducts(a, a, gram.Upper))
}

// innerProducts returns aᵀ·b in float64, row by row, with b's stride.
func (t *Team) innerProducts(a, b Matrix, shape gram.Shape) []float64 {
	if a.Rows != b.Rows {
		panic(mat.ErrShape)
	}
	size := a.Cols * b.Stride()
	if size == 0 {
		return nil
	}
	partials := make([][]float32, t.Size())
	return gram.SumBlocks(t.Each, new([]float64), a.Rows, size, func(worker int, sums []float64, from, to int) {
		if partials[worker] == nil {
			partials[worker] = kernel.Aligned(size)
		}
		gram.AddProduct(sums, partials[worker], gram.Tall(a.Slice(from, to)), gram.Tall(b.Slice(from, to)), shape)
	})
}
