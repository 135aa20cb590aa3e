// Package sparse holds a row-compressed float32 matrix and its products with
// tall dense matrices.
package sparse

import "fancl/model/internal/csr"

// Matrix is a sparse matrix stored row by row. A stored zero is an observation.
type Matrix struct {
	rows csr.Matrix[float32]
}

// New wraps compressed rows without copying them. Row r has the columns
// index[offsets[r]:offsets[r+1]], each at most once and in any order.
func New(cols int, offsets []int, index []int32, value []float32) (*Matrix, error) {
	rows, err := csr.New(cols, offsets, index, value)
	if err != nil {
		return nil, err
	}
	return &Matrix{rows: *rows}, nil
}

// Dims returns the number of rows and columns.
func (m *Matrix) Dims() (rows, cols int) { return m.rows.Dims() }

// Len returns the number of stored entries.
func (m *Matrix) Len() int { return m.rows.Len() }

// Row returns the columns and values of row r. They share the matrix's
// storage; the columns must not be changed.
func (m *Matrix) Row(r int) ([]int32, []float32) { return m.rows.Row(r) }

// Split returns the first heads[r] entries of each row r, and the rest. Both
// share m's storage.
func (m *Matrix) Split(heads []int) (head, tail *Matrix) {
	first, rest := m.rows.Split(heads)
	return &Matrix{rows: *first}, &Matrix{rows: *rest}
}

// Blank returns a matrix with m's entries but values of its own, which are zero.
func (m *Matrix) Blank() *Matrix { return &Matrix{rows: *m.rows.Blank()} }

// Transpose returns mᵀ, with each row's columns in ascending order.
func (m *Matrix) Transpose() *Matrix { return &Matrix{rows: *m.rows.Transpose()} }
