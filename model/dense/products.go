package dense

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/internal/kernel"
)

const (
	tileRows = 64   // of a tall operand that stay in the first cache together
	taskRows = 256  // in one task of a product
	sumRows  = 2048 // that are summed in float32 before the sum moves to float64
	maxParts = 32   // into which a sum over rows is cut, whatever the team's size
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
	t.Each((a.Rows+taskRows-1)/taskRows, func(_, task int) {
		end := min(a.Rows, (task+1)*taskRows)
		for from := task * taskRows; from < end; from += tileRows {
			left := kernel.Strided{Data: a.Data[from*a.Stride():], Row: a.Stride(), Col: 1}
			for j := 0; j < b.Cols; j += kernel.Lanes {
				kernel.MulAdd(dst.Data[from*dst.Stride()+j:], dst.Stride(), left, b.Data[j:], b.Stride(), min(tileRows, end-from), a.Cols)
			}
		}
	})
}

// TMul returns aᵀ·b, where both are tall.
func (t *Team) TMul(a, b Matrix) Matrix {
	sums, out := t.inner(a, b, false), New(a.Cols, b.Cols)
	for i, sum := range sums {
		out.Data[i] = float32(sum)
	}
	return out
}

// Gram returns aᵀ·a, summed in float64. a must have a column.
func (t *Team) Gram(a Matrix) *mat.SymDense {
	sums, gram := t.inner(a, a, true), mat.NewSymDense(a.Cols, nil)
	for i := range a.Cols {
		copy(gram.RawSymmetric().Data[i*a.Cols+i:(i+1)*a.Cols], sums[i*a.Stride()+i:])
	}
	return gram
}

// inner returns aᵀ·b with b's stride, or at least its upper triangle.
func (t *Team) inner(a, b Matrix, upperOnly bool) []float64 {
	if a.Rows != b.Rows {
		panic(mat.ErrShape)
	}
	size := a.Cols * b.Stride()
	if size == 0 {
		return nil
	}
	parts := min(maxParts, max(1, a.Rows/(2*taskRows)))
	sums := make([]float64, parts*size)
	t.Each(parts, func(_, part int) {
		partial, sum := kernel.Aligned(size), sums[part*size:][:size]
		for from, end := a.Rows*part/parts, a.Rows*(part+1)/parts; from < end; from += sumRows {
			to := min(end, from+sumRows)
			addInner(partial, a.Slice(from, to), b.Slice(from, to), upperOnly)
			for i, value := range partial {
				sum[i] += float64(value)
			}
			clear(partial)
		}
	})
	for part := 1; part < parts; part++ {
		for i, value := range sums[part*size:][:size] {
			sums[i] += value
		}
	}
	return sums[:size]
}

func addInner(out []float32, a, b Matrix, upperOnly bool) {
	for from := 0; from < a.Rows; from += tileRows {
		left := kernel.Strided{Data: a.Data[from*a.Stride():], Row: 1, Col: a.Stride()}
		for j := 0; j < b.Cols; j += kernel.Lanes {
			rows := a.Cols
			if upperOnly {
				rows = min(rows, j+kernel.Lanes)
			}
			kernel.MulAdd(out[j:], b.Stride(), left, b.Data[from*b.Stride()+j:], b.Stride(), rows, min(tileRows, a.Rows-from))
		}
	}
}
