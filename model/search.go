package model

import (
	"fmt"
	"math"
	"os"
)

// seeker fits one twin, and lets the held-out pairs choose its settings.
type seeker struct {
	*problem
	run   *run
	stage string
	cost  func(solved) float64 // on the held-out pairs; lower is better
	// A cost must rise by this share to be clearly worse, and fall by a tenth of it to be better.
	margin float64
}

type candidate struct {
	fit
	cost float64
}

var lambdaStep = knob("LSTEP", 0.75)

func (s *seeker) rounds(f fit, n int) fit {
	for i := 0; i < n && s.ctx.Err() == nil; i++ {
		f = s.round(f)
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

func (s *seeker) judged(f fit) candidate {
	c := candidate{f, s.cost(s.export(f))}
	if os.Getenv("K_V") != "" {
		fmt.Printf("%s %+v rank %d tau %.3g cost %.5f obj %.1f\n", s.stage, f.settings, f.rank(), f.tau, c.cost, f.objective)
	}
	return c
}

func (s *seeker) better(a, b candidate) bool { return a.cost < b.cost-s.margin/10*math.Abs(b.cost) }

// walk lowers λ from where the model is empty. It stops only when the cost is
// clearly worse than the best, as the curve is flat and noisy at the start.
func (s *seeker) walk(f fit) candidate {
	const mostSteps, patience = 24, 6
	f.lambda = s.topLambda(f)
	best, idle := candidate{f, math.Inf(1)}, 0
	for step := 0; step < mostSteps && idle < patience && s.ctx.Err() == nil; step++ {
		f.lambda *= lambdaStep
		f = s.rounds(f, s.run.roundsAtLambda(int(knob("WR", 1))))
		c := s.judged(f)
		if c.cost > best.cost+s.margin*math.Abs(best.cost) {
			break
		}
		if idle++; f.rank() < s.maxRank/4 || c.cost < best.cost {
			idle = 0
		}
		if c.cost < best.cost {
			best = c
		}
	}
	return best
}

// A move changes settings by a number of notches, which may be negative.
type move func(s *settings, notches float64)

// polish tries each move in both directions, and follows one while it helps.
func (s *seeker) polish(best candidate, moves []move) candidate {
	const mostNotches = 3
	for _, change := range moves {
		for _, direction := range []float64{1, -1} {
			moved := 0
			for ; moved < mostNotches && s.ctx.Err() == nil; moved++ {
				f := best.fit
				change(&f.settings, direction)
				c := s.judged(s.resweep(f))
				if !s.better(c, best) {
					break
				}
				best = c
			}
			if moved > 0 {
				break
			}
		}
	}
	return best
}

// resweep refits f to new settings. It skips the step, so the rank cannot grow.
func (s *seeker) resweep(f fit) fit {
	if knob("RS", 0) == 1 {
		return s.rounds(f, 1)
	}
	return s.sweeps(s.at(f, s.spectrum(f)))
}
