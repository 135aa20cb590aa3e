package dense

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/internal/kernel"
)

const (
	tileRows    = 64   // rows of a tall operand that stay in the L1 cache together
	taskRows    = 256  // rows in one task of a product
	float32Rows = 2048 // rows that are summed in float32 before the sum moves to float64

	// A sum over rows is cut into parts by the rows' count alone, so that the
	// order of its additions does not depend on the team's size.
	maxParts    = 32
	minPartRows = 2 * taskRows
)

// productShape says which entries of aᵀ·b are needed.
type productShape int

const (
	fullProduct   productShape = iota
	upperTriangle              // of a symmetric product; the other entries are unspecified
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
	for i, sum := range t.innerProducts(a, b, fullProduct) {
		out.Data[i] = float32(sum)
	}
	return out
}

// Gram returns aᵀ·a, summed in float64. a must have a column.
func (t *Team) Gram(a Matrix) *mat.SymDense {
	n := a.Cols
	sums := t.innerProducts(a, a, upperTriangle)
	gram := mat.NewSymDense(n, nil)
	for i := range n {
		row := gram.RawSymmetric().Data[i*n:][:n]
		copy(row[i:], sums[i*a.Stride()+i:])
	}
	return gram
}

// innerProducts returns aᵀ·b in float64, row by row, with b's stride.
func (t *Team) innerProducts(a, b Matrix, shape productShape) []float64 {
	if a.Rows != b.Rows {
		panic(mat.ErrShape)
	}
	size := a.Cols * b.Stride()
	if size == 0 {
		return nil
	}
	parts := min(maxParts, max(1, a.Rows/minPartRows))
	sums := make([]float64, parts*size)
	t.Each(parts, func(_, part int) {
		from, to := a.Rows*part/parts, a.Rows*(part+1)/parts
		addInnerProducts(sums[part*size:][:size], a.Slice(from, to), b.Slice(from, to), shape)
	})

	total := sums[:size]
	for part := 1; part < parts; part++ {
		for i, value := range sums[part*size:][:size] {
			total[i] += value
		}
	}
	return total
}

// addInnerProducts adds aᵀ·b to sum. The kernel works in float32, so it is
// given a limited number of rows at a time.
func addInnerProducts(sum []float64, a, b Matrix, shape productShape) {
	partial := kernel.Aligned(len(sum))
	for from := 0; from < a.Rows; from += float32Rows {
		to := min(a.Rows, from+float32Rows)
		addTiles(partial, a.Slice(from, to), b.Slice(from, to), shape)
		for i, value := range partial {
			sum[i] += float64(value)
		}
		clear(partial)
	}
}

// addTiles adds aᵀ·b to out in float32, a tile of rows at a time.
func addTiles(out []float32, a, b Matrix, shape productShape) {
	band := a.Cols // rows of out that start at the same column
	if shape == upperTriangle {
		band = kernel.Lanes
	}
	stride := b.Stride()
	for from := 0; from < a.Rows; from += tileRows {
		left, right := a.Data[from*a.Stride():], b.Data[from*stride:]
		for i := 0; i < a.Cols; i += band {
			transposed := kernel.Strided{Data: left[i:], Row: 1, Col: a.Stride()}
			part := kernel.Shape{Rows: min(band, a.Cols-i), Depth: min(tileRows, a.Rows-from), Width: stride - i}
			kernel.MulAdd(out[i*stride+i:], stride, transposed, right[i:], stride, part)
		}
	}
}
