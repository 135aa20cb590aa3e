package tune

import (
	"math"

	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/gate"
)

// run is the state of one call of Run.
type run struct {
	workers   *factor.Workers
	corpus    *corpus.Corpus
	options   Options
	validator *validator
	report    *Report
	isSample  bool    // another run refines its fits
	numbers   []int32 // as previousNumbers returns them; nil until then

	// What a validation model is compared with.
	baseline gate.Evaluation
	previous gate.Evaluation
}

func (r *run) fitsRatings() bool  { return !r.corpus.Scale.Implicit }
func (r *run) fitsInterest() bool { return !r.options.RatingsOnly }

// isMain reports whether p is the rating model's problem, or the interest model's where there is no other.
func (r *run) isMain(p *factor.Problem) bool { return !p.IsInterest() || !r.fitsRatings() }

// problemOn returns the problem on some of the ratings. start may be nil.
func (r *run) problemOn(ratings *corpus.Views, loss factor.Loss, start *factor.ItemFactors) *factor.Problem {
	spec := factor.Spec{Ratings: ratings, Loss: loss, Penalty: r.options.Penalty, Start: start}
	return factor.NewProblem(r.workers, spec)
}

// fittedModel is what a run keeps of the rating model or the interest model. The users'
// vectors take most of the memory, so one model is finished before the other starts.
type fittedModel struct {
	validation scoredModel // fitted to the training ratings, and scored on the rest
	objective  float64     // of the validation model

	// These have seen all the ratings.
	items       *factor.ItemFactors
	svd         factor.SVD
	typicalUser []float32
}

// fittedModels is both models, with their validation models' evaluation.
type fittedModels struct {
	rating, interest fittedModel
	popularLists     bool
	evaluation       gate.Evaluation
	coldFitAt        int // as in Validation
}

func (m *fittedModels) main() *fittedModel {
	if m.rating.validation.Exists() {
		return &m.rating
	}
	return &m.interest
}

func (m *fittedModels) validations() scoredModels {
	return scoredModels{rating: m.rating.validation, interest: m.interest.validation, popularLists: m.popularLists}
}

func (m *fittedModels) finite() bool {
	return m.rating.validation.Items.Finite() && m.interest.validation.Items.Finite() && !math.IsNaN(m.main().objective)
}

// chooseFit tries a warm start if it can, and fits cold if the gate objects to that.
func (r *run) chooseFit() *fittedModels {
	r.baseline = r.evaluateBaseline()
	start := r.previousModels()

	var fit *fittedModels
	if r.canResume(start) {
		fit = r.fitWarm(start)
		r.report.FellBack = r.objectionToWarm(fit)
		r.report.Warm = r.report.FellBack == ""
	} else {
		r.previous = r.validator.evaluate(scoredModels{
			rating:       r.validator.score(r.solveUsers(start.Rating)),
			interest:     r.validator.score(r.solveUsers(start.Interest)),
			popularLists: start.PopularLists,
		})
	}
	if !r.report.Warm {
		fit = r.fitCold()
	}
	r.report.Refusal = r.refusal(fit)
	r.report.HeldOut = fit.evaluation.Scores()
	r.report.Previous = r.previous.Scores()
	r.report.Baseline = r.baseline.Scores()
	return fit
}

// solveUsers solves all users from their training ratings. items may be nil.
func (r *run) solveUsers(items *factor.ItemFactors) factor.Solution {
	if items == nil {
		return factor.Solution{}
	}
	return items.SolveUsers(r.workers, &r.corpus.Train)
}

// fitWarm goes on from start, which it also evaluates.
func (r *run) fitWarm(start Models) *fittedModels {
	fit := &fittedModels{coldFitAt: r.options.Previous.Validation.ColdFitAt, popularLists: start.PopularLists}
	previous := scoredModels{popularLists: start.PopularLists}
	r.report.Searched = r.searchIsDue()
	resume := func(t *tuner, items *factor.ItemFactors) (scoredModel, fittedModel) {
		solution := r.solveUsers(items)
		before := r.validator.score(solution)
		f := t.fitWarm(t.problem.Resume(solution), r.report.Searched)
		return before, r.finish(t.problem, f, t.score(f), true)
	}
	if r.fitsRatings() {
		previous.rating, fit.rating = resume(r.newRatingTuner(r.options.Robust, start.Rating), start.Rating)
	}
	if r.fitsInterest() {
		previous.interest, fit.interest = resume(r.newInterestTuner(), start.Interest)
	}
	r.previous = r.validator.evaluate(previous)
	fit.evaluation = r.validator.evaluate(fit.validations())
	return fit
}

// fitCold fits from nothing, and falls back on something simpler where that loses to the baseline.
func (r *run) fitCold() *fittedModels {
	fit := &fittedModels{coldFitAt: r.corpus.All.Len()}
	// Options.Lambda is the main model's, so a second model is searched for in any case.
	r.report.Searched = r.options.Lambda == 0 || r.fitsRatings() && r.fitsInterest()
	if r.fitsRatings() {
		fit.rating = r.fitRatingsCold(r.options.Robust)
	}
	if r.fitsInterest() {
		t, f := r.searchCold((*run).newInterestTuner)
		fit.interest = r.finish(t.problem, f, t.score(f), false)
	}
	fit.evaluation = r.validator.evaluate(fit.validations())
	if r.listsLose(fit.evaluation, slightly) {
		r.tryPopularLists(fit)
	}
	return fit
}

// finish lets a copy of a validation model see all the ratings.
func (r *run) finish(p *factor.Problem, f factor.Fit, validation scoredModel, warm bool) fittedModel {
	m := fittedModel{validation: validation, objective: f.Objective}
	const fewHeldOut = 0.03 // they would hardly move the geometry or the rank
	switch {
	case r.corpus.HoldShare == 0:
	case r.corpus.HoldShare <= fewHeldOut && warm:
		p = p.On(&r.corpus.All)
		f = p.SweepSide(f, corpus.Items)
	case r.corpus.HoldShare <= fewHeldOut:
		p = p.On(&r.corpus.All)
		f = p.Sweep(f)
	case warm || f.Rank() == p.MaxRank():
		p = r.problemOn(&r.corpus.All, validation.Items.Loss(), validation.Items)
		f = p.Sweep(f)
	default:
		p = r.problemOn(&r.corpus.All, validation.Items.Loss(), validation.Items)
		f = fitter{run: r, problem: p, stage: "all ratings"}.round(f)
	}
	solution := p.Solution(f)
	m.items = solution.Items
	if !p.IsInterest() {
		m.typicalUser = solution.MeanUser(r.workers)
	}
	if r.isMain(p) {
		m.svd = solution.SVD(r.workers, r.corpus.Scale.Spread)
	}
	return m
}
