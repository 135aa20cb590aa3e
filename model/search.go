package model

import (
	"cmp"
	"math"
)

// seeker fits one twin, and lets the held-out pairs choose its settings.
type seeker struct {
	*problem
	run   *run
	stage string
	start settings

	canJudge bool
	cost     criterion
	refine   func(fit) fit // tries settings near a fit's own
}

// criterion scores a twin on the held-out pairs. Lower is better.
type criterion struct {
	of func(solved) float64
	// A cost must rise by this share to be clearly worse, and fall by a tenth of it to be better.
	margin float64
}

func (r *run) ratingSeeker(p *problem) *seeker {
	s := &seeker{problem: p, run: r, stage: "ratings", start: settings{theta: 1, biasRidge: 5}, canJudge: r.corpus.held[userSide].Len() >= leastHeld}
	s.cost = criterion{func(c solved) float64 { return r.judge.rmse(r.judge.misses(c)) }, 0.002}
	s.refine = func(f fit) fit { return s.polish(f, s.cost, s.moveLambda, s.moveBiasRidge, s.moveTheta) }
	return s
}

// interestSeeker finds λ by agreement, which is smooth, and leaves the last word to lists.
func (r *run) interestSeeker(p *problem) *seeker {
	s := &seeker{problem: p, run: r, stage: "interest", start: settings{theta: 1, alpha: 1.5, restore: 1}, canJudge: len(r.judge.panel) >= leastHeld}
	s.cost = criterion{func(c solved) float64 { return -r.judge.agreement(c) }, 0.01}
	lists := criterion{func(c solved) float64 { return -r.judge.picks(c).mean() }, 0.04}
	s.refine = func(f fit) fit { return s.polish(s.polish(f, s.cost, s.moveLambda), lists, moveRestore, s.loosen) }
	return s
}

// seek starts from previous if there is one, and empties it. A positive lambda is not searched for.
func (s *seeker) seek(previous *solved, lambda float64) fit {
	const mostRounds, biasSweeps, blindShare = 12, 2, 0.4
	r := s.run
	if previous.part != nil {
		f := s.resume(previous.part, previous.users)
		*previous = solved{} // as large as a fit, and not needed again
		if f.lambda = cmp.Or(lambda, f.lambda); r.report.Searched && lambda == 0 && s.canJudge {
			f = s.refine(s.rounds(f, 2))
		} else if s.loss.interest && f.rank() == s.maxRank && !r.options.Implicit {
			// A step could not raise the rank, and the users have just been solved.
			f = s.sweep(s.at(f, s.spectrum(f)), itemSide)
			r.progress(s.stage, f)
			return f
		}
		return s.rounds(f, 1)
	}
	f := s.empty(s.start, biasSweeps)
	switch {
	case lambda > 0:
		f.lambda = lambda
		return s.straight(f, cmp.Or(r.options.MaxRounds, mostRounds))
	case !s.canJudge:
		f.lambda = blindShare * s.topLambda(f)
		return s.converge(f, r.roundsAtLambda(mostRounds))
	}
	return s.rounds(s.refine(s.converge(s.walk(f), r.roundsAtLambda(4))), 1)
}

func (s *seeker) rounds(f fit, n int) fit {
	for i := 0; i < n && s.ctx.Err() == nil; i++ {
		f = s.round(f)
		s.run.progress(s.stage, f)
	}
	return f
}

// straight fits at a known λ. A step offers all the rank that the rounds can
// use at once, and sweeps, which cost less and gain more, fill the rounds between.
func (s *seeker) straight(f fit, rounds int) fit {
	const stepEvery, roundsForFullRank = 6, 4
	if !s.loss.interest {
		f.tau = 16 // about where the first step passes; a try that fails costs as much
	}
	for i := 0; i < rounds && s.ctx.Err() == nil; i++ {
		if i%stepEvery == 0 {
			f = s.stepWith(f, s.maxRank*min(rounds, roundsForFullRank)/roundsForFullRank)
		}
		f = s.sweeps(f)
		s.run.progress(s.stage, f)
	}
	return f
}

// converge runs rounds until the objective settles.
func (s *seeker) converge(f fit, most int) fit {
	const settled = 3e-4
	for i, last := 0, math.Inf(1); i < most && s.ctx.Err() == nil; i++ {
		if f = s.rounds(f, 1); last-f.objective < settled*f.objective {
			break
		}
		last = f.objective
	}
	return f
}

// walk lowers λ from where the model is empty. It stops only when the cost is
// clearly worse than the best, and never at a low rank: the curve is flat and
// noisy at the start.
func (s *seeker) walk(f fit) fit {
	const factor, mostSteps, patience, leastRank = 0.75, 20, 6, 6
	f.lambda = s.topLambda(f)
	best, least, idle := f, math.Inf(1), 0
	for step := 0; step < mostSteps && idle < patience && s.ctx.Err() == nil; step++ {
		if f.lambda *= factor; s.loss.interest && f.rank() == 1 {
			f.lambda *= factor // popularity lies far above the other factors
		}
		if f = s.rounds(f, 1); f.rank() >= leastRank {
			f = s.sweeps(f) // a fit that lags behind its λ would make too low a λ look good
		}
		cost := s.cost.of(s.export(f))
		if cost > least+s.cost.margin*math.Abs(least) && f.rank() >= leastRank {
			break
		}
		if idle++; cost < least || f.rank() < leastRank {
			idle = 0
		}
		if cost < least {
			best, least = f, cost
		}
	}
	return best
}

// A move changes a setting by a notch up (1) or down (-1), and refits. It
// returns false if there is no such notch.
type move func(f fit, direction float64) (fit, bool)

// polish tries each move in both directions, and follows one while it helps.
func (s *seeker) polish(best fit, by criterion, moves ...move) fit {
	const mostNotches = 5
	least := by.of(s.export(best))
	for _, change := range moves {
		for direction, moved := 1.0, 0; direction >= -1 && moved == 0; direction -= 2 {
			for ; moved < mostNotches && s.ctx.Err() == nil; moved++ {
				f, possible := change(best, direction)
				if !possible {
					break
				}
				cost := by.of(s.export(f))
				if !(cost < least-by.margin/10*math.Abs(least)) {
					break
				}
				best, least = f, cost
			}
		}
	}
	return best
}

// resweep refits to new settings without the step, so the rank cannot grow.
func (s *seeker) resweep(f fit) (fit, bool) { return s.sweeps(s.at(f, s.spectrum(f))), true }

func (s *seeker) moveLambda(f fit, direction float64) (fit, bool) {
	f.lambda *= math.Pow(1.1, direction)
	return s.resweep(f)
}

func (s *seeker) moveBiasRidge(f fit, direction float64) (fit, bool) {
	f.biasRidge *= math.Pow(2, -direction)
	return s.resweep(f)
}

// moveTheta bends the penalty, and keeps its mean slope over the singular values.
func (s *seeker) moveTheta(f fit, direction float64) (fit, bool) {
	const least, most = 0.3, 10 // below the first, a fit depends too much on its start
	slope := func() (sum float64) {
		for k, sigma := range f.sigma {
			sum += math.Sqrt(sigma) * s.penaltyOf(f).Supergradient(k, sigma)
		}
		return sum
	}
	before := slope()
	if f.theta *= math.Pow(3, -direction); f.theta < least || f.theta > most || f.rank() == 0 || s.penalty == "nuclear" {
		return f, false
	}
	f.lambda *= before / slope()
	return s.resweep(f)
}

// moveRestore trades niche items against popular ones. It needs no refit.
func moveRestore(f fit, direction float64) (fit, bool) {
	f.restore += direction / 4
	return f, f.restore >= 0 && f.restore <= 1
}

// loosen lowers λ, and lets the rank grow. Agreement errs on the side of too few factors.
func (s *seeker) loosen(f fit, direction float64) (fit, bool) {
	if direction > 0 {
		return f, false
	}
	f.lambda *= 0.9
	return s.rounds(f, 1), true
}
