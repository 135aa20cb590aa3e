// Package csr holds a sparse matrix in compressed rows, with values of any type,
// and parallel loops over it.
package csr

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

// Matrix is stored row by row. A stored zero is an observation.
type Matrix[V any] struct {
	cols    int
	entries int

	// Row r has the places [start[r], end[r]) of index and value. Rows need not
	// touch, so that parts of a matrix can share its storage.
	start, end []int
	index      []int32
	value      []V

	taskRows []int // task t covers the rows [taskRows[t], taskRows[t+1])
}

// New wraps compressed rows without copying them. Row r has the columns index[offsets[r]:offsets[r+1]].
func New[V any](cols int, offsets []int, index []int32, value []V) (*Matrix[V], error) {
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
	storage := Matrix[V]{index: index, value: value}
	return storage.view(cols, offsets[:rows], offsets[1:]), nil
}

// view returns the matrix with the given rows of m's storage, divided into tasks of about equal work.
func (m *Matrix[V]) view(cols int, start, end []int) *Matrix[V] {
	v := &Matrix[V]{cols: cols, start: start, end: end, index: m.index, value: m.value, taskRows: []int{0}}
	work := 0
	for r := range start {
		length := end[r] - start[r]
		v.entries += length
		work += length + rowWork
		if work >= taskWork || r == len(start)-1 {
			v.taskRows = append(v.taskRows, r+1)
			work = 0
		}
	}
	return v
}

// Dims returns the number of rows and columns.
func (m *Matrix[V]) Dims() (rows, cols int) { return len(m.start), m.cols }

// Len returns the number of stored entries.
func (m *Matrix[V]) Len() int { return m.entries }

// Count returns the number of entries in row r.
func (m *Matrix[V]) Count(r int) int { return m.end[r] - m.start[r] }

// Row returns the columns and values of row r. They share the matrix's storage.
func (m *Matrix[V]) Row(r int) ([]int32, []V) {
	start, end := m.start[r], m.end[r]
	return m.index[start:end:end], m.value[start:end:end]
}

// Split returns the first heads[r] entries of each row r, and the rest. Both share m's storage.
func (m *Matrix[V]) Split(heads []int) (head, tail *Matrix[V]) {
	cut := make([]int, len(m.start))
	for r, start := range m.start {
		cut[r] = min(start+max(heads[r], 0), m.end[r])
	}
	return m.view(m.cols, m.start, cut), m.view(m.cols, cut, m.end)
}

// FirstRows returns the first n rows, sharing m's storage.
func (m *Matrix[V]) FirstRows(n int) *Matrix[V] { return m.view(m.cols, m.start[:n], m.end[:n]) }

// FirstColumns returns the first n columns, sharing m's storage. Each row's columns must ascend.
func (m *Matrix[V]) FirstColumns(n int) *Matrix[V] {
	end := make([]int, len(m.start))
	for r, start := range m.start {
		count, _ := slices.BinarySearch(m.index[start:m.end[r]], int32(n))
		end[r] = start + count
	}
	return m.view(n, m.start, end)
}

// Blank returns a matrix with m's entries but values of its own, which are zero.
func (m *Matrix[V]) Blank() *Matrix[V] {
	blank := *m
	blank.value = make([]V, len(m.value))
	return &blank
}

// Transpose returns mᵀ, with each row's columns in ascending order. It is a
// counting sort of the entries by column.
func (m *Matrix[V]) Transpose() *Matrix[V] {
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
	storage := Matrix[V]{index: make([]int32, m.entries), value: make([]V, m.entries)}
	for row := range m.start {
		columns, values := m.Row(row)
		for e, col := range columns {
			at := next[col]
			storage.index[at] = int32(row)
			storage.value[at] = values[e]
			next[col] = at + 1
		}
	}
	return storage.view(len(m.start), offsets[:m.cols], offsets[1:])
}
