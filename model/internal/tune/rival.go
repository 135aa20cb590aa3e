package tune

// Trial is how a finished model did on held-out pairs, user by user. What was not measured is nil.
type Trial struct {
	SquaredErrors []float64
	NDCG          []float64
}

// ClearlyWorse applies the gate's third rule to two models that were tried on the same users.
func (t Trial) ClearlyWorse(rival Trial) (ratings, lists bool) {
	e, other := t.evaluation(), rival.evaluation()
	return clearly.worseRatings(e, other), clearly.worseLists(e, other)
}

func (t Trial) evaluation() evaluation {
	return evaluation{
		squaredErrors: newUserScores(nil, t.SquaredErrors, len(t.SquaredErrors)),
		ndcg:          newUserScores(nil, t.NDCG, len(t.NDCG)),
	}
}
