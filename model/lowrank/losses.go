package lowrank

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/sparse"
)

// Completion is the loss of matrix completion: half the squared error on the
// stored entries of Observed.
type Completion struct{ Observed *sparse.Matrix }

// Observe returns the completion loss of a dense matrix in which NaN marks a
// missing entry. The values are rounded to float32.
func Observe(m mat.Matrix) (Completion, error) {
	if isEmpty(m) {
		return Completion{}, errors.New("lowrank: the matrix to observe is missing or empty")
	}
	observed, err := withoutNaN(m)
	if err != nil {
		return Completion{}, err
	}
	loss := Completion{Observed: observed}
	return loss, loss.validate()
}

// withoutNaN returns the entries of m that are not NaN.
func withoutNaN(m mat.Matrix) (*sparse.Matrix, error) {
	rows, cols := m.Dims()
	offsets := make([]int, rows+1)
	var index []int32
	var values []float32
	for i := range rows {
		for j := range cols {
			if value := m.At(i, j); !math.IsNaN(value) {
				index = append(index, int32(j))
				values = append(values, float32(value))
			}
		}
		offsets[i+1] = len(index)
	}
	return sparse.New(cols, offsets, index, values)
}

// Dims implements [Loss].
func (c Completion) Dims() (rows, cols int) { return c.Observed.Dims() }

// Func implements [Loss].
func (c Completion) Func(x *mat.Dense) float64 {
	sum := 0.0
	c.eachEntry(func(i, j int, value float64) {
		residual := x.At(i, j) - value
		sum += residual * residual
	})
	return sum / 2
}

// Grad implements [Loss].
func (c Completion) Grad(grad, x *mat.Dense) {
	c.eachEntry(func(i, j int, value float64) { grad.Set(i, j, x.At(i, j)-value) })
}

// Lipschitz implements [Loss].
func (Completion) Lipschitz() float64 { return 1 }

func (c Completion) eachEntry(visit func(i, j int, value float64)) {
	rows, _ := c.Dims()
	for i := range rows {
		columns, values := c.Observed.Row(i)
		for k, j := range columns {
			visit(i, int(j), float64(values[k]))
		}
	}
}

func (c Completion) validate() (err error) {
	if c.Observed == nil || c.Observed.Len() == 0 {
		return errors.New("lowrank: Completion has no observed entries")
	}
	c.eachEntry(func(i, j int, value float64) {
		if err == nil && !isFinite(value) {
			err = fmt.Errorf("lowrank: Completion has %v at row %d, column %d; leave that entry out", value, i, j)
		}
	})
	return err
}

// Approximation is the loss ‖X - Target‖²/2, for a matrix that is fully
// observed but noisy.
type Approximation struct{ Target *mat.Dense }

// Dims implements [Loss].
func (a Approximation) Dims() (rows, cols int) { return a.Target.Dims() }

// Func implements [Loss].
func (a Approximation) Func(x *mat.Dense) float64 {
	rows, _ := x.Dims()
	sum := 0.0
	for i := range rows {
		target := a.Target.RawRowView(i)
		for j, value := range x.RawRowView(i) {
			residual := value - target[j]
			sum += residual * residual
		}
	}
	return sum / 2
}

// Grad implements [Loss].
func (a Approximation) Grad(grad, x *mat.Dense) { grad.Sub(x, a.Target) }

// Lipschitz implements [Loss].
func (Approximation) Lipschitz() float64 { return 1 }

func (a Approximation) validate() error { return checkMatrix("the Target", a.Target) }
