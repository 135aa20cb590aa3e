package lowrank

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
	"fancl/model/sparse"
)

// evaluator returns the loss f(x) and the descent direction −∇f(x).
type evaluator func(x Factors) (loss float64, descent Operator)

func newEvaluator(team *dense.Team, loss Loss) evaluator {
	switch completion := loss.(type) {
	case Completion:
		return completionEvaluator(team, completion.Observed)
	case *Completion:
		return completionEvaluator(team, completion.Observed)
	default:
		return denseEvaluator(loss)
	}
}

// denseEvaluator serves any loss, by multiplying x out. The loss that it returns
// is NaN if the gradient is not finite in float32.
func denseEvaluator(loss Loss) evaluator {
	rows, cols := loss.Dims()
	grad := mat.NewDense(rows, cols, nil)
	return func(x Factors) (float64, Operator) {
		full := x.svd().Dense()
		grad.Zero()
		loss.Grad(grad, full)

		descent := dense.New(rows, cols)
		finite := true
		for i := range rows {
			row := descent.Row(i)
			for j, g := range grad.RawRowView(i) {
				row[j] = float32(-g)
				finite = finite && isFinite(float64(row[j]))
			}
		}
		if !finite {
			return math.NaN(), denseOperator(descent)
		}
		return loss.Func(full), denseOperator(descent)
	}
}

// completionEvaluator touches only the observed entries, so the gradient is
// sparse (FaNCL, Section III-E).
func completionEvaluator(team *dense.Team, observed *sparse.Matrix) evaluator {
	transposed := observed.Transpose()
	return func(x Factors) (float64, Operator) {
		scaledU := scaledColumns(x.U, x.Sigma)
		byRow, loss := residuals(team, observed, scaledU, x.V)
		byColumn, _ := residuals(team, transposed, x.V, scaledU)
		return loss, sparseOperator{byRow: byRow, byColumn: byColumn}
	}
}

// residuals returns observed − left·rightᵀ on the observed entries, and half
// the sum of their squares.
func residuals(team *dense.Team, observed *sparse.Matrix, left, right dense.Matrix) (*sparse.Matrix, float64) {
	result := observed.Blank()
	loss := observed.SumRows(team, func(_, row int) float64 {
		columns, values := observed.Row(row)
		_, out := result.Row(row)
		kernel.Dots(out, left.Row(row), right.Data, columns)
		sum := 0.0
		for e, value := range values {
			out[e] = value - out[e]
			sum += float64(out[e]) * float64(out[e]) / 2
		}
		return sum
	})
	return result, loss
}

// sparseOperator holds a sparse matrix and its transpose, so that both products run row by row.
type sparseOperator struct {
	byRow, byColumn *sparse.Matrix
}

func (s sparseOperator) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return s.byRow.Mul(team, x)
}

func (s sparseOperator) TMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return s.byColumn.Mul(team, x)
}

// denseOperator is a dense matrix as an [Operator].
type denseOperator dense.Matrix

func (d denseOperator) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return team.Mul(dense.Matrix(d), x)
}

func (d denseOperator) TMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return team.TMul(dense.Matrix(d), x)
}
