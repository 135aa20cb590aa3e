package tune

import (
	"math"

	"fancl/model/internal/factor"
)

// localSearch is a coordinate search: the moves to try, and what decides between them.
type localSearch struct {
	by    criterion
	moves []move
}

// A move changes one setting by a notch, and refits. It returns false if there is no such notch.
type move func(f factor.Fit, direction float64) (factor.Fit, bool)

// maxNotches bounds how far a search takes one setting.
const maxNotches = 5

// candidate is a fit with its cost.
type candidate struct {
	fit  factor.Fit
	cost float64
}

// searchNearby runs each of the local searches.
func (t *tuner) searchNearby(f factor.Fit) factor.Fit {
	for _, s := range t.searches {
		f = t.search(f, s)
	}
	return f
}

// search tries each move upward, and if that does not help, downward.
func (t *tuner) search(f factor.Fit, s localSearch) factor.Fit {
	if len(s.moves) == 0 {
		return f
	}
	best := candidate{fit: f, cost: s.by.cost(t.problem.Solution(f))}
	for _, change := range s.moves {
		notches := t.follow(&best, s.by, change, +1)
		if notches == 0 {
			t.follow(&best, s.by, change, -1)
		}
	}
	return best.fit
}

// follow repeats a move on best while that helps, and returns how often it did.
func (t *tuner) follow(best *candidate, by criterion, change move, direction float64) (notches int) {
	for notches < maxNotches && !t.fitter.cancelled() {
		f, possible := change(best.fit, direction)
		if !possible {
			break
		}
		cost := by.cost(t.problem.Solution(f))
		if !by.better(cost, best.cost) {
			break
		}
		*best = candidate{fit: f, cost: cost}
		notches++
	}
	return notches
}

// resweep refits to new settings without a step, so the rank cannot grow.
func (t *tuner) resweep(f factor.Fit) factor.Fit { return t.problem.Sweep(t.problem.Rebalance(f)) }

// moveLambdaBy takes several notches at once.
func (t *tuner) moveLambdaBy(notches float64) move {
	return func(f factor.Fit, direction float64) (factor.Fit, bool) { return t.moveLambda(f, notches*direction) }
}

func (t *tuner) moveLambda(f factor.Fit, direction float64) (factor.Fit, bool) {
	f.Settings.Lambda *= math.Pow(1.1, direction)
	if t.problem.IsInterest() && direction > 0 && t.nearlyEmpty(f.Settings) {
		return f, false
	}
	return t.resweep(f), true
}

// nearlyEmpty reports whether a step at these settings might leave no factor. A sweep
// keeps the rank, and the cosine ignores length, so a search would not notice by itself.
func (t *tuner) nearlyEmpty(s factor.Settings) bool {
	const safeShare = 0.75
	return s.Lambda > safeShare*t.findMaxLambda(s)
}

func (t *tuner) moveBiasRidge(f factor.Fit, direction float64) (factor.Fit, bool) {
	f.Settings.BiasRidge *= math.Pow(2, -direction)
	return t.resweep(f), true
}

// moveTheta bends the penalty, and changes λ so that its mean slope over the singular values stays.
func (t *tuner) moveTheta(f factor.Fit, direction float64) (factor.Fit, bool) {
	const lowest, highest = 0.3, 10 // below the first, a fit depends too much on its start
	theta := f.Settings.Theta * math.Pow(3, -direction)
	if theta < lowest || theta > highest || f.Rank() == 0 || t.fitter.run.options.Penalty == "nuclear" {
		return f, false
	}
	slope := t.problem.PenaltySlope(f)
	f.Settings.Theta = theta
	f.Settings.Lambda *= slope / t.problem.PenaltySlope(f)
	return t.resweep(f), true
}

// moveRestore trades niche items against popular ones. It needs no refit.
func moveRestore(f factor.Fit, direction float64) (factor.Fit, bool) {
	f.Settings.Restore += direction / 4
	return f, f.Settings.Restore >= 0 && f.Settings.Restore <= 1
}

// lowerLambda lets the rank grow. The cosine tends to choose too high a λ, so this never raises it.
func (t *tuner) lowerLambda(f factor.Fit, direction float64) (factor.Fit, bool) {
	if direction > 0 {
		return f, false
	}
	f.Settings.Lambda *= 0.9
	return t.fitter.improve(f), true
}
