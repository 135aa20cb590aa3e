// Package sparse holds a row-compressed float32 matrix and its products with
// tall dense matrices.
package sparse

import (
	"errors"
	"fmt"
)

// Matrix is a sparse matrix stored row by row. A stored zero is an observation.
type Matrix struct {
	cols       int
	start, end []int // row r is index[start[r]:end[r]]
	index      []int32
	value      []float32
}

// New wraps compressed rows without copying them. Row r has the columns
// index[offsets[r]:offsets[r+1]], each at most once and in any order.
func New(cols int, offsets []int, index []int32, value []float32) (*Matrix, error) {
	rows := len(offsets) - 1
	if rows < 0 || cols < 0 || offsets[0] != 0 || offsets[rows] != len(index) || len(index) != len(value) {
		return nil, errors.New("sparse: offsets must run from 0 to the common length of index and value")
	}
	for r := range rows {
		if offsets[r] > offsets[r+1] {
			return nil, fmt.Errorf("sparse: the offsets of row %d run backwards", r)
		}
	}
	// The kernels do not check bounds, so this is the only check.
	for _, c := range index {
		if c < 0 || int(c) >= cols {
			return nil, fmt.Errorf("sparse: column %d is outside a matrix of %d columns", c, cols)
		}
	}
	return &Matrix{cols: cols, start: offsets[:rows], end: offsets[1:], index: index, value: value}, nil
}

// Dims returns the number of rows and columns.
func (m *Matrix) Dims() (rows, cols int) { return len(m.start), m.cols }

// Len returns the number of stored entries.
func (m *Matrix) Len() int {
	total := 0
	for r, start := range m.start {
		total += m.end[r] - start
	}
	return total
}

// Row returns the columns and values of row r. They share the matrix's
// storage; the columns must not be changed.
func (m *Matrix) Row(r int) ([]int32, []float32) {
	start, end := m.start[r], m.end[r]
	return m.index[start:end:end], m.value[start:end:end]
}
