// Package sparse holds a row-compressed float32 matrix and its products with
// tall dense matrices.
package sparse

import (
	"errors"
	"fmt"
)

// Matrix is a sparse matrix stored row by row. A stored zero is an observation.
type Matrix struct {
	cols, entries int
	start, end    []int // row r is index[start[r]:end[r]]
	index         []int32
	value         []float32
	tasks         []int // rows at which a task of about equal work starts
}

func assemble(cols int, start, end []int, index []int32, value []float32) *Matrix {
	const taskEntries, rowCost = 8192, 8
	m := &Matrix{cols: cols, start: start, end: end, index: index, value: value, tasks: []int{0}}
	work := 0
	for r := range start {
		m.entries += end[r] - start[r]
		if work += end[r] - start[r] + rowCost; work >= taskEntries || r == len(start)-1 {
			m.tasks, work = append(m.tasks, r+1), 0
		}
	}
	return m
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
	return assemble(cols, offsets[:rows], offsets[1:], index, value), nil
}

// Dims returns the number of rows and columns.
func (m *Matrix) Dims() (rows, cols int) { return len(m.start), m.cols }

// Len returns the number of stored entries.
func (m *Matrix) Len() int { return m.entries }

// Row returns the columns and values of row r. They share the matrix's
// storage; the columns must not be changed.
func (m *Matrix) Row(r int) ([]int32, []float32) {
	start, end := m.start[r], m.end[r]
	return m.index[start:end:end], m.value[start:end:end]
}

// Split returns the first heads[r] entries of each row r, and the rest. Both
// share m's storage.
func (m *Matrix) Split(heads []int) (head, tail *Matrix) {
	cut := make([]int, len(m.start))
	for r, start := range m.start {
		cut[r] = min(start+max(heads[r], 0), m.end[r])
	}
	return assemble(m.cols, m.start, cut, m.index, m.value), assemble(m.cols, cut, m.end, m.index, m.value)
}

// Blank returns a matrix with m's entries but values of its own, which are zero.
func (m *Matrix) Blank() *Matrix {
	blank := *m
	blank.value = make([]float32, len(m.value))
	return &blank
}
