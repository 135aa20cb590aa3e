package model

import (
	"math"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
	"fancl/model/lowrank"
)

// round takes a FaNCL step, which finds the rank, then a reweighted sweep over
// users and items, which makes most of the progress. Neither raises the objective.
func (p *problem) round(f fit) fit { return p.sweeps(p.step(f)) }

// spectrum returns the SVD of a fit's Y.
func (p *problem) spectrum(f fit) lowrank.Factors {
	left, right := p.sides[userSide].lift(p.team, f.factors[userSide]), p.sides[itemSide].lift(p.team, f.factors[itemSide])
	toU, sigma, toV := p.team.ProductSVD(left, right)
	return lowrank.Factors{U: p.team.Mul(left, toU), V: p.team.Mul(right, toV), Sigma: sigma}
}

// at returns f moved to y, with balanced factors and the ridge that bounds the
// penalty there. It takes over y's storage.
func (p *problem) at(f fit, y lowrank.Factors) fit {
	for side, vectors := range []dense.Matrix{y.U, y.V} {
		f.factors[side] = p.sides[side].down(p.team, vectors)
		f.factors[side].ScaleColumns(func(k int) float64 { return math.Sqrt(y.Sigma[k]) })
	}
	f.sigma, f.ridge = y.Sigma, make([]float64, len(y.Sigma))
	for k, sigma := range y.Sigma {
		f.ridge[k] = p.penaltyOf(f).Supergradient(k, sigma)
	}
	return f
}

// keepGradient fills both views of the gradient at f, and returns the loss.
func (p *problem) keepGradient(f fit) float64 {
	p.value(f, itemSide, true)
	return p.value(f, userSide, true)
}

// step offers more new directions the more the last one kept.
func (p *problem) step(f fit) fit {
	if f.crowded {
		return p.stepWith(f, f.rank()*3/4)
	}
	return p.stepWith(f, 0)
}

func (p *problem) stepWith(f fit, newDirections int) fit {
	const maxTries = 12
	y, biasCost := p.spectrum(f), p.biasCost(f)
	before := p.keepGradient(f) + p.spectralCost(f, y.Sigma) + biasCost

	// The new directions fill the padding, less the column that the bias will take.
	reserved := p.maxRank % 2
	rank := len(y.Sigma)
	grow := max(kernel.Lanes/2, min(newDirections, p.maxRank-rank))
	width := kernel.Padded(rank+reserved+grow) - reserved
	start := y.V.Join(lowrank.Explore(p.team, p, y, width-len(y.Sigma), 1, p.random))

	tau := f.tau / 1.5
	for try := 0; try < maxTries && p.ctx.Err() == nil; try++ {
		z := lowrank.GradientStep{X: y, Descent: p, Keep: 1, Length: 1 / tau}
		if p.loss.interest {
			z.Keep -= 1 / tau
		}
		next, _ := lowrank.Step{Penalty: p.penaltyOf(f), Length: 1 / tau, MaxRank: p.maxRank}.Take(p.team, z, start)
		trial := p.at(f, next)
		trial.tau, trial.objective = tau, p.value(trial, userSide, false)+p.spectralCost(f, next.Sigma)+biasCost
		if trial.objective <= before {
			trial.crowded = len(next.Sigma) == width
			return trial
		}
		tau *= 2
	}
	f.objective = before
	return p.at(f, y)
}

// topLambda returns the λ above which the fit stays at rank 0.
func (p *problem) topLambda(empty fit) float64 {
	p.keepGradient(empty)
	directions := lowrank.Explore(p.team, p, p.spectrum(empty), 4, 4, p.random)
	sigma, _ := p.team.Spectrum(p.Mul(p.team, directions))
	if len(sigma) == 0 {
		return 1
	}
	return max(sigma[0], 1e-3)
}
