package tune

// Trial is how a finished model did on held-out pairs, user by user. What was not measured is nil.
type Trial struct {
	SquaredErrors []float64
	NDCG          []float64
}

// ClearlyWorse applies the gate's third rule to two models that were tried on the same users.
func (t Trial) ClearlyWorse(rival Trial) (ratings, lists bool) {
	e := evaluation{squaredErrors: t.SquaredErrors, ndcg: t.NDCG}
	other := evaluation{squaredErrors: rival.SquaredErrors, ndcg: rival.NDCG}
	return clearly.worseRatings(e, other), clearly.worseLists(e, other)
}
