package tune

import (
	"math"

	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/gate"
	"fancl/model/internal/kernel"
)

// validator scores models on the held-out pairs.
type validator struct {
	workers      *factor.Workers
	corpus       *corpus.Corpus
	heldOutUsers []int32   // those who have a held-out pair
	listUsers    []int32   // the sample of them whose lists are scored
	lists        int       // how many such users all the workers have
	popularity   []float32 // in the training ratings
}

func newValidator(w *factor.Workers, c *corpus.Corpus) *validator {
	v := &validator{workers: w, corpus: c, popularity: make([]float32, len(c.IDs))}
	for u := range c.HeldOut.Rows(corpus.Users) {
		if c.HeldOut.Count(corpus.Users, u) > 0 {
			v.heldOutUsers = append(v.heldOutUsers, int32(u))
		}
	}
	v.sampleListUsers()
	users := float32(c.Train.Size(corpus.Users))
	for item := range v.popularity {
		v.popularity[item] = float32(c.Train.Count(corpus.Items, item)) / users
	}
	return v
}

// scoreUsers returns the figure that score gives to each user, who is heldOutUsers[n]. The other users have 0.
func (v *validator) scoreUsers(score func(s *factor.Scratch, n, user int) float64) gate.UserScores {
	const usersPerTask = 256
	values := make([]float64, len(v.heldOutUsers))
	v.workers.Team.Each((len(values)+usersPerTask-1)/usersPerTask, func(worker, task int) {
		for n := task * usersPerTask; n < min(len(values), (task+1)*usersPerTask); n++ {
			values[n] = score(v.workers.Scratch(worker), n, int(v.heldOutUsers[n]))
		}
	})
	return gate.NewUserScores(v.workers.Group, values, v.corpus.Train.Size(corpus.Users))
}

// squaredErrors returns each user's sum of squared errors, in the standard unit.
func (v *validator) squaredErrors(rating factor.Solution) gate.UserScores {
	return v.squaredErrorsOf(func(predicted []float32, user int, items []int32) {
		kernel.Dots(predicted, rating.User(user), rating.Items.Basis().Data, items)
		for e, item := range items {
			predicted[e] += rating.Items.Bias(item)
		}
	})
}

// baselineErrors is squaredErrors for biases alone.
func (v *validator) baselineErrors() gate.UserScores {
	bias := factor.Biases(v.workers, &v.corpus.Train)
	return v.squaredErrorsOf(func(predicted []float32, user int, items []int32) {
		for e, item := range items {
			predicted[e] = bias[corpus.Users][user] + bias[corpus.Items][item]
		}
	})
}

func (v *validator) squaredErrorsOf(predict func(predicted []float32, user int, items []int32)) gate.UserScores {
	scale := &v.corpus.Scale
	low, high := scale.Standard(float32(scale.Low)), scale.Standard(float32(scale.High))
	return v.scoreUsers(func(s *factor.Scratch, _, user int) (sum float64) {
		items, values := v.corpus.HeldOut.By[corpus.Users].Row(user)
		predicted := s.Products.Take(len(items))
		predict(predicted, user, items)
		for e, value := range values {
			residual := float64(min(max(predicted[e], low), high) - value.Float())
			sum += residual * residual
		}
		return sum
	})
}

// rmse is in the standard unit, and 0 if no pair is held out.
func (v *validator) rmse(squaredErrors gate.UserScores) float64 {
	return math.Sqrt(squaredErrors.Sum / float64(max(1, v.corpus.HeldOut.Len())))
}

// noise returns the spread of a rating about its prediction: the RMSE, with a
// prior that a few pairs cannot overrule.
func (v *validator) noise(squaredErrors gate.UserScores) float64 {
	const prior, priorPairs = 0.8, 20
	return math.Sqrt((squaredErrors.Sum + prior*prior*priorPairs) / float64(v.corpus.HeldOut.Len()+priorPairs))
}

// cosine returns the mean over users of the cosine between two vectors on the
// items outside the user's training ratings: their predicted interest, and 1 for
// each held-out pair. It is smooth in the settings, where NDCG jumps, and needs no scan.
func (v *validator) cosine(interest factor.Solution) float64 {
	basis := interest.Items.ScoringBasis()
	allSquares := interest.SquaredNorms(v.workers, v.heldOutUsers, basis) // of the interest in all items
	return v.scoreUsers(func(s *factor.Scratch, n, user int) float64 {
		interestsIn := func(pairs *corpus.Views) []float32 {
			items, _ := pairs.By[corpus.Users].Row(user)
			products := s.Products.Take(len(items))
			kernel.Dots(products, interest.User(user), basis.Data, items)
			return products
		}
		squares := allSquares[n]
		floor := 1e-3*squares + 1e-12 // against cancellation below
		for _, x := range interestsIn(&v.corpus.Train) {
			squares -= x * x
		}
		heldOut := interestsIn(&v.corpus.HeldOut)
		hits := float32(0)
		for _, x := range heldOut {
			hits += x
		}
		return float64(hits) / math.Sqrt(float64(max(squares, floor))*float64(len(heldOut)))
	}).Mean()
}
