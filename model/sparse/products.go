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
	sums := make([]float64, len(m.taskRows)-1)
	team.Each(len(sums), func(worker, task int) {
		sum := 0.0
		for row := m.taskRows[task]; row < m.taskRows[task+1]; row++ {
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
func (m *Matrix) SumPieces(
	team *dense.Team, x dense.Matrix, visit func(worker, row, from, to int) float64,
) (total float64) {
	bands := m.bandsOf(x)
	visited := make([]int32, len(m.start)) // of each row's entries
	for band := 1; band <= bands; band++ {
		bandEnd := int32(m.cols * band / bands)
		total += m.SumRows(team, func(worker, row int) float64 {
			columns, _ := m.Row(row)
			from, to := int(visited[row]), len(columns)
			if band < bands {
				inBand, _ := slices.BinarySearch(columns[from:], bandEnd)
				to = from + inBand
			}
			if to == from {
				return 0
			}
			visited[row] = int32(to)
			return visit(worker, row, from, to)
		})
	}
	return total
}

// bandsOf returns the number of bands that SumPieces cuts x into.
func (m *Matrix) bandsOf(x dense.Matrix) int {
	const (
		bandFloats      = 1 << 19 // 2 MB, which stay in the cache
		minBandedFloats = 4 * bandFloats
		minPieceEntries = 24 // on average; shorter pieces cost more than the cache saves
	)
	if len(x.Data) < minBandedFloats {
		return 1
	}
	wanted := len(x.Data) / bandFloats
	affordable := m.entries / (minPieceEntries * max(1, len(m.start)))
	return max(1, min(wanted, affordable))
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
