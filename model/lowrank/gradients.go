package lowrank

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
	"fancl/model/sparse"
)

// evaluator returns the loss at x, and minus its gradient.
type evaluator func(x Factors) (float64, Operator)

func newEvaluator(team *dense.Team, loss Loss) evaluator {
	switch c := loss.(type) {
	case Completion:
		return completionEvaluator(team, c.Observed)
	case *Completion:
		return completionEvaluator(team, c.Observed)
	}
	rows, cols := loss.Dims()
	grad := mat.NewDense(rows, cols, nil)
	return func(x Factors) (float64, Operator) {
		at, descent := x.svd().Dense(), dense.New(rows, cols)
		grad.Zero()
		loss.Grad(grad, at)
		poison := 0.0 // stays 0 while the gradient is finite
		for i := range rows {
			row := descent.Row(i)
			for j, g := range grad.RawRowView(i) {
				row[j] = float32(-g)
				poison += float64(row[j] - row[j])
			}
		}
		return loss.Func(at) + poison, denseOperator(descent)
	}
}

func completionEvaluator(team *dense.Team, observed *sparse.Matrix) evaluator {
	transposed := observed.Transpose()
	residual := func(observed *sparse.Matrix, own, other dense.Matrix) (*sparse.Matrix, float64) {
		misses := observed.Blank()
		return misses, observed.SumRows(team, func(_, row int) (sum float64) {
			index, values := observed.Row(row)
			_, out := misses.Row(row)
			kernel.Dots(out, own.Row(row), other.Data, index)
			for e, value := range values {
				out[e] = value - out[e]
				sum += float64(out[e]) * float64(out[e]) / 2
			}
			return sum
		})
	}
	return func(x Factors) (float64, Operator) {
		left := scaledColumns(x.U, x.Sigma)
		byRow, loss := residual(observed, left, x.V)
		byColumn, _ := residual(transposed, x.V, left)
		return loss, sparseOperator{byRow, byColumn}
	}
}

type sparseOperator struct{ byRow, byColumn *sparse.Matrix }

func (s sparseOperator) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return s.byRow.Mul(team, x)
}

func (s sparseOperator) TMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return s.byColumn.Mul(team, x)
}

type denseOperator dense.Matrix

func (d denseOperator) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return team.Mul(dense.Matrix(d), x)
}

func (d denseOperator) TMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return team.TMul(dense.Matrix(d), x)
}
