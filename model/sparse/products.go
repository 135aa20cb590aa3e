package sparse

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// SumRows calls visit for every row, on all of the team's goroutines, and adds
// up what it returns in an order that does not depend on the team.
func (m *Matrix) SumRows(team *dense.Team, visit func(worker, row int) float64) float64 {
	return m.rows.SumRows(team, visit)
}

// SumPieces is SumRows for work that reads the rows of x that m's columns name.
// If x is too large for the cache, each row of m is visited in pieces, entries
// [from, to) at a time, so that all rows use one band of x before any uses the
// next. That helps as far as the rows' columns ascend.
func (m *Matrix) SumPieces(
	team *dense.Team, x dense.Matrix, visit func(worker, row, from, to int) float64,
) (total float64) {
	return m.rows.SumPieces(team, len(x.Data), visit)
}

// Mul returns m·x. It costs 2·Len·x.Stride() operations.
func (m *Matrix) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	rows, cols := m.Dims()
	if x.Rows != cols {
		panic(mat.ErrShape)
	}
	out := dense.New(rows, x.Cols)
	m.SumPieces(team, x, func(_, row, from, to int) float64 {
		index, values := m.Row(row)
		kernel.Gather(out.Row(row), x.Data, index[from:to], values[from:to])
		return 0
	})
	return out
}
