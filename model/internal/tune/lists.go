package tune

import (
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/internal/support/ndcg"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/gate"
	"fancl/model/internal/scan"
)

// sampleListUsers picks the first users who have a training rating and a liked
// held-out one: so many that scoring their lists costs no more than a round.
func (v *validator) sampleListUsers() {
	const fewest, most, cellsPerRating = 1000, 10_000, 12
	c := v.corpus
	size := max(fewest, min(cellsPerRating*c.Train.Len()/len(c.IDs), most))
	if c.Train.Len() >= largeFrom {
		size = max(size, most/2) // in so large a catalogue, the fewest would have hardly a hit
	}
	liked := func(value corpus.Value) bool { return c.Scale.Liked(value.Float()) }
	var hashes []uint64
	for _, u := range v.heldOutUsers {
		_, heldOut := c.HeldOut.By[corpus.Users].Row(int(u))
		if len(hashes) < size && c.Train.Count(corpus.Users, int(u)) > 0 && slices.ContainsFunc(heldOut, liked) {
			v.listUsers = append(v.listUsers, u)
			hashes = append(hashes, c.UserHashes[u])
		}
	}
	all := slices.Concat(collective.AllGather(v.workers.Group, hashes)...)
	if len(all) > size {
		slices.Sort(all)
		kept, _ := slices.BinarySearch(hashes, all[size])
		v.listUsers = v.listUsers[:kept]
	}
	v.lists = collective.Total(v.workers.Group, len(v.listUsers))
}

// listTest says which lists to make, and how to score them.
type listTest struct {
	rating, interest factor.Solution // of listUsers; either may be missing, and popularity then stands in for interest
	noise            float64
	length           int
	relevant         func(standardValue float32) bool
}

// likedNDCG returns the NDCG@10 of each sampled user's list, with liked items relevant.
func (v *validator) likedNDCG(rating, interest factor.Solution, noise float64) gate.UserScores {
	return v.scoreLists(listTest{
		rating:   rating,
		interest: interest,
		noise:    noise,
		length:   ndcg.Length,
		relevant: v.corpus.Scale.Liked,
	})
}

// interestNDCG scores interest alone, in longer lists and with every held-out pair
// relevant. That varies less by chance than likedNDCG, so it chooses settings better.
func (v *validator) interestNDCG(interest factor.Solution) gate.UserScores {
	return v.scoreLists(listTest{
		interest: interest.OnlyUsers(v.listUsers),
		length:   3 * ndcg.Length,
		relevant: func(float32) bool { return true },
	})
}

func (v *validator) scoreLists(test listTest) gate.UserScores {
	const usersPerTask = 16
	catalog := &scan.Catalog{
		IDs:        v.corpus.IDs,
		Scale:      &v.corpus.Scale,
		Rating:     test.rating.Items,
		Interest:   test.interest.Items,
		Noise:      test.noise,
		Popularity: v.popularity,
	}
	team := v.workers.Team
	catalog.IndexWith(team)
	scores := make([]float64, len(v.listUsers))
	rated := make([][]bool, team.Size())
	team.Each((len(scores)+usersPerTask-1)/usersPerTask, func(worker, task int) {
		if rated[worker] == nil {
			rated[worker] = make([]bool, len(catalog.IDs))
		}
		end := min(len(scores), (task+1)*usersPerTask)
		for n := task * usersPerTask; n < end && !v.workers.Cancelled(); n++ {
			scores[n] = v.scoreList(catalog, test, n, rated[worker])
		}
	})
	return gate.NewUserScores(v.workers.Group, scores, v.lists)
}

// scoreList returns the NDCG of the list of listUsers[n]. rated is room for
// a flag an item, all false before and after.
func (v *validator) scoreList(catalog *scan.Catalog, test listTest, n int, rated []bool) float64 {
	user := int(v.listUsers[n])
	trained, _ := v.corpus.Train.By[corpus.Users].Row(user)
	for _, item := range trained {
		rated[item] = true
	}
	taste := scan.Taste{Rating: test.rating.User(n), Interest: test.interest.User(n)}
	if taste.Interest != nil && factor.Norm(taste.Interest) == 0 {
		taste.Interest = nil // as when the user is served
	}
	query := scan.Query{N: test.length, Likely: true, Skip: func(item int32) bool { return rated[item] }}
	list := make([]int32, 0, test.length)
	for _, scored := range catalog.Top(taste, query) {
		list = append(list, scored.Item)
	}
	for _, item := range trained {
		rated[item] = false
	}

	var relevant []int32
	items, values := v.corpus.HeldOut.By[corpus.Users].Row(user)
	for e, item := range items {
		if test.relevant(values[e].Float()) {
			relevant = append(relevant, item)
		}
	}
	return ndcg.Of(list, relevant, test.length)
}
