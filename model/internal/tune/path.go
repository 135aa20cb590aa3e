package tune

import (
	"math"

	"fancl/model/internal/factor"
)

// A fit of a lower rank than this has found hardly more than what all users share.
const lowRank = 6

// isFull reports whether f is a lone interest model at its highest rank. A step then has
// no rank to find, and at that width it costs as much as several sweeps.
func isFull(p *factor.Problem, f factor.Fit) bool { return p.IsImplicit() && f.Rank() == p.MaxRank() }

// followPath lowers λ from where the model is empty, and returns the best fit on
// the way. It stops when the cost is clearly worse than the best or has long stopped
// falling, but never at a low rank: the curve is flat and noisy at the start.
//
// Large data measures the cost well. If a higher rank gains nothing clear there, it returns
// false: there is nothing more to search for. The fit then has a low rank, or faint tastes.
func (t *tuner) followPath(f factor.Fit) (best factor.Fit, hasTastes bool) {
	const maxSteps, patience = 20, 6
	large := t.fitter.run.isLarge()
	top := candidate{fit: f, cost: math.Inf(1)}
	simple := top // the best of a low rank, kept only on large data
	stalled := 0  // steps since the cost last fell
	for step := 0; step < maxSteps && stalled < patience && !t.fitter.cancelled(); step++ {
		f = t.stepDown(f)
		pastStart := f.Rank() >= lowRank
		cost := t.pathCost.cost(t.problem.Solution(f))
		farPastSimple := simple.fit.Rank() > 0 && f.Rank() >= 2*lowRank
		switch {
		case farPastSimple && !t.pathCost.better(cost, simple.cost):
			stalled = patience // so many factors that gain nothing are noise
		case cost < top.cost:
			top = candidate{fit: f, cost: cost}
			stalled = 0
		case !pastStart:
			stalled = 0
		case large || t.fitter.run.isWellMeasuredSample() || t.pathCost.clearlyWorse(cost, top.cost):
			stalled = patience
		default:
			stalled++
		}
		if large && !pastStart {
			simple = top
		}
		if isFull(t.problem, f) {
			break
		}
	}
	if t.pathCost.clearlyWorse(simple.cost, top.cost) {
		return top.fit, true
	}
	if t.problem.IsInterest() && f.Rank() >= lowRank {
		if faint := t.findFaintTastes(f); t.pathCost.clearlyWorse(simple.cost, faint.cost) {
			return faint.fit, false
		}
	}
	return simple.fit, false
}

// stepDown refits at the path's next λ.
func (t *tuner) stepDown(f factor.Fit) factor.Fit {
	const ratio = 0.75
	f.Settings.Lambda *= ratio
	if t.problem.IsInterest() && (f.Rank() == 1 || f.Rank() == 0 && t.fitter.run.isLarge()) {
		f.Settings.Lambda *= ratio // popularity lies far above the other factors
	}
	f = t.fitter.round(f)
	if f.Rank() >= lowRank {
		f = t.problem.Sweep(f) // a fit that lags behind its λ would make too low a λ look good
	}
	return f
}

// findFaintTastes takes a fit whose λ has let noise in, and raises λ again. In sparse data a taste
// lies so little above the noise that a step misses it, while sweeps turn the factors towards it.
func (t *tuner) findFaintTastes(f factor.Fit) candidate {
	const sweeps, raises, notches = 2, 3, 3
	t = t.overrelaxed()
	for range sweeps {
		f = t.resweep(f)
	}
	best := candidate{fit: f, cost: math.Inf(1)}
	for range raises {
		moved, possible := t.moveLambda(best.fit, notches)
		if !possible {
			break
		}
		raised := t.judge(moved)
		if !t.pathCost.clearlyWorse(best.cost, raised.cost) { // any sweep gains a little
			break
		}
		best = raised
	}
	return best
}
