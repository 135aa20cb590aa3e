package tune

import (
	"cmp"
	"math"

	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
)

const (
	minHeldOut    = 30 // pairs or lists; fewer cannot choose a setting
	defaultRounds = 12 // at a λ that is not searched for
)

// tuner fits one model to the training ratings, and lets the held-out pairs choose its settings.
type tuner struct {
	fitter  fitter
	problem *factor.Problem

	defaults  factor.Settings // where a cold search starts
	lambda    float64         // if positive, it is given and there is no search
	maxLambda float64         // at which the model is empty; 0 until it is needed
	canSearch bool            // enough pairs are held out
	pathCost  criterion       // chooses λ on the way down from the empty model
	searches  []localSearch   // then try settings nearby, in this order

	withoutRefit localSearch // those of the moves that cost next to nothing
	atFullRank   localSearch // stands in for searches where isFull
}

// criterion scores a model on the held-out pairs.
type criterion struct {
	cost   func(factor.Solution) float64 // lower is better
	margin float64                       // the share by which a cost must rise to be clearly worse
}

func (c criterion) clearlyWorse(cost, best float64) bool { return cost > best+c.margin*math.Abs(best) }

func (c criterion) better(cost, best float64) bool { return cost < best-c.margin/10*math.Abs(best) }

// newRatingTuner chooses by RMSE. start may be nil.
func (r *run) newRatingTuner(robust bool, start *factor.ItemFactors) *tuner {
	v := r.validator
	p := r.problemOn(&r.corpus.Train, factor.RatingLoss(robust), start)
	byRMSE := criterion{
		cost:   func(s factor.Solution) float64 { return v.rmse(v.squaredErrors(s)) },
		margin: 0.002,
	}
	t := &tuner{
		fitter:    fitter{run: r, problem: p, stage: "ratings"},
		problem:   p,
		defaults:  factor.Settings{Theta: 1, BiasRidge: 5},
		lambda:    r.options.Lambda,
		canSearch: r.corpus.HeldOut.Len() >= minHeldOut,
		pathCost:  byRMSE,
	}
	t.searches = []localSearch{{by: byRMSE, moves: []move{t.moveLambda, t.moveBiasRidge, t.moveTheta}}}
	return t
}

// newInterestTuner finds λ by the cosine, which is smooth, and leaves the last word to NDCG.
func (r *run) newInterestTuner() *tuner {
	v := r.validator
	p := r.problemOn(&r.corpus.Train, factor.InterestLoss(&r.corpus.Scale), nil)
	byCosine := criterion{
		cost:   func(s factor.Solution) float64 { return -v.cosine(s) },
		margin: 0.01,
	}
	byNDCG := criterion{
		cost:   func(s factor.Solution) float64 { return -v.interestNDCG(s).Mean() },
		margin: 0.04,
	}
	t := &tuner{
		fitter:    fitter{run: r, problem: p, stage: "interest"},
		problem:   p,
		defaults:  factor.Settings{Theta: 1, Alpha: factor.Alpha(&r.corpus.Train, r.corpus.Scale.Implicit), Restore: 1},
		canSearch: v.lists >= minHeldOut,
		pathCost:  byCosine,
	}
	if r.corpus.Scale.Implicit {
		t.lambda = r.options.Lambda
	}
	t.searches = []localSearch{
		{by: byCosine, moves: []move{t.moveLambda}},
		{by: byNDCG, moves: []move{moveRestore, t.lowerLambda}},
	}
	t.withoutRefit = localSearch{by: byNDCG, moves: []move{moveRestore}}
	t.atFullRank = localSearch{by: byNDCG, moves: []move{moveRestore, t.moveLambdaBy(3)}}
	return t
}

func (t *tuner) score(f factor.Fit) scoredModel {
	return t.fitter.run.validator.score(t.problem.Solution(f))
}

func (t *tuner) findMaxLambda(s factor.Settings) float64 {
	if t.maxLambda == 0 {
		t.maxLambda = t.problem.MaxLambda(t.fitter.empty(s))
	}
	return t.maxLambda
}

// fitCold fits from nothing.
func (t *tuner) fitCold() factor.Fit {
	const blindShare, pathRounds = 0.4, 4
	settings := t.defaults
	if t.lambda > 0 {
		settings.Lambda = t.lambda
		return t.fitter.fitAt(settings, cmp.Or(t.fitter.run.options.MaxRounds, defaultRounds))
	}
	empty := t.fitter.empty(settings)
	t.maxLambda = t.problem.MaxLambda(empty)
	empty.Settings.Lambda = t.maxLambda
	if !t.canSearch {
		empty.Settings.Lambda *= blindShare
		return t.fitter.converge(empty, defaultRounds)
	}
	f, hasTastes := t.followPath(empty)
	if !hasTastes {
		return t.search(f, t.withoutRefit)
	}
	if isFull(t.problem, f) {
		return t.searchAtFullRank(f)
	}
	if t.fitter.run.isSample && t.problem.IsInterest() {
		f = t.fitter.converge(f, pathRounds/2)
		return t.fitter.round(t.search(f, t.searches[0])) // the lists of all the users settle the rest
	}
	f = t.fitter.converge(f, pathRounds)
	f = t.searchNearby(f)
	return t.fitter.round(f)
}

// searchAtFullRank is searchNearby with sweeps alone.
func (t *tuner) searchAtFullRank(f factor.Fit) factor.Fit {
	f = t.search(t.resweep(f), t.atFullRank)
	f.Objective = t.problem.Objective(f) // for the report
	return f
}

// fitBiases returns a rating model of rank 0.
func (t *tuner) fitBiases() factor.Fit {
	settings := t.defaults
	settings.Lambda = 2 * t.findMaxLambda(settings) // so that the rank stays 0 as the data grows
	f := t.fitter.round(t.fitter.empty(settings))
	return t.search(f, localSearch{by: t.pathCost, moves: []move{t.moveBiasRidge}})
}

// fitWarm goes on from f. With search, it also tries settings near f's own.
func (t *tuner) fitWarm(f factor.Fit, search bool) factor.Fit {
	p := t.problem
	f.Settings.Lambda = cmp.Or(t.lambda, f.Settings.Lambda)
	atMaxRank := p.IsInterest() && f.Rank() == p.MaxRank() && !t.fitter.run.corpus.Scale.Implicit
	switch {
	case search && t.lambda == 0 && t.canSearch:
		f = t.fitter.round(f)
		f = t.fitter.round(f)
		f = t.searchNearby(f)
	case isFull(p, f):
		// The data holds more than so many factors can, and a cold fit ends soon after it has reached them. Further
		// rounds would lower the objective by giving all factors to the largest groups of items, and lists would get
		// worse from run to run. So each item moves only as far as its ratings have changed.
		return t.reported(p.SweepItemsPartly(p.Rebalance(f), t.fitter.run.changedShares()))
	case atMaxRank || !t.fitter.run.stepIsDue():
		return t.reported(p.SweepSide(p.Rebalance(f), corpus.Items)) // the users have just been solved
	}
	return t.fitter.round(f)
}

// reported counts a sweep as a round.
func (t *tuner) reported(f factor.Fit) factor.Fit {
	if t.fitter.run.isMain(t.problem) {
		f.Objective = t.problem.Objective(f)
	}
	t.fitter.report(f)
	return f
}
