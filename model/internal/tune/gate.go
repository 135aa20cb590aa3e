package tune

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"fancl/model/internal/factor"
)

// userScores has a figure for each user, so that two models can be compared in pairs.
type userScores []float64

func (s userScores) sum() (total float64) {
	for _, score := range s {
		total += score
	}
	return total
}

func (s userScores) mean() float64 { return s.sum() / float64(max(1, len(s))) }

// clearlyAbove reports whether s's sum exceeds other's by the given share, and by
// three standard errors of the paired differences.
func (s userScores) clearlyAbove(other userScores, share float64) bool {
	const standardErrors = 3
	if len(s) < 2 || len(s) != len(other) {
		return false
	}
	differences := make(userScores, len(s))
	for i := range differences {
		differences[i] = s[i] - other[i]
	}
	chance := standardErrors * stat.StdDev(differences, nil) * math.Sqrt(float64(len(s)))
	return differences.sum() > max(share*other.sum(), chance)
}

// evaluation is how a pair of models does on the held-out pairs. What was not measured is nil.
type evaluation struct {
	squaredErrors userScores
	ndcg          userScores
	noise         float64
}

func (v *validator) evaluate(rating, interest factor.Solution) evaluation {
	var e evaluation
	if rating.Exists() {
		e.squaredErrors = v.squaredErrors(rating)
	}
	e.noise = v.noise(e.squaredErrors)
	if interest.Exists() {
		e.ndcg = v.likedNDCG(rating, interest, e.noise)
	}
	return e
}

func (v *validator) scores(e evaluation) Scores {
	return Scores{RMSE: v.rmse(e.squaredErrors) * v.corpus.Scale.Spread, NDCG: e.ndcg.mean()}
}

// evaluateBaseline scores biases alone, and lists of the most rated items.
func (r *run) evaluateBaseline() evaluation {
	var e evaluation
	if r.corpus.HoldShare == 0 {
		return e
	}
	if r.fitsRatings() {
		e.squaredErrors = r.validator.squaredErrors(factor.Biases(r.workers, r.corpus.Train))
	}
	if r.fitsInterest() {
		e.ndcg = r.validator.likedNDCG(factor.Solution{}, factor.Solution{}, 0)
	}
	return e
}

// maxRefusals is how many runs in a row the model in service may keep out.
const maxRefusals = 3

const notFinite = "the fit is not finite"

// objection says why a twin should not replace the previous one, or returns "".
func (r *run) objection(twin *fittedTwin, previous evaluation) string {
	const squaredErrorShare, ndcgShare = 0.01, 0.03
	const worse = "the held-out %s of %.4f is clearly worse than the current model's %.4f on the same pairs"
	now, before := r.validator.scores(twin.evaluation), r.validator.scores(previous)
	switch {
	case !twin.models.finite() || math.IsNaN(twin.objective()):
		return notFinite
	case r.options.Force || r.options.Refusals >= maxRefusals:
		return ""
	case twin.evaluation.squaredErrors.clearlyAbove(previous.squaredErrors, squaredErrorShare):
		return fmt.Sprintf(worse, "RMSE", now.RMSE, before.RMSE)
	case previous.ndcg.clearlyAbove(twin.evaluation.ndcg, ndcgShare):
		return fmt.Sprintf(worse, "NDCG@10", now.NDCG, before.NDCG)
	}
	return ""
}
