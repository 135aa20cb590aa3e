// Package sparse holds a row-compressed float32 matrix and its products with
// tall dense matrices.
package sparse

import (
	"errors"
	"fmt"
	"slices"
)

// A task of a parallel loop takes rows until their work reaches taskWork. An
// entry counts as 1, and a row as rowWork more.
const (
	taskWork = 8192
	rowWork  = 8
)

// Matrix is a sparse matrix stored row by row. A stored zero is an observation.
type Matrix struct {
	cols    int
	entries int

	// Row r has the places [start[r], end[r]) of index and value. Rows need not
	// touch, so that the halves of a Split can share their storage.
	start, end []int
	index      []int32
	value      []float32

	taskRows []int // task t covers the rows [taskRows[t], taskRows[t+1])
}

// newMatrix counts the entries, and divides the rows into tasks of about equal work.
func newMatrix(cols int, start, end []int, index []int32, value []float32) *Matrix {
	m := &Matrix{
		cols:     cols,
		start:    start,
		end:      end,
		index:    index,
		value:    value,
		taskRows: []int{0},
	}
	work := 0
	for r := range start {
		length := end[r] - start[r]
		m.entries += length
		work += length + rowWork
		if work >= taskWork || r == len(start)-1 {
			m.taskRows = append(m.taskRows, r+1)
			work = 0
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
	return newMatrix(cols, offsets[:rows], offsets[1:], index, value), nil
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
	head = newMatrix(m.cols, m.start, cut, m.index, m.value)
	tail = newMatrix(m.cols, cut, m.end, m.index, m.value)
	return head, tail
}

// Blank returns a matrix with m's entries but values of its own, which are zero.
func (m *Matrix) Blank() *Matrix {
	blank := *m
	blank.value = make([]float32, len(m.value))
	return &blank
}

// Transpose returns mᵀ, with each row's columns in ascending order. It is a
// counting sort of the entries by column.
func (m *Matrix) Transpose() *Matrix {
	offsets := make([]int, m.cols+1)
	for row := range m.start {
		columns, _ := m.Row(row)
		for _, col := range columns {
			offsets[col+1]++
		}
	}
	for col := range m.cols {
		offsets[col+1] += offsets[col]
	}

	next := slices.Clone(offsets) // where each column's next entry goes
	index := make([]int32, m.entries)
	value := make([]float32, m.entries)
	for row := range m.start {
		columns, values := m.Row(row)
		for e, col := range columns {
			at := next[col]
			index[at] = int32(row)
			value[at] = values[e]
			next[col] = at + 1
		}
	}
	return newMatrix(len(m.start), offsets[:m.cols], offsets[1:], index, value)
}
