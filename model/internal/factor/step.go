package factor

import (
	"math"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
	"fancl/model/lowrank"
)

// Round takes a FaNCL step, which finds the rank, and then a sweep, which makes
// most of the progress. Neither raises the objective.
func (p *Problem) Round(f Fit) Fit {
	newDirections := 0
	if f.saturated {
		newDirections = f.Rank() * 3 / 4
	}
	return p.Sweep(p.Step(f, newDirections))
}

// Step takes one proximal gradient step,
//
//	Y ← prox_{g/τ}(Y − ∇loss/τ)
//
// in the subspace of f's right singular vectors and at least a few new directions.
// It first tries a longer step than the last, and halves it until F does not rise.
func (p *Problem) Step(f Fit, newDirections int) Fit {
	const maxTries, lengthen = 12, 1.5
	y := p.svd(f)
	biasCost := p.biasCost(f)
	before := p.storeGradient(f) + p.spectralCost(f.Settings, y.Sigma) + biasCost

	rank := len(y.Sigma)
	width := p.subspaceWidth(rank, newDirections)
	subspace := y.V.Join(lowrank.Explore(p.team, descentOperator{problem: p}, y, width-rank, 1, p.random))

	tau := f.tau / lengthen
	for try := 0; try < maxTries && !p.workers.Cancelled(); try++ {
		next := p.proximalStep(f.Settings, y, subspace, tau)
		trial := p.moveTo(f, next)
		trial.tau = tau
		trial.saturated = len(next.Sigma) == width
		trial.Objective = p.lossAt(trial) + p.spectralCost(f.Settings, next.Sigma) + biasCost
		if trial.Objective <= before {
			return trial
		}
		tau *= 2
	}
	f.Objective = before
	return p.moveTo(f, y)
}

// subspaceWidth returns how many directions a step looks at. Rows are padded, so
// it takes as many as fit in the padding, less the column of the bias.
func (p *Problem) subspaceWidth(rank, newDirections int) int {
	grow := max(kernel.Lanes/2, min(newDirections, p.maxRank-rank))
	return kernel.Padded(rank+p.biasColumns()+grow) - p.biasColumns()
}

// proximalStep returns the point that a step of length 1/τ from y reaches.
func (p *Problem) proximalStep(s Settings, y lowrank.Factors, subspace dense.Matrix, tau float64) lowrank.Factors {
	z := lowrank.GradientStep{X: y, Descent: descentOperator{problem: p}, Keep: 1, Length: 1 / tau}
	if p.loss.Interest {
		z.Keep -= 1 / tau // the gradient of ½‖Y‖² is Y
	}
	step := lowrank.Step{Penalty: p.penaltyAt(s), Length: 1 / tau, MaxRank: p.maxRank}
	next, _ := step.Take(p.team, z, subspace)
	return next
}

// DampFirstStep makes a rating model's first step short enough to pass at a λ far
// below MaxLambda. A try that fails costs as much as one that passes.
func (p *Problem) DampFirstStep(empty Fit) Fit {
	if !p.loss.Interest {
		empty.tau = 16
	}
	return empty
}

// MaxLambda returns the λ above which a fit stays at rank 0: the gradient's largest singular value.
func (p *Problem) MaxLambda(empty Fit) float64 {
	const directions, powers, lowest = 4, 4, 1e-3
	p.storeGradient(empty)
	descent := descentOperator{problem: p}
	leading := lowrank.Explore(p.team, descent, p.svd(empty), directions, powers, p.random)
	sigma, _ := p.team.Spectrum(descent.Mul(p.team, leading))
	if len(sigma) == 0 {
		return 1
	}
	return max(sigma[0], lowest)
}

// Rebalance returns the same X with balanced factors, and with the ridge of f's
// present settings. A sweep needs that after the settings have changed.
func (p *Problem) Rebalance(f Fit) Fit { return p.moveTo(f, p.svd(f)) }

// svd returns the SVD of a fit's Y.
func (p *Problem) svd(f Fit) lowrank.Factors {
	left := p.geometry[corpus.Users].solve(p.team, f.factors[corpus.Users])
	right := p.geometry[corpus.Items].solve(p.team, f.factors[corpus.Items])
	toU, sigma, toV := p.team.ProductSVD(left, right)
	return lowrank.Factors{U: p.team.Mul(left, toU), V: p.team.Mul(right, toV), Sigma: sigma}
}

// moveTo returns f at y = U·Σ·Vᵀ, with the balanced factors P = A·U·√Σ and
// Q = B·V·√Σ, and the ridge that bounds the penalty there. It takes over y's storage.
func (p *Problem) moveTo(f Fit, y lowrank.Factors) Fit {
	for side, vectors := range [2]dense.Matrix{corpus.Users: y.U, corpus.Items: y.V} {
		f.factors[side] = p.geometry[side].mul(p.team, vectors)
		f.factors[side].ScaleColumns(func(k int) float64 { return math.Sqrt(y.Sigma[k]) })
	}
	g := p.penaltyAt(f.Settings)
	f.sigma = y.Sigma
	f.ridge = make([]float64, len(y.Sigma))
	for k, sigma := range y.Sigma {
		f.ridge[k] = g.Supergradient(k, sigma)
	}
	return f
}

// descentOperator is minus the sparse part of the gradient in Y: Aᵀ·G·B, where G
// is the problem's stored gradient. It implements lowrank.Operator.
type descentOperator struct {
	problem *Problem
}

func (d descentOperator) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return d.product(team, corpus.Users, x)
}

func (d descentOperator) TMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return d.product(team, corpus.Items, x)
}

func (d descentOperator) product(team *dense.Team, side corpus.Side, x dense.Matrix) dense.Matrix {
	p := d.problem
	x = p.geometry[side.Other()].mul(team, x)
	x = p.gradient[side].Mul(team, x)
	return p.geometry[side].tMul(team, x)
}
