package tune

import (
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
	searchedAt  int // as in Twin
}

// objective returns that of the main model.
func (t *fittedTwin) objective() float64 {
	if t.models.Rating.Exists() {
		return t.ratingFit.Objective
	}
	return t.interestFit.Objective
}

// chooseTwin tries a warm start if it can, and fits cold if the gate objects to that.
func (r *run) chooseTwin() *fittedTwin {
	start := r.previousModels()
	previous := r.validator.evaluate(start.Rating, start.Interest)

	var twin *fittedTwin
	if r.canResume(start) {
		twin = r.fitWarm(&start)
		r.report.FellBack = r.objection(twin, previous)
		r.report.Warm = r.report.FellBack == ""
	}
	if !r.report.Warm {
		start = Models{} // frees the users' vectors
		twin = r.fitCold()
	}
	r.report.Refusal = r.objection(twin, previous)
	r.report.HeldOut = r.validator.scores(twin.evaluation)
	r.report.Previous = r.validator.scores(previous)
	r.report.Baseline = r.validator.scores(r.evaluateBaseline())
	return twin
}

// previousModels returns the last twin on this corpus's items and scale, with its users solved.
func (r *run) previousModels() (models Models) {
	previous := r.options.Previous
	if previous == nil || previous.Twin.HoldShare == 0 || r.corpus.HoldShare == 0 {
		return models
	}
	from := previous.itemNumbers(r.corpus.IDs)
	carryOver := func(items *factor.ItemFactors) factor.Solution {
		return items.Remap(from, previous.Scale, &r.corpus.Scale).SolveUsers(r.workers, r.corpus.Train)
	}
	if previous.Twin.Rating != nil {
		models.Rating = carryOver(previous.Twin.Rating)
	}
	if previous.Twin.Interest != nil && r.fitsInterest() {
		models.Interest = carryOver(previous.Twin.Interest)
	}
	return models
}

// itemNumbers returns the previous model's row for each of the ids, and then for the unseen item.
func (p *Previous) itemNumbers(ids []string) []int32 {
	unseen := int32(len(p.Numbers))
	numbers := make([]int32, 0, len(ids)+1)
	for _, id := range ids {
		number, known := p.Numbers[id]
		if !known {
			number = unseen
		}
		numbers = append(numbers, number)
	}
	return append(numbers, unseen)
}

// canResume reports whether start has every model that is wanted, with the same objective.
func (r *run) canResume(start Models) bool {
	o := r.options
	if o.Cold || r.fitsRatings() && !start.Rating.Exists() || r.fitsInterest() && !start.Interest.Exists() {
		return false
	}
	return o.Previous.Penalty == o.Penalty && o.Previous.Robust == (o.Robust && r.fitsRatings())
}

// fitWarm goes on from start, which it empties on the way to free the memory. It
// searches near the last settings if asked to, or if the data has doubled or halved.
func (r *run) fitWarm(start *Models) *fittedTwin {
	size := r.corpus.All.Len()
	twin := &fittedTwin{searchedAt: r.options.Previous.Twin.SearchedAt}
	r.report.Searched = r.options.Search || size >= 2*twin.searchedAt || 2*size <= twin.searchedAt
	if r.report.Searched {
		twin.searchedAt = size
	}
	resume := func(t *tuner, from *factor.Solution) (factor.Fit, factor.Solution) {
		f := t.problem.Resume(*from)
		*from = factor.Solution{}
		f = t.fitWarm(f, r.report.Searched)
		return f, t.problem.Solution(f)
	}
	if r.fitsRatings() {
		twin.ratingFit, twin.models.Rating = resume(r.newRatingTuner(start.Rating.Items), &start.Rating)
	}
	if r.fitsInterest() {
		twin.interestFit, twin.models.Interest = resume(r.newInterestTuner(), &start.Interest)
	}
	twin.evaluation = r.validator.evaluate(twin.models.Rating, twin.models.Interest)
	return twin
}

// fitCold fits from nothing.
func (r *run) fitCold() *fittedTwin {
	twin := &fittedTwin{searchedAt: r.corpus.All.Len()}
	// Options.Lambda is the main model's, so a second model is searched for in any case.
	r.report.Searched = r.options.Lambda == 0 || r.fitsRatings() && r.fitsInterest()
	fit := func(t *tuner) (factor.Fit, factor.Solution) {
		f := t.fitCold()
		return f, t.problem.Solution(f)
	}
	if r.fitsRatings() {
		twin.ratingFit, twin.models.Rating = fit(r.newRatingTuner(nil))
	}
	if r.fitsInterest() {
		twin.interestFit, twin.models.Interest = fit(r.newInterestTuner())
	}
	twin.evaluation = r.validator.evaluate(twin.models.Rating, twin.models.Interest)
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
		Rating:   r.extend(twin.models.Rating.Items, twin.ratingFit),
		Interest: r.extend(twin.models.Interest.Items, twin.interestFit),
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
