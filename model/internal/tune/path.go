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
// Large data measures the cost well. If a higher rank gains nothing clear there, it
// returns the best fit of a low rank and false, and there is nothing more to search for.
func (t *tuner) followPath(f factor.Fit) (best factor.Fit, hasTastes bool) {
	const ratio, maxSteps, patience = 0.75, 20, 6
	large := t.fitter.run.isLarge()
	top := candidate{fit: f, cost: math.Inf(1)}
	simple := top // the best of a low rank, kept only on large data
	stalled := 0  // steps since the cost last fell
	for step := 0; step < maxSteps && stalled < patience && !t.fitter.cancelled(); step++ {
		f.Settings.Lambda *= ratio
		if t.problem.IsInterest() && f.Rank() == 1 {
			f.Settings.Lambda *= ratio // popularity lies far above the other factors
		}
		f = t.fitter.round(f)
		pastStart := f.Rank() >= lowRank
		if pastStart {
			f = t.problem.Sweep(f) // a fit that lags behind its λ would make too low a λ look good
		}
		cost := t.pathCost.cost(t.problem.Solution(f))
		switch {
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
	if !t.pathCost.clearlyWorse(simple.cost, top.cost) {
		return simple.fit, false
	}
	return top.fit, true
}
