package tune

import (
	"math"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/factor"
)

// userScores has a figure for each user, so that two models can be compared in pairs.
// The zero value is a figure that was not measured.
type userScores struct {
	group  *collective.Group
	values []float64 // of this worker's users, or of those among them whose figure can be other than 0
	users  int       // on all the workers
	sum    float64
}

func newUserScores(group *collective.Group, values []float64, users int) userScores {
	s := userScores{group: group, values: values, users: users}
	for _, value := range values {
		s.sum += value
	}
	s.sum = collective.Total(group, s.sum)
	return s
}

func (s userScores) mean() float64 { return s.sum / float64(max(1, s.users)) }

// minus returns the difference of the two sums, and its standard error.
func (s userScores) minus(other userScores) (difference, standardError float64) {
	squares := 0.0
	for i, value := range s.values {
		squares += (value - other.values[i]) * (value - other.values[i])
	}
	difference = s.sum - other.sum
	users := float64(s.users)
	variance := (collective.Total(s.group, squares) - difference*difference/users) / (users - 1)
	return difference, math.Sqrt(max(0, variance) * users)
}

// scoredModel is all that the gate needs of a model. It is far smaller than the vectors of all users.
type scoredModel struct {
	factor.Solution            // with the validator's listUsers alone
	squaredErrors   userScores // of a rating model
}

func (v *validator) score(s factor.Solution) scoredModel {
	scored := scoredModel{Solution: s.OnlyUsers(v.listUsers)}
	if s.Exists() && !s.Items.Loss().Interest {
		scored.squaredErrors = v.squaredErrors(s)
	}
	return scored
}

// scoredModels is Models as the gate needs them.
type scoredModels struct {
	rating, interest scoredModel
	popularLists     bool
}

// evaluation is how a pair of models does on the held-out pairs.
type evaluation struct {
	squaredErrors userScores
	ndcg          userScores
	noise         float64
}

func (v *validator) evaluate(m scoredModels) evaluation {
	e := evaluation{squaredErrors: m.rating.squaredErrors, noise: v.noise(m.rating.squaredErrors)}
	switch {
	case !m.interest.Exists():
	case m.popularLists:
		e.ndcg = v.likedNDCG(m.rating.Solution, factor.Solution{}, e.noise)
	default:
		e.ndcg = v.likedNDCG(m.rating.Solution, m.interest.Solution, e.noise)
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
		e.squaredErrors = r.validator.baselineErrors()
	}
	if r.fitsInterest() {
		e.ndcg = r.validator.likedNDCG(factor.Solution{}, factor.Solution{}, 0)
	}
	return e
}
