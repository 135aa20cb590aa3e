package tune

import (
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
)

// refine goes on from the items of a sample, whose λ can be off by half. All the users support
// a higher rank, which one step finds. Sweeps follow for as long as the held-out pairs gain by them.
func (t *tuner) refine(f factor.Fit) factor.Fit {
	p := t.problem
	f = p.SweepSide(p.Rebalance(f), corpus.Items)
	if p.IsInterest() {
		return t.refineInterest(t.grow(f))
	}
	return t.overrelaxed().refineRatings(t.grow(f))
}

func (t *tuner) overrelaxed() *tuner {
	other := *t
	other.problem = t.problem.Overrelaxed()
	return &other
}

// refineInterest lets lists correct λ. The cosine is too flat for that.
func (t *tuner) refineInterest(c candidate) factor.Fit {
	const maxSweeps, notches = 8, 2
	f := t.sweepWhileGaining(c, maxSweeps)
	f.Settings.Restore = t.defaults.Restore // the items' weights are not those of the sample
	byLists := t.withoutRefit.by
	best := candidate{fit: f, cost: byLists.cost(t.problem.Solution(f))}
	anyGain := criterion{cost: byLists.cost} // is enough for a higher λ, which needs fewer factors
	if t.follow(&best, anyGain, t.moveLambdaBy(notches), +1) == 0 {
		t.follow(&best, byLists, t.moveLambdaBy(notches), -1)
	}
	t.follow(&best, byLists, moveRestore, -1)
	return best.fit
}

func (t *tuner) refineRatings(c candidate) factor.Fit {
	const maxSweeps = 4
	c, notches := t.steerLambda(c, -1)
	if notches == 0 {
		c, _ = t.steerLambda(c, +1)
	}
	return t.sweepWhileGaining(c, maxSweeps)
}

// grow takes a step that offers a third more rank, and a sweep. One step underrates a weak taste,
// so the rating model takes it at half its λ. The sweeps then shrink what was only noise.
func (t *tuner) grow(f factor.Fit) candidate {
	settings := f.Settings
	if !t.problem.IsInterest() {
		f.Settings.Lambda /= 2
	}
	f = t.problem.Step(f, f.Rank()/3)
	f.Settings = settings
	return t.sweepAgain(f)
}

func (t *tuner) sweepAgain(f factor.Fit) candidate {
	f = t.resweep(f)
	t.fitter.report(f)
	return t.judge(f)
}

func (t *tuner) judge(f factor.Fit) candidate {
	return candidate{fit: f, cost: t.pathCost.cost(t.problem.Solution(f))}
}

// steerLambda is follow for a fit that any sweep still improves. So a move must beat a sweep that leaves λ alone.
func (t *tuner) steerLambda(c candidate, direction float64) (best candidate, notches int) {
	for ; notches < maxNotches && !t.fitter.cancelled(); notches++ {
		f, _ := t.moveLambda(c.fit, direction)
		moved := t.judge(f)
		c = t.sweepAgain(c.fit)
		if c.cost <= moved.cost {
			break
		}
		c = moved
	}
	return c, notches
}

func (t *tuner) sweepWhileGaining(c candidate, maxSweeps int) factor.Fit {
	for range maxSweeps {
		last := c.cost
		c = t.sweepAgain(c.fit)
		if !t.pathCost.better(c.cost, last) {
			break
		}
	}
	return c.fit
}
