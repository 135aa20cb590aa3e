package lowrank

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// Problem asks for the X that minimises Loss(X) + Σ Penalty(σᵢ(X)). It is
// equation (1) of FaNCL, and (3) of IRNN.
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
	if builtIn, ok := p.Loss.(interface{ validate() error }); ok {
		if err := builtIn.validate(); err != nil {
			return err
		}
	}
	return p.block().validate()
}

// block describes the problem's one unknown.
func (p Problem) block() Block {
	rows, cols := p.Loss.Dims()
	return Block{Rows: rows, Cols: cols, Lipschitz: p.Loss.Lipschitz(), Penalty: p.Penalty}
}

// BlockProblem asks for several matrices at once, each with its own penalty,
// under one smooth loss (IRNN, equation (5)). Func and Grad are as in [Loss],
// with one matrix for each block.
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
