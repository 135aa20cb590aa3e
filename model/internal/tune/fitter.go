package tune

import (
	"cmp"
	"math"

	"fancl/model/internal/factor"
)

// fitter runs rounds on one problem, and reports each.
type fitter struct {
	run     *run
	problem *factor.Problem
	stage   string // as Progress names it
}

func (ft fitter) cancelled() bool { return ft.run.workers.Cancelled() }

// report counts a round, and tells Options.Progress.
func (ft fitter) report(f factor.Fit) {
	r := ft.run
	r.report.Rounds++
	if r.options.Progress == nil || ft.cancelled() {
		return
	}
	r.options.Progress(Progress{
		Stage:     ft.stage,
		Round:     r.report.Rounds,
		Rank:      f.Rank(),
		Lambda:    f.Settings.Lambda,
		Objective: f.Objective,
	})
}

// empty returns the fit of rank 0.
func (ft fitter) empty(s factor.Settings) factor.Fit {
	const biasSweeps = 2
	return ft.problem.Empty(s, biasSweeps)
}

// round takes a step and a sweep.
func (ft fitter) round(f factor.Fit) factor.Fit {
	if ft.cancelled() {
		return f
	}
	f = ft.problem.Round(f)
	ft.report(f)
	return f
}

// improve is a round, without its step if there is no higher rank to find.
func (ft fitter) improve(f factor.Fit) factor.Fit {
	p := ft.problem
	if f.Rank() < p.MaxRank() || ft.cancelled() {
		return ft.round(f)
	}
	f = p.Sweep(p.Rebalance(f))
	f.Objective = p.Objective(f)
	ft.report(f)
	return f
}

// converge runs rounds until the objective settles: at most limit, and at most Options.MaxRounds.
func (ft fitter) converge(f factor.Fit, limit int) factor.Fit {
	const settled = 3e-4
	limit = min(limit, cmp.Or(ft.run.options.MaxRounds, limit))
	last := math.Inf(1)
	for range limit {
		f = ft.improve(f)
		if last-f.Objective < settled*f.Objective {
			break
		}
		last = f.Objective
	}
	return f
}

// fitAt fits from nothing at known settings. One step offers all the rank that the
// rounds can use, and sweeps, which cost less and gain more, fill the rounds between steps.
func (ft fitter) fitAt(s factor.Settings, rounds int) factor.Fit {
	const stepEvery, roundsForFullRank = 6, 4
	p := ft.problem
	newDirections := p.MaxRank() * min(rounds, roundsForFullRank) / roundsForFullRank
	f := p.DampFirstStep(ft.empty(s))
	for i := 0; i < rounds && !ft.cancelled(); i++ {
		if i%stepEvery == 0 {
			f = p.Step(f, newDirections)
		}
		f = p.Sweep(f)
		ft.report(f)
	}
	return f
}
