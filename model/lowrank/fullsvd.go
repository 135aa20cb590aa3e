package lowrank

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// GPG solves a problem by the generalized proximal gradient method: a gradient
// step on the loss, then [GSVT]. An iteration costs one full SVD in float64.
// A nil start is the zero matrix.
func GPG(ctx context.Context, problem Problem, start mat.Matrix, settings *Settings) (Result, error) {
	return solveOneBlock(ctx, problem, start, settings, false)
}

// IRNN solves a problem by the iteratively reweighted nuclear norm: a gradient
// step on the loss, then [WeightedSVT] with the penalty's supergradients at the
// current singular values. It never calls the proximal map. An iteration costs
// one full SVD in float64. A nil start is the zero matrix.
func IRNN(ctx context.Context, problem Problem, start mat.Matrix, settings *Settings) (Result, error) {
	return solveOneBlock(ctx, problem, start, settings, true)
}

// BlockResult is the outcome of [IRNNPS].
type BlockResult struct {
	X []SVD // one for each block
	Stats
}

// IRNNPS is IRNN with parallel splitting: every block takes IRNN's step from
// the same point. start is nil, or has a matrix or nil for each block.
func IRNNPS(ctx context.Context, problem BlockProblem, start []mat.Matrix, settings *Settings) (BlockResult, error) {
	if err := problem.validate(); err != nil {
		return BlockResult{}, err
	}
	if start == nil {
		start = make([]mat.Matrix, len(problem.Blocks))
	}
	if len(start) != len(problem.Blocks) {
		return BlockResult{}, fmt.Errorf("lowrank: %d blocks need as many starts, not %d", len(problem.Blocks), len(start))
	}
	return solveBlocks(ctx, problem, start, settings, true)
}

func solveOneBlock(ctx context.Context, problem Problem, start mat.Matrix, settings *Settings, reweight bool) (Result, error) {
	if err := problem.validate(); err != nil {
		return Result{}, err
	}
	result, err := solveBlocks(ctx, BlockProblem{
		Blocks: []Block{problem.block()},
		Func:   func(x []*mat.Dense) float64 { return problem.Loss.Func(x[0]) },
		Grad:   func(grad, x []*mat.Dense) { problem.Loss.Grad(grad[0], x[0]) },
	}, []mat.Matrix{start}, settings, reweight)
	if result.X == nil {
		return Result{}, err
	}
	return Result{X: result.X[0], Stats: result.Stats}, err
}

func solveBlocks(ctx context.Context, problem BlockProblem, start []mat.Matrix, settings *Settings, reweight bool) (BlockResult, error) {
	s, err := settings.resolved()
	if err != nil {
		return BlockResult{}, err
	}
	m := &fullSVD{problem: problem, reweight: reweight, accelerate: s.Accelerate}
	var targets []penalty.Penalty
	for b, block := range problem.Blocks {
		x, err := decompose(start[b], block.Rows, block.Cols)
		if err != nil {
			return BlockResult{}, err
		}
		if reweight && x.Rank() == 0 && math.IsInf(block.Penalty.Supergradient(0, 0), 1) {
			return BlockResult{}, errors.New("lowrank: IRNN cannot leave zero under a penalty whose slope there is infinite; give it a start, or use GPG")
		}
		m.current.factors = append(m.current.factors, x)
		m.current.dense = append(m.current.dense, x.Dense())
		m.grad = append(m.grad, mat.NewDense(block.Rows, block.Cols, nil))
		m.tau = append(m.tau, s.Damping*cmp.Or(block.Lipschitz, 1))
		targets = append(targets, block.Penalty)
	}
	m.current.loss = problem.Func(m.current.dense)
	var result BlockResult
	err = s.iterate(ctx, m, targets, &result.Stats)
	result.X = m.solution()
	return result, err
}

// blockPoint is an iterate of all blocks, in both forms.
type blockPoint struct {
	factors []SVD
	dense   []*mat.Dense
	loss    float64
}

func (p blockPoint) objective(penalties []penalty.Penalty) float64 {
	total := p.loss
	for b, x := range p.factors {
		total += penalty.Sum(penalties[b], x.Sigma)
	}
	return total
}

// fullSVD is the iteration of GPG, IRNN and IRNN-PS, which differ only in how
// they shrink a singular value.
type fullSVD struct {
	problem              BlockProblem
	reweight, accelerate bool

	current, previous blockPoint
	streak            int // iterations since the momentum was last dropped
	grad              []*mat.Dense
	tau               []float64 // each block's inverse step length
}

func (m *fullSVD) solution() []SVD { return m.current.factors }

func (m *fullSVD) advance(penalties []penalty.Penalty) (before, after float64, err error) {
	before = m.current.objective(penalties)
	var next blockPoint
	if m.accelerate && m.streak > 0 {
		// An extrapolated point may leave the loss's domain. If so, the plain
		// step below decides whether there is an error.
		next, err = m.descend(m.extrapolated(), penalties)
		if err != nil || next.objective(penalties) > before {
			m.streak = 0
		}
	}
	if !m.accelerate || m.streak == 0 {
		if next, err = m.descend(m.current, penalties); err != nil {
			return 0, 0, err
		}
	}
	m.previous, m.current = m.current, next
	m.streak++
	return before, next.objective(penalties), nil
}

func (m *fullSVD) extrapolated() blockPoint {
	momentum := float64(m.streak) / float64(m.streak+3)
	var ahead blockPoint
	for b, x := range m.current.dense {
		var y mat.Dense
		y.Sub(x, m.previous.dense[b])
		y.Scale(momentum, &y)
		y.Add(&y, x)
		ahead.dense = append(ahead.dense, &y)
	}
	ahead.loss = m.problem.Func(ahead.dense)
	return ahead
}

// descend takes a proximal gradient step, and halves its length until the
// loss lies under the quadratic bound that the step minimised.
func (m *fullSVD) descend(from blockPoint, penalties []penalty.Penalty) (blockPoint, error) {
	for _, grad := range m.grad {
		grad.Zero()
	}
	m.problem.Grad(m.grad, from.dense)
	for _, grad := range m.grad {
		if !isFinite(from.loss + mat.Sum(grad)) {
			return blockPoint{}, errNotFinite
		}
	}
	tau := append([]float64(nil), m.tau...)
	for range 60 {
		var next blockPoint
		bound, size := from.loss, math.Abs(from.loss)
		for b, x := range from.dense {
			var work mat.Dense
			work.Scale(-1/tau[b], m.grad[b])
			work.Add(&work, x)
			factors, err := shrink(&work, m.rule(b, penalties[b], 1/tau[b]))
			if err != nil {
				return blockPoint{}, err
			}
			next.factors, next.dense = append(next.factors, factors), append(next.dense, factors.Dense())
			work.Sub(next.dense[b], x)
			move := work.RawMatrix().Data
			bound += floats.Dot(m.grad[b].RawMatrix().Data, move) + tau[b]/2*floats.Dot(move, move)
			size += mat.Norm(m.grad[b], 2) * mat.Norm(x, 2)
		}
		// size is the scale of the rounding error in the loss.
		if next.loss = m.problem.Func(next.dense); next.loss <= bound+1e-13*size {
			m.tau = tau
			return next, nil
		}
		floats.Scale(2, tau)
	}
	return blockPoint{}, errors.New("lowrank: no step length lowers the loss; check that Grad is the gradient of Func")
}

func (m *fullSVD) rule(b int, p penalty.Penalty, step float64) func(int, float64) float64 {
	if !m.reweight {
		return func(i int, sigma float64) float64 { return p.Prox(i, sigma, step) }
	}
	current := m.current.factors[b].Sigma
	return func(i int, sigma float64) float64 {
		at := 0.0
		if i < len(current) {
			at = current[i]
		}
		return sigma - step*p.Supergradient(i, at)
	}
}
