// Package gate decides whether one model is worse than another on the same held-out pairs.
// It sees only each user's scores, so it serves both for a model that a run has just fitted
// and for one that was fitted elsewhere.
package gate

import (
	"fmt"
	"math"

	"fancl/internal/cluster/collective"
)

// UserScores has a figure for each user, so that two models can be compared in pairs.
// The zero value is a figure that was not measured.
type UserScores struct {
	Sum float64 // on all the workers

	group  *collective.Group
	values []float64 // of this worker's users, or of those among them whose figure can be other than 0
	users  int       // on all the workers
}

// NewUserScores takes this worker's figures, and the number of users that all workers have.
func NewUserScores(group *collective.Group, values []float64, users int) UserScores {
	s := UserScores{group: group, values: values, users: users}
	for _, value := range values {
		s.Sum += value
	}
	s.Sum = collective.Total(group, s.Sum)
	return s
}

// Mean returns the mean over the users.
func (s UserScores) Mean() float64 { return s.Sum / float64(max(1, s.users)) }

// minus returns the difference of the two sums, and its standard error.
func (s UserScores) minus(other UserScores) (difference, standardError float64) {
	squares := 0.0
	for i, value := range s.values {
		squares += (value - other.values[i]) * (value - other.values[i])
	}
	difference = s.Sum - other.Sum
	users := float64(s.users)
	variance := (collective.Total(s.group, squares) - difference*difference/users) / (users - 1)
	return difference, math.Sqrt(max(0, variance) * users)
}

// Evaluation is how a model does on some held-out pairs.
type Evaluation struct {
	SquaredErrors UserScores
	NDCG          UserScores
	Pairs         int     // how many are held out
	Unit          float64 // of the errors, in the ratings' own unit
}

// Scores are RMSE in the ratings' own unit, and NDCG@10. Zero means not measured.
type Scores struct {
	RMSE float64
	NDCG float64
}

// Scores sums e up.
func (e Evaluation) Scores() Scores {
	return Scores{RMSE: math.Sqrt(e.SquaredErrors.Sum/float64(max(1, e.Pairs))) * e.Unit, NDCG: e.NDCG.Mean()}
}

// Margin is how much worse a model must be for it to count.
type Margin struct {
	SquaredError   float64 // as a share
	NDCG           float64 // as a share
	StandardErrors float64 // of the differences between the two, user by user
	FewestUsers    int     // with fewer, no difference counts
}

// Clearly is the margin for a refusal. That keeps fresh ratings out of service, so it takes a clear difference.
var Clearly = Margin{SquaredError: 0.01, NDCG: 0.03, StandardErrors: 3, FewestUsers: 2}

// WorseRatings reports whether e's predictions are worse than another's.
func (m Margin) WorseRatings(e, other Evaluation) bool {
	return m.exceeds(e.SquaredErrors, other.SquaredErrors, m.SquaredError)
}

// WorseLists reports whether e's lists are worse than another's.
func (m Margin) WorseLists(e, other Evaluation) bool { return m.exceeds(other.NDCG, e.NDCG, m.NDCG) }

// exceeds reports whether a's sum is above b's by the given share, and by more than chance.
func (m Margin) exceeds(a, b UserScores, share float64) bool {
	if a.users < m.FewestUsers || a.users != b.users {
		return false
	}
	difference, standardError := a.minus(b)
	return difference > max(share*b.Sum, m.StandardErrors*standardError)
}

// Refusal says how a new model is clearly worse than the one in service, or returns "".
func Refusal(candidate, current Evaluation) string {
	const worse = "the held-out %s of %.4f is clearly worse than the current model's %.4f on the same pairs"
	now, before := candidate.Scores(), current.Scores()
	switch {
	case Clearly.WorseRatings(candidate, current):
		return fmt.Sprintf(worse, "RMSE", now.RMSE, before.RMSE)
	case Clearly.WorseLists(candidate, current):
		return fmt.Sprintf(worse, "NDCG@10", now.NDCG, before.NDCG)
	}
	return ""
}
