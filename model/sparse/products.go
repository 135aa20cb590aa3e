package sparse

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// SumRows calls visit for every row, on all of the team's goroutines, and adds
// up what it returns in an order that does not depend on the team.
func (m *Matrix) SumRows(team *dense.Team, visit func(worker, row int) float64) float64 {
	sums := make([]float64, len(m.tasks)-1)
	team.Each(len(sums), func(worker, task int) {
		sum := 0.0
		for row := m.tasks[task]; row < m.tasks[task+1]; row++ {
			sum += visit(worker, row)
		}
		sums[task] = sum
	})
	total := 0.0
	for _, sum := range sums {
		total += sum
	}
	return total
}

// SumPieces is SumRows for work that reads the rows of x that m's columns name.
// If x is too large for the cache, each row of m is visited in pieces, entries
// [from, to) at a time, so that all rows use one band of x before any uses the
// next. That helps as far as the rows' columns ascend.
func (m *Matrix) SumPieces(team *dense.Team, x dense.Matrix, visit func(worker, row, from, to int) float64) (total float64) {
	const bandFloats, leastPiece = 1 << 19, 24
	bands := max(1, min(len(x.Data)/bandFloats, m.entries/(leastPiece*max(1, len(m.start)))))
	if len(x.Data) < 4*bandFloats {
		bands = 1
	}
	done := make([]int32, len(m.start))
	for band := 1; band <= bands; band++ {
		total += m.SumRows(team, func(worker, row int) float64 {
			index, _ := m.Row(row)
			from, to := int(done[row]), len(index)
			if band < bands {
				n, _ := slices.BinarySearch(index[from:], int32(m.cols*band/bands))
				to = from + n
			}
			if done[row] = int32(to); to == from {
				return 0
			}
			return visit(worker, row, from, to)
		})
	}
	return total
}

// Mul returns m·x. It costs 2·Len·x.Stride() operations.
func (m *Matrix) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	if x.Rows != m.cols {
		panic(mat.ErrShape)
	}
	out := dense.New(len(m.start), x.Cols)
	m.SumPieces(team, x, func(_, row, from, to int) float64 {
		index, values := m.Row(row)
		kernel.Gather(out.Row(row), x.Data, index[from:to], values[from:to])
		return 0
	})
	return out
}

// Transpose returns mᵀ, with each row's columns in ascending order.
func (m *Matrix) Transpose() *Matrix {
	offsets := make([]int, m.cols+2)
	for row := range m.start {
		index, _ := m.Row(row)
		for _, col := range index {
			offsets[col+2]++
		}
	}
	for col := range m.cols {
		offsets[col+2] += offsets[col+1]
	}
	size := offsets[m.cols+1]
	rows, moved := make([]int32, size), make([]float32, size)
	for row := range m.start {
		index, values := m.Row(row)
		for e, col := range index {
			at := offsets[col+1]
			rows[at], moved[at], offsets[col+1] = int32(row), values[e], at+1
		}
	}
	return assemble(len(m.start), offsets[:m.cols], offsets[1:m.cols+1], rows, moved)
}
