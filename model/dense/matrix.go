// Package dense holds tall float32 matrices, laid out for SIMD, and the products
// and factorizations that low-rank solvers need of them. Results do not depend
// on the number of threads. As in gonum's mat, mismatched shapes panic.
package dense

import (
	"math/rand/v2"

	"fancl/model/internal/kernel"
)

// Matrix is stored row by row, each row padded with zeros to Stride floats.
// Either dimension may be zero.
type Matrix struct {
	Rows, Cols int
	Data       []float32
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix {
	return Matrix{Rows: rows, Cols: cols, Data: kernel.Aligned(rows * kernel.Padded(cols))}
}

// Random returns a matrix of independent entries, uniform on (-1, 1).
func Random(rows, cols int, random *rand.Rand) Matrix {
	m := New(rows, cols)
	for i := range rows {
		row := m.Row(i)
		for j := range cols {
			row[j] = 2*random.Float32() - 1
		}
	}
	return m
}

// FromFunc returns the matrix whose entry (i, j) is at(i, j).
func FromFunc(rows, cols int, at func(i, j int) float64) Matrix {
	m := New(rows, cols)
	for i := range rows {
		row := m.Row(i)
		for j := range cols {
			row[j] = float32(at(i, j))
		}
	}
	return m
}

// Stride returns the distance between rows in Data.
func (m Matrix) Stride() int { return kernel.Padded(m.Cols) }

// Row returns row i with its padding, which must stay zero.
func (m Matrix) Row(i int) []float32 {
	stride := kernel.Padded(m.Cols) // a call of Stride would copy m, which shows in loops over short rows
	return m.Data[i*stride:][:stride:stride]
}

// At returns one entry.
func (m Matrix) At(i, j int) float64 { return float64(m.Data[i*m.Stride()+j]) }

// Slice returns the rows in [from, to), sharing m's storage.
func (m Matrix) Slice(from, to int) Matrix {
	return Matrix{Rows: to - from, Cols: m.Cols, Data: m.Data[from*m.Stride() : to*m.Stride()]}
}

// Columns returns a copy of the first n columns. Those that m lacks are zero.
func (m Matrix) Columns(n int) Matrix {
	out := New(m.Rows, n)
	copied := min(n, m.Cols)
	for i := range m.Rows {
		copy(out.Row(i), m.Row(i)[:copied])
	}
	return out
}

// Join returns [m, right].
func (m Matrix) Join(right Matrix) Matrix {
	out := m.Columns(m.Cols + right.Cols)
	for i := range m.Rows {
		copy(out.Row(i)[m.Cols:], right.Row(i)[:right.Cols])
	}
	return out
}

// T returns a transposed copy.
func (m Matrix) T() Matrix {
	return FromFunc(m.Cols, m.Rows, func(i, j int) float64 { return m.At(j, i) })
}

// Scale multiplies m by factor, in place.
func (m Matrix) Scale(factor float64) {
	if m.Rows > 0 {
		kernel.Axpby(0, m.Data, float32(factor), m.Data)
	}
}

// ScaleRows multiplies row i by factors[i], in place.
func (m Matrix) ScaleRows(factors []float32) {
	for i := range m.Rows {
		row := m.Row(i)
		kernel.Axpby(0, row, factors[i], row)
	}
}

// ScaleColumns multiplies column j by factor(j), in place.
func (m Matrix) ScaleColumns(factor func(j int) float64) {
	factors := FromFunc(1, m.Cols, func(_, j int) float64 { return factor(j) })
	for i := range m.Rows {
		row := m.Row(i)
		kernel.Mul(row, row, factors.Data)
	}
}
