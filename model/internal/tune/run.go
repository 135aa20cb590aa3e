package tune

import (
	"math"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
)

// run is the state of one call of Run.
type run struct {
	workers   *factor.Workers
	corpus    *corpus.Corpus
	options   Options
	validator *validator
	report    Report

	// What a twin is compared with.
	baseline evaluation
	previous evaluation

	// One problem is solved at a time, so all share this room for the gradient.
	fullGradient  corpus.Views
	trainGradient corpus.Views
}

func newRun(w *factor.Workers, c *corpus.Corpus, o Options) *run {
	r := &run{workers: w, corpus: c, options: o}
	r.fullGradient, r.trainGradient = c.Blank()
	return r
}

func (r *run) fitsRatings() bool  { return !r.corpus.Scale.Implicit }
func (r *run) fitsInterest() bool { return !r.options.RatingsOnly }

// trainProblem returns the problem on the ratings that are not held out. start may be nil.
func (r *run) trainProblem(loss factor.Loss, start *factor.ItemFactors) *factor.Problem {
	return factor.NewProblem(r.workers, factor.Spec{
		Ratings:  r.corpus.Train,
		Gradient: r.trainGradient,
		Loss:     loss,
		Penalty:  r.options.Penalty,
		Start:    start,
	})
}

// fullProblem returns the problem on all the ratings. start may be nil.
func (r *run) fullProblem(loss factor.Loss, start *factor.ItemFactors) *factor.Problem {
	return factor.NewProblem(r.workers, factor.Spec{
		Ratings:  r.corpus.All,
		Gradient: r.fullGradient,
		Loss:     loss,
		Penalty:  r.options.Penalty,
		Start:    start,
	})
}

// fittedTwin is both models fitted to the training ratings, and scored on the rest.
type fittedTwin struct {
	models      Models
	ratingFit   factor.Fit
	interestFit factor.Fit
	evaluation  evaluation
	coldFitAt   int // as in Twin
}

// objective returns that of the main model.
func (t *fittedTwin) objective() float64 {
	if t.models.Rating.Exists() {
		return t.ratingFit.Objective
	}
	return t.interestFit.Objective
}

func (t *fittedTwin) finite() bool { return t.models.finite() && !math.IsNaN(t.objective()) }

// chooseTwin tries a warm start if it can, and fits cold if the gate objects to that.
func (r *run) chooseTwin() *fittedTwin {
	r.baseline = r.evaluateBaseline()
	start := r.previousModels()
	r.previous = r.validator.evaluate(start)

	var twin *fittedTwin
	if r.canResume(start) {
		twin = r.fitWarm(&start)
		r.report.FellBack = r.objectionToWarm(twin)
		r.report.Warm = r.report.FellBack == ""
	}
	if !r.report.Warm {
		start = Models{} // frees the users' vectors
		twin = r.fitCold()
	}
	r.report.Refusal = r.refusal(twin)
	r.report.HeldOut = r.validator.scores(twin.evaluation)
	r.report.Previous = r.validator.scores(r.previous)
	r.report.Baseline = r.validator.scores(r.baseline)
	return twin
}

// fitWarm goes on from start, which it empties on the way to free the memory.
func (r *run) fitWarm(start *Models) *fittedTwin {
	twin := &fittedTwin{coldFitAt: r.options.Previous.Twin.ColdFitAt}
	twin.models.PopularLists = start.PopularLists
	r.report.Searched = r.searchIsDue()
	resume := func(t *tuner, from *factor.Solution) (factor.Fit, factor.Solution) {
		f := t.problem.Resume(*from)
		*from = factor.Solution{}
		f = t.fitWarm(f, r.report.Searched)
		return f, t.problem.Solution(f)
	}
	if r.fitsRatings() {
		twin.ratingFit, twin.models.Rating = resume(r.newRatingTuner(r.options.Robust, start.Rating.Items), &start.Rating)
	}
	if r.fitsInterest() {
		twin.interestFit, twin.models.Interest = resume(r.newInterestTuner(), &start.Interest)
	}
	twin.evaluation = r.validator.evaluate(twin.models)
	return twin
}

// fitCold fits from nothing, and falls back on something simpler where that loses to the baseline.
func (r *run) fitCold() *fittedTwin {
	twin := &fittedTwin{coldFitAt: r.corpus.All.Len()}
	// Options.Lambda is the main model's, so a second model is searched for in any case.
	r.report.Searched = r.options.Lambda == 0 || r.fitsRatings() && r.fitsInterest()
	if r.fitsRatings() {
		twin.ratingFit, twin.models.Rating = r.fitRatingsCold(r.options.Robust)
	}
	if r.fitsInterest() {
		t := r.newInterestTuner()
		twin.interestFit = t.fitCold()
		twin.models.Interest = t.problem.Solution(twin.interestFit)
	}
	twin.evaluation = r.validator.evaluate(twin.models)
	if r.listsLose(twin.evaluation, slightly) {
		r.tryPopularLists(twin)
	}
	return twin
}

// fitAll lets a copy of the twin see all the ratings. It frees the twin's users.
func (r *run) fitAll(twin *fittedTwin) Models {
	if r.corpus.HoldShare == 0 {
		return twin.models
	}
	twin.models.Rating.Users = dense.Matrix{}
	twin.models.Interest.Users = dense.Matrix{}
	return Models{
		Rating:       r.extend(twin.models.Rating.Items, twin.ratingFit),
		Interest:     r.extend(twin.models.Interest.Items, twin.interestFit),
		PopularLists: twin.models.PopularLists,
	}
}

// extend fits one of the twin's models, which may be nil, to all the ratings.
func (r *run) extend(items *factor.ItemFactors, f factor.Fit) factor.Solution {
	if items == nil {
		return factor.Solution{}
	}
	p := r.fullProblem(items.Loss(), items)
	if r.report.Warm {
		return p.Solution(p.Sweep(f))
	}
	return p.Solution(fitter{run: r, problem: p, stage: "all ratings"}.round(f))
}
