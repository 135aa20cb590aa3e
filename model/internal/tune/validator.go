package tune

import (
	"math"
	"slices"

	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/kernel"
	"fancl/model/internal/scan"
)

// ListLength is the length of the lists whose NDCG is reported.
const ListLength = 10

// validator scores models on the held-out pairs.
type validator struct {
	workers    *factor.Workers
	corpus     *corpus.Corpus
	listUsers  []int     // the sample of users whose lists are scored
	popularity []float32 // in the training ratings
}

func newValidator(w *factor.Workers, c *corpus.Corpus) *validator {
	v := &validator{workers: w, corpus: c, listUsers: sampleListUsers(c), popularity: make([]float32, len(c.IDs))}
	users := float32(c.Train.Rows(corpus.Users))
	for item := range v.popularity {
		v.popularity[item] = float32(c.Train.Count(corpus.Items, item)) / users
	}
	return v
}

// sampleListUsers returns users who have a training rating and a liked held-out
// one: so many that scoring their lists costs no more than a round.
func sampleListUsers(c *corpus.Corpus) (sample []int) {
	const fewest, most, cellsPerRating = 1000, 10_000, 12
	size := max(fewest, min(cellsPerRating*c.Train.Len()/len(c.IDs), most))
	for u := 0; u < c.Train.Rows(corpus.Users) && len(sample) < size; u++ {
		_, heldOut := c.HeldOut[corpus.Users].Row(u)
		if c.Train.Count(corpus.Users, u) > 0 && slices.ContainsFunc(heldOut, c.Scale.Liked) {
			sample = append(sample, u)
		}
	}
	return sample
}

// squaredErrors returns each user's sum of squared errors, in the standard unit.
func (v *validator) squaredErrors(rating factor.Solution) userScores {
	heldOut, scale := v.corpus.HeldOut[corpus.Users], &v.corpus.Scale
	low, high := scale.Standard(float32(scale.Low)), scale.Standard(float32(scale.High))
	sums := make(userScores, rating.Users.Rows)
	heldOut.SumRows(v.workers.Team, func(worker, u int) float64 {
		items, values := heldOut.Row(u)
		products := v.workers.Scratch(worker).Products.Take(len(items))
		kernel.Dots(products, rating.User(u), rating.Items.Basis().Data, items)
		for e, item := range items {
			predicted := min(max(products[e]+rating.Items.Bias(item), low), high)
			residual := float64(predicted - values[e])
			sums[u] += residual * residual
		}
		return 0
	})
	return sums
}

// rmse is in the standard unit, and 0 if no pair is held out.
func (v *validator) rmse(squaredErrors userScores) float64 {
	return math.Sqrt(squaredErrors.sum() / float64(max(1, v.corpus.HeldOut.Len())))
}

// noise returns the spread of a rating about its prediction: the RMSE, with a
// prior that a few pairs cannot overrule.
func (v *validator) noise(squaredErrors userScores) float64 {
	const prior, priorPairs = 0.8, 20
	return math.Sqrt((squaredErrors.sum() + prior*prior*priorPairs) / float64(v.corpus.HeldOut.Len()+priorPairs))
}

// listTest says which lists to make, and how to score them.
type listTest struct {
	rating, interest factor.Solution // either may be missing; popularity then stands in for interest
	noise            float64
	length           int
	relevant         func(standardValue float32) bool
}

// likedNDCG returns the NDCG@10 of each sampled user's list, with liked items relevant.
func (v *validator) likedNDCG(rating, interest factor.Solution, noise float64) userScores {
	return v.scoreLists(listTest{
		rating:   rating,
		interest: interest,
		noise:    noise,
		length:   ListLength,
		relevant: v.corpus.Scale.Liked,
	})
}

// interestNDCG scores interest alone, in longer lists and with every held-out pair
// relevant. That varies less by chance than likedNDCG, so it chooses settings better.
func (v *validator) interestNDCG(interest factor.Solution) userScores {
	return v.scoreLists(listTest{
		interest: interest,
		length:   3 * ListLength,
		relevant: func(float32) bool { return true },
	})
}

func (v *validator) scoreLists(test listTest) userScores {
	const usersPerTask = 16
	catalog := &scan.Catalog{
		IDs:        v.corpus.IDs,
		Scale:      &v.corpus.Scale,
		Rating:     test.rating.Items,
		Interest:   test.interest.Items,
		Noise:      test.noise,
		Popularity: v.popularity,
	}
	catalog.Index()
	scores := make(userScores, len(v.listUsers))
	team := v.workers.Team
	rated := make([][]bool, team.Size())
	team.Each((len(scores)+usersPerTask-1)/usersPerTask, func(worker, task int) {
		if rated[worker] == nil {
			rated[worker] = make([]bool, len(catalog.IDs))
		}
		end := min(len(scores), (task+1)*usersPerTask)
		for n := task * usersPerTask; n < end && !v.workers.Cancelled(); n++ {
			scores[n] = v.scoreList(catalog, test, v.listUsers[n], rated[worker])
		}
	})
	return scores
}

// scoreList returns the NDCG of one user's list. rated is room for a flag an item, all false before and after.
func (v *validator) scoreList(catalog *scan.Catalog, test listTest, user int, rated []bool) float64 {
	trained, _ := v.corpus.Train[corpus.Users].Row(user)
	for _, item := range trained {
		rated[item] = true
	}
	taste := scan.Taste{Rating: test.rating.User(user), Interest: test.interest.User(user)}
	if taste.Interest != nil && factor.Norm(taste.Interest) == 0 {
		taste.Interest = nil // as when the user is served
	}
	query := scan.Query{N: test.length, Skip: func(item int32) bool { return rated[item] }}
	list := make([]int32, 0, test.length)
	for _, scored := range catalog.Top(taste, query) {
		list = append(list, scored.Item)
	}
	for _, item := range trained {
		rated[item] = false
	}

	var relevant []int32
	items, values := v.corpus.HeldOut[corpus.Users].Row(user)
	for e, item := range items {
		if test.relevant(values[e]) {
			relevant = append(relevant, item)
		}
	}
	return NDCG(list, relevant, test.length)
}

// NDCG scores the first length places of a list against the relevant items, of which there is at least one.
func NDCG(list, relevant []int32, length int) float64 {
	var gain, ideal float64
	for place := range length {
		discount := 1 / math.Log2(float64(place+2))
		if place < len(relevant) {
			ideal += discount
		}
		if place < len(list) && slices.Contains(relevant, list[place]) {
			gain += discount
		}
	}
	return gain / ideal
}

// cosine returns the mean over users of the cosine between two vectors on the
// items outside the user's training ratings: their predicted interest, and 1 for
// each held-out pair. It is smooth in the settings, where NDCG jumps, and needs no scan.
func (v *validator) cosine(interest factor.Solution) float64 {
	team := v.workers.Team
	basis, users := interest.Items.ScoringBasis(), interest.Users
	timesGram := team.Mul(users, team.TMul(basis, basis))
	all := v.corpus.All[corpus.Users]
	total := all.SumRows(team, func(worker, u int) float64 {
		heldOut := v.corpus.HeldOut.Count(corpus.Users, u)
		if heldOut == 0 {
			return 0
		}
		items, _ := all.Row(u)
		products := v.workers.Scratch(worker).Products.Take(len(items))
		kernel.Dots(products, users.Row(u), basis.Data, items)
		trained := len(items) - heldOut

		squares := kernel.Dot(users.Row(u), timesGram.Row(u)) // of the interest in all items
		floor := 1e-3*squares + 1e-12                         // against cancellation below
		for _, x := range products[:trained] {
			squares -= x * x
		}
		hits := float32(0)
		for _, x := range products[trained:] {
			hits += x
		}
		return float64(hits) / math.Sqrt(float64(max(squares, floor))*float64(heldOut))
	})
	return total / float64(users.Rows)
}
