package tune

import (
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

// minus returns the difference of the two sums, and its standard error.
func (s userScores) minus(other userScores) (difference, standardError float64) {
	differences := make(userScores, len(s))
	for i := range differences {
		differences[i] = s[i] - other[i]
	}
	return differences.sum(), stat.StdDev(differences, nil) * math.Sqrt(float64(len(s)))
}

// evaluation is how a pair of models does on the held-out pairs. What was not measured is nil.
type evaluation struct {
	squaredErrors userScores
	ndcg          userScores
	noise         float64
}

func (v *validator) evaluate(m Models) evaluation {
	var e evaluation
	if m.Rating.Exists() {
		e.squaredErrors = v.squaredErrors(m.Rating)
	}
	e.noise = v.noise(e.squaredErrors)
	switch {
	case !m.Interest.Exists():
	case m.PopularLists:
		e.ndcg = v.likedNDCG(m.Rating, factor.Solution{}, e.noise)
	default:
		e.ndcg = v.likedNDCG(m.Rating, m.Interest, e.noise)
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
