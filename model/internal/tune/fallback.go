package tune

import (
	"strings"
)

// ratingsLose reports whether predictions are worse than the baseline's. A caller
// who gives λ wants that very model, so it is not held to the baseline.
func (r *run) ratingsLose(e evaluation, by margin) bool {
	return r.options.Lambda == 0 && by.worseRatings(e, r.baseline)
}

// listsLose is ratingsLose for lists. With explicit feedback, a given λ is not theirs.
func (r *run) listsLose(e evaluation, by margin) bool {
	if r.isLarge() {
		by.standardErrors = 2 // lists from a large catalogue have so few hits that chance can halve them
	}
	return (r.options.Lambda == 0 || r.fitsRatings()) && by.worseLists(e, r.baseline)
}

// fitRatingsCold fits the rating model, and simplifies it while it loses to the baseline.
func (r *run) fitRatingsCold(robust bool) fittedModel {
	t, f := r.searchCold(func(r *run) *tuner { return r.newRatingTuner(robust, nil) })
	twin := t.score(f)
	loses := func() bool { return r.ratingsLose(evaluation{squaredErrors: twin.squaredErrors}, slightly) }
	// On very sparse ratings even one factor, once converged, fits more noise than taste.
	if loses() {
		biases := t.fitBiases()
		simpler := t.score(biases)
		if simpler.squaredErrors.sum < twin.squaredErrors.sum {
			f, twin = biases, simpler
		}
	}
	if robust && loses() { // a true minority of the ratings may lie far from the rest
		return r.fitRatingsCold(false)
	}
	return r.finish(t.problem, f, twin, false)
}

// tryPopularLists lets popularity stand in for the twin's interest, if that gives better lists.
func (r *run) tryPopularLists(fit *fittedModels) {
	twins := fit.twins()
	twins.popularLists = true
	e := r.validator.evaluate(twins)
	if e.ndcg.sum > fit.evaluation.ndcg.sum {
		fit.popularLists = true
		fit.evaluation = e
	}
}

// fallbacks says in which ways the models are simpler than was asked for.
func (r *run) fallbacks(m Models) string {
	var notes []string
	if r.options.Robust && m.Rating != nil && !m.Rating.Loss().Robust {
		notes = append(notes, "the outlier term is off, since it predicts these ratings worse than the baseline")
	}
	if m.biasesOnly() {
		notes = append(notes, "ratings are predicted from biases alone, until there are enough to learn tastes from")
	}
	if m.PopularLists {
		notes = append(notes, "popularity stands in for interest, until there are enough events to do better")
	}
	return strings.Join(notes, "; ")
}
