package lowrank

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
	"fancl/model/sparse"
)

// Problem asks for the X that minimises Loss(X) + Σ Penalty(σᵢ(X)).
type Problem struct {
	Loss    Loss
	Penalty penalty.Penalty
}

// Loss is a smooth function of a matrix. Its methods must not keep or change x.
type Loss interface {
	// Dims returns the size of X.
	Dims() (rows, cols int)
	// Func returns the loss at x.
	Func(x *mat.Dense) float64
	// Grad stores the gradient at x in grad, which arrives zeroed.
	Grad(grad, x *mat.Dense)
	// Lipschitz returns a Lipschitz constant of the gradient, or 0 if none
	// is known. GPG and IRNN then find one by backtracking; FaNCL needs it.
	Lipschitz() float64
}

func (p Problem) validate() error {
	if p.Loss == nil {
		return errors.New("lowrank: the problem has no Loss")
	}
	if own, ok := p.Loss.(interface{ validate() error }); ok {
		if err := own.validate(); err != nil {
			return err
		}
	}
	return p.block().validate()
}

func (p Problem) block() Block {
	rows, cols := p.Loss.Dims()
	return Block{Rows: rows, Cols: cols, Lipschitz: p.Loss.Lipschitz(), Penalty: p.Penalty}
}

// Completion is the loss of matrix completion: half the squared error on the
// stored entries of Observed.
type Completion struct{ Observed *sparse.Matrix }

// Observe returns the completion loss of a dense matrix in which NaN marks a
// missing entry. The values are rounded to float32.
func Observe(m mat.Matrix) (Completion, error) {
	if isEmpty(m) {
		return Completion{}, errors.New("lowrank: the matrix to observe is missing or empty")
	}
	observed, err := sparsify(m, func(value float64) bool { return !math.IsNaN(value) })
	if err != nil {
		return Completion{}, err
	}
	loss := Completion{Observed: observed}
	return loss, loss.validate()
}

func sparsify(m mat.Matrix, keep func(float64) bool) (*sparse.Matrix, error) {
	rows, cols := m.Dims()
	offsets := make([]int, rows+1)
	var index []int32
	var values []float32
	for i := range rows {
		for j := range cols {
			if value := m.At(i, j); keep(value) {
				index, values = append(index, int32(j)), append(values, float32(value))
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
	c.each(func(i, j int, value float64) {
		miss := x.At(i, j) - value
		sum += miss * miss
	})
	return sum / 2
}

// Grad implements [Loss].
func (c Completion) Grad(grad, x *mat.Dense) {
	c.each(func(i, j int, value float64) { grad.Set(i, j, x.At(i, j)-value) })
}

// Lipschitz implements [Loss].
func (Completion) Lipschitz() float64 { return 1 }

func (c Completion) each(visit func(i, j int, value float64)) {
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
	c.each(func(i, j int, value float64) {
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
func (a Approximation) Func(x *mat.Dense) float64 { return squaredGap(x, a.Target) / 2 }

// Grad implements [Loss].
func (a Approximation) Grad(grad, x *mat.Dense) { grad.Sub(x, a.Target) }

// Lipschitz implements [Loss].
func (Approximation) Lipschitz() float64 { return 1 }

func (a Approximation) validate() error { return checkMatrix("the Target", a.Target) }

// squaredGap returns ‖a - b‖².
func squaredGap(a, b *mat.Dense) float64 {
	rows, _ := a.Dims()
	sum := 0.0
	for i := range rows {
		other := b.RawRowView(i)
		for j, value := range a.RawRowView(i) {
			sum += (value - other[j]) * (value - other[j])
		}
	}
	return sum
}

// BlockProblem asks for several matrices at once, each with its own penalty,
// under one smooth loss. Func and Grad are as in [Loss], with one matrix for
// each block.
type BlockProblem struct {
	Blocks []Block
	Func   func(x []*mat.Dense) float64
	Grad   func(grad, x []*mat.Dense)
}

// Block describes one unknown of a [BlockProblem].
type Block struct {
	Rows, Cols int
	// Lipschitz is the block's L in the bound, for all steps D together,
	// Func(X+D) ≤ Func(X) + Σ ⟨Grad, D⟩ + Σ L‖D‖²/2. 0 means unknown.
	Lipschitz float64
	Penalty   penalty.Penalty
}

func (b Block) validate() error {
	if b.Rows < 1 || b.Cols < 1 {
		return fmt.Errorf("lowrank: a %d×%d matrix has nothing to solve for", b.Rows, b.Cols)
	}
	if b.Lipschitz < 0 || !isFinite(b.Lipschitz) {
		return fmt.Errorf("lowrank: the Lipschitz constant must be finite and 0 or more, not %v", b.Lipschitz)
	}
	return checkPenalty(b.Penalty)
}

func (p BlockProblem) validate() error {
	if len(p.Blocks) == 0 || p.Func == nil || p.Grad == nil {
		return errors.New("lowrank: a BlockProblem needs Blocks, Func and Grad")
	}
	for i, block := range p.Blocks {
		if err := block.validate(); err != nil {
			return fmt.Errorf("%w (block %d)", err, i)
		}
	}
	return nil
}
