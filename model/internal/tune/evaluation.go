package tune

import (
	"fancl/model/internal/factor"
	"fancl/model/internal/gate"
)

// scoredModel is all that the gate needs of a model. It is far smaller than the vectors of all users.
type scoredModel struct {
	factor.Solution                 // with the validator's listUsers alone
	squaredErrors   gate.UserScores // of a rating model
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

func (v *validator) newEvaluation(squaredErrors gate.UserScores) gate.Evaluation {
	return gate.Evaluation{SquaredErrors: squaredErrors, Pairs: v.corpus.HeldOut.Len(), Unit: v.corpus.Scale.Spread}
}

func (v *validator) evaluate(m scoredModels) gate.Evaluation {
	e := v.newEvaluation(m.rating.squaredErrors)
	noise := v.noise(m.rating.squaredErrors)
	switch {
	case !m.interest.Exists():
	case m.popularLists:
		e.NDCG = v.likedNDCG(m.rating.Solution, factor.Solution{}, noise)
	default:
		e.NDCG = v.likedNDCG(m.rating.Solution, m.interest.Solution, noise)
	}
	return e
}

// evaluateBaseline scores biases alone, and lists of the most rated items.
func (r *run) evaluateBaseline() gate.Evaluation {
	e := r.validator.newEvaluation(gate.UserScores{})
	if r.corpus.HoldShare == 0 {
		return e
	}
	if r.fitsRatings() {
		e.SquaredErrors = r.validator.baselineErrors()
	}
	if r.fitsInterest() {
		e.NDCG = r.validator.likedNDCG(factor.Solution{}, factor.Solution{}, 0)
	}
	return e
}
