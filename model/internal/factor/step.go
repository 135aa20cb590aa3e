package factor

import (
	"math"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/gram"
	"fancl/model/internal/kernel"
	"fancl/model/penalty"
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
// in the span of f's item factors and at least a few new directions.
// It first tries a longer step than the last, and halves it until F does not rise.
func (p *Problem) Step(f Fit, newDirections int) Fit {
	const maxTries, lengthen = 12, 1.5
	at := p.pointAt(f)
	width := p.subspaceWidth(f.Rank(), newDirections)
	directions, loss := at.explore(width-f.Rank(), 1)
	items := at.sides[corpus.Items]
	subspace := vectors{x: items.x.Join(directions.x), w: items.w.Join(directions.w)}

	biasCost := p.biasCost(f)
	before := loss + p.spectralCost(f.Settings, at.singularValues()) + biasCost
	tau := f.tau / lengthen
	for try := 0; try < maxTries && !p.workers.Cancelled(); try++ {
		trial := at.proximalStep(subspace, tau)
		trial.tau = tau
		trial.saturated = trial.Rank() == width
		trial.Objective = p.lossAt(trial) + p.spectralCost(f.Settings, trial.sigma) + biasCost
		if trial.Objective <= before {
			return trial
		}
		tau *= 2
	}
	f.Objective = before
	return p.Rebalance(f)
}

// subspaceWidth returns how many directions a step looks at. Rows are padded, so
// it takes as many as fit in the padding, less the column of the bias.
func (p *Problem) subspaceWidth(rank, newDirections int) int {
	grow := max(kernel.Lanes/2, min(newDirections, p.maxRank-rank))
	if p.loss.Interest {
		return kernel.Padded(rank + grow)
	}
	return kernel.Padded(rank+1+grow) - 1
}

// point is a fit with a basis of each side of its Y.
type point struct {
	problem *Problem
	fit     Fit
	sides   [2]basis
}

func (p *Problem) pointAt(f Fit) *point {
	at := &point{problem: p, fit: f}
	for _, side := range corpus.Sides {
		at.sides[side] = p.geometry[side].basisOf(f.factors[side])
	}
	return at
}

// singularValues returns those of Y.
func (at *point) singularValues() []float64 {
	p := at.problem
	core := p.team.Mul(at.sides[corpus.Users].r, at.sides[corpus.Items].r.T())
	return gram.SingularValues(p.workers.gram(corpus.Items, core, nil))
}

// descentTimes returns a side's vectors of −length·∇loss times the other side's x, where
// ∇loss is the sparse part of the gradient in Y. It also returns the loss.
func (at *point) descentTimes(side corpus.Side, x dense.Matrix, length float64) (vectors, float64) {
	p := at.problem
	product := dense.New(p.ratings.Rows(side), x.Cols)
	descent := p.descentOf(at.fit, side)
	reads := lookupsIn(descent.otherLevels, descent.other, x)
	loss := p.workers.gatherSums(p.ratings, side, product, reads, func(s *Scratch, r piece) float64 {
		entries, loss := descent.at(s, r)
		kernel.Gather(product.Row(r.row), x.Data, r.index, entries)
		return loss
	})
	return p.geometry[side].fromGradient(product, length), loss
}

// explore returns up to n orthonormal directions on the items' side, at right angles to
// the fit's, along which the gradient off the fit's subspaces is largest. Offering them
// to a step lets the rank grow. It also returns the loss, which it finds on the way.
func (at *point) explore(n, powers int) (directions vectors, loss float64) {
	p := at.problem
	items := &p.geometry[corpus.Items]
	directions = items.fromGradient(dense.Random(p.ratings.Rows(corpus.Items), n, p.random), 1)
	directions = items.complement(directions, at.sides[corpus.Items])
	for range powers {
		for _, side := range corpus.Sides {
			directions, loss = at.descentTimes(side, directions.x, 1)
			directions = p.geometry[side].complement(directions, at.sides[side])
		}
	}
	return directions, loss
}

// gradientStepTimes returns a side's vectors of Y − ∇loss/τ times the other side's v.
// That matrix is the "sparse plus low-rank" of FaNCL, Section III-E, and is never formed.
func (at *point) gradientStepTimes(side corpus.Side, v vectors, tau float64) vectors {
	p := at.problem
	product, _ := at.descentTimes(side, v.x, 1/tau)
	coefficients := p.geometry[side.Other()].inner(at.sides[side.Other()].vectors, v)
	if p.loss.Interest {
		coefficients.Scale(1 - 1/tau) // the gradient of ½‖Y‖² is Y
	}
	p.geometry[side].addProduct(product, at.sides[side].vectors, coefficients)
	return product
}

// proximalStep returns the fit that a step of length 1/τ reaches. It takes one iteration
// of the power method from the subspace, and thresholds the SVD of the projection
// (FaNCL, Algorithm 2, lines 9 to 17).
func (at *point) proximalStep(subspace vectors, tau float64) Fit {
	p := at.problem
	q := p.geometry[corpus.Users].orthonormalize(at.gradientStepTimes(corpus.Users, subspace, tau))
	projected := at.gradientStepTimes(corpus.Items, q, tau)
	sigma, rotation := gram.Spectrum(p.geometry[corpus.Items].gram(projected))
	shrunk := shrink(p.penaltyAt(at.fit.Settings), sigma[:min(len(sigma), p.maxRank)], 1/tau)

	// U = q·rotation, and V = projected·rotation/σ. Each factor gets the root of the new σ.
	toP := dense.FromFunc(q.x.Cols, len(shrunk), rotation)
	toP.ScaleColumns(func(k int) float64 { return math.Sqrt(shrunk[k]) })
	toQ := clone(toP)
	toQ.ScaleColumns(func(k int) float64 { return 1 / sigma[k] })
	f := at.fit
	f.factors[corpus.Users] = p.workers.mulInPlace(q.x, toP)
	f.factors[corpus.Items] = p.workers.mulInPlace(projected.x, toQ)
	return p.withSpectrum(f, shrunk)
}

// shrink applies the penalty's proximal map to the descending singular values that exceed its threshold.
func shrink(g penalty.Penalty, sigma []float64, length float64) (kept []float64) {
	for k, value := range sigma {
		shrunk := g.Prox(k, value, length)
		if value <= g.Threshold(k, length) || shrunk <= 0 {
			break
		}
		kept = append(kept, shrunk)
	}
	return kept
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
	at := p.pointAt(empty)
	leading, _ := at.explore(directions, powers)
	product, _ := at.descentTimes(corpus.Users, leading.x, 1)
	sigma := gram.SingularValues(p.geometry[corpus.Users].gram(product))
	if len(sigma) == 0 {
		return 1
	}
	return max(sigma[0], lowest)
}

// Rebalance returns the same X with the balanced factors P = A·U·√Σ and Q = B·V·√Σ,
// where Y = U·Σ·Vᵀ. A sweep needs that after the settings have changed.
func (p *Problem) Rebalance(f Fit) Fit {
	at := p.pointAt(f)
	toU, sigma, toV := p.team.ProductSVD(at.sides[corpus.Users].r, at.sides[corpus.Items].r)
	for side, m := range [2]dense.Matrix{corpus.Users: toU, corpus.Items: toV} {
		m.ScaleColumns(func(k int) float64 { return math.Sqrt(sigma[k]) })
		f.factors[side] = p.workers.mulWithColumn(f.factors[side], nil, m)
	}
	return p.withSpectrum(f, sigma)
}

// withSpectrum records the singular values of balanced factors, and the ridge that bounds the penalty there.
func (p *Problem) withSpectrum(f Fit, sigma []float64) Fit {
	g := p.penaltyAt(f.Settings)
	f.sigma = sigma
	f.ridge = make([]float64, len(sigma))
	for k, value := range sigma {
		f.ridge[k] = g.Supergradient(k, value)
	}
	return f
}
