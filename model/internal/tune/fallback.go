package tune

import (
	"strings"

	"fancl/model/internal/gate"
)

// ratingsLose reports whether predictions are worse than the baseline's. A caller
// who gives λ wants that very model, so it is not held to the baseline.
func (r *run) ratingsLose(e gate.Evaluation, by gate.Margin) bool {
	return r.options.Lambda == 0 && by.WorseRatings(e, r.baseline)
}

// listsLose is ratingsLose for lists. With explicit feedback, a given λ is not theirs.
func (r *run) listsLose(e gate.Evaluation, by gate.Margin) bool {
	if r.isLarge() {
		by.StandardErrors = 2 // lists from a large catalogue have so few hits that chance can halve them
	}
	return (r.options.Lambda == 0 || r.fitsRatings()) && by.WorseLists(e, r.baseline)
}

// fitRatingsCold fits the rating model, and simplifies it while it loses to the baseline.
func (r *run) fitRatingsCold(robust bool) fittedModel {
	t, f := r.searchCold(func(r *run) *tuner { return r.newRatingTuner(robust, nil) })
	validation := t.score(f)
	loses := func() bool { return r.ratingsLose(gate.Evaluation{SquaredErrors: validation.squaredErrors}, slightly) }
	// On very sparse ratings even one factor, once converged, fits more noise than taste.
	if loses() {
		biases := t.fitBiases()
		simpler := t.score(biases)
		if simpler.squaredErrors.Sum < validation.squaredErrors.Sum {
			f, validation = biases, simpler
		}
	}
	if robust && loses() { // a true minority of the ratings may lie far from the rest
		return r.fitRatingsCold(false)
	}
	return r.finish(t.problem, f, validation, false)
}

// tryPopularLists lets popularity stand in for the validation model's interest, if that gives better lists.
func (r *run) tryPopularLists(fit *fittedModels) {
	validations := fit.validations()
	validations.popularLists = true
	e := r.validator.evaluate(validations)
	if e.NDCG.Sum > fit.evaluation.NDCG.Sum {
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
