package model

import (
	"context"
	"errors"
	"math"
	"slices"

	"fancl/internal/support/ndcg"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
)

// Evaluate scores m on test, solving each user from train as a server would.
// NDCG covers the users who have training ratings and a liked test item. A model
// fitted with RatingsOnly has no lists to score.
func Evaluate(ctx context.Context, m *Model, train Ratings, test []Rating, threads int) (Scores, error) {
	total, err := m.sumOverUsers(ctx, train, test, threads, m.evaluateUser)
	if err != nil {
		return Scores{}, err
	}
	return Scores{
		RMSE: math.Sqrt(total.squaredError / float64(len(test))),
		NDCG: total.ndcg / float64(max(1, total.lists)),
	}, nil
}

// Replay returns the RMSE of predicting each test rating, in order, from its
// user's ratings before it. The item side stays as it is.
func Replay(ctx context.Context, m *Model, train Ratings, test []Rating, threads int) (float64, error) {
	if m.catalog.Rating == nil {
		return 0, errors.New("model: a replay predicts ratings, and implicit feedback has none")
	}
	total, err := m.sumOverUsers(ctx, train, test, threads, func(user testUser) tally {
		return m.replayUser(ctx, user)
	})
	if err != nil {
		return 0, err
	}
	return math.Sqrt(total.squaredError / float64(len(test))), nil
}

// testUser is one user of a test set, with items numbered as the model has them.
type testUser struct {
	trainItems  []int32
	trainValues []float32
	testItems   []int32
	testValues  []float32
}

// tally is the sums from which Scores follow.
type tally struct {
	squaredError float64
	ndcg         float64
	lists        int
}

func (m *Model) evaluateUser(user testUser) tally { return m.evaluateUserBy(user, m.catalog.Scale) }

// evaluateUserBy lets a scale say which items are liked.
func (m *Model) evaluateUserBy(user testUser, scale *corpus.Scale) (t tally) {
	p := m.Profile(user.trainItems, user.trainValues)
	var liked []int32
	for e, item := range user.testItems {
		value := user.testValues[e]
		if m.catalog.Rating != nil {
			residual := float64(p.Predict(item) - value)
			t.squaredError += residual * residual
		}
		if scale.Limits.Contain(value) && (scale.Implicit || value >= float32(scale.Like)) {
			liked = append(liked, item)
		}
	}
	if m.catalog.Interest != nil && len(liked) > 0 && len(user.trainItems) > 0 {
		var list []int32
		for _, scored := range p.Top(Query{N: ndcg.Length}) {
			list = append(list, scored.Item)
		}
		t.ndcg = ndcg.Of(list, liked, ndcg.Length)
		t.lists = 1
	}
	return t
}

func (m *Model) replayUser(ctx context.Context, user testUser) (t tally) {
	s := scratches.Get().(*factor.Scratch)
	defer scratches.Put(s)
	p := m.unsolvedProfile(s, user.trainItems, user.trainValues)
	for e := 0; e < len(user.testItems) && ctx.Err() == nil; e++ {
		item, value := user.testItems[e], user.testValues[e]
		p.solveRating(s, p.standardValues(s))
		residual := float64(p.Predict(item) - value)
		t.squaredError += residual * residual
		p.addRating(item, value)
	}
	return t
}

// addRating changes a profile that nobody else holds.
func (p *Profile) addRating(item int32, value float32) {
	at, found := slices.BinarySearch(p.items, item)
	switch {
	case !p.model.catalog.Scale.Limits.Contain(value):
	case found:
		p.values[at] = value
	case p.model.has(item):
		p.items = slices.Insert(p.items, at, item)
		p.values = slices.Insert(p.values, at, value)
	}
}

// sumOverUsers adds up what score returns for each user who has test ratings.
func (m *Model) sumOverUsers(
	ctx context.Context, train Ratings, test []Rating, threads int, score func(testUser) tally,
) (total tally, err error) {
	if err := train.check(); err != nil {
		return total, err
	}
	if len(test) == 0 {
		return total, errors.New("model: there are no test ratings to score")
	}
	set := newTestSet(m, train, test)
	team := dense.NewTeam(threads, nil)
	defer team.Close()
	tallies := make([]tally, len(set.byUser))
	buffers := make([]testUser, team.Size())
	team.Each(len(tallies), func(worker, u int) {
		if ctx.Err() == nil {
			buffers[worker] = set.user(u, buffers[worker])
			tallies[u] = score(buffers[worker])
		}
	})
	for _, t := range tallies { // in order, so that the threads cannot change a sum
		total.squaredError += t.squaredError
		total.ndcg += t.ndcg
		total.lists += t.lists
	}
	return total, ctx.Err()
}

// testSet joins each user's test ratings to their training ratings.
type testSet struct {
	model     *Model
	train     Ratings
	trainRows map[string]int // by user
	numbers   []int32        // the model's, of train.Items
	byUser    [][]Rating
}

func newTestSet(m *Model, train Ratings, test []Rating) *testSet {
	set := &testSet{
		model:     m,
		train:     train,
		trainRows: make(map[string]int, len(train.Users)),
		numbers:   make([]int32, len(train.Items)),
		byUser:    groupByUser(test),
	}
	for row, id := range train.Users {
		set.trainRows[id] = row
	}
	for i, id := range train.Items {
		set.numbers[i], _ = m.Item(id)
	}
	return set
}

// groupByUser keeps the order of each user's ratings. It copies only those of users who come in several runs.
func groupByUser(list []Rating) (groups [][]Rating) {
	var users numbering
	for len(list) > 0 {
		end := 1
		for end < len(list) && list[end].User == list[0].User {
			end++
		}
		u := users.number(list[0].User)
		if int(u) == len(groups) {
			groups = append(groups, slices.Clip(list[:end]))
		} else {
			groups[u] = append(groups[u], list[:end]...)
		}
		list = list[end:]
	}
	return groups
}

// user returns the u-th user, in the storage of an earlier one.
func (set *testSet) user(u int, earlier testUser) testUser {
	user := testUser{
		trainItems: earlier.trainItems[:0],
		testItems:  earlier.testItems[:0],
		testValues: earlier.testValues[:0],
	}
	for _, r := range set.byUser[u] {
		item, _ := set.model.Item(r.Item)
		user.testItems = append(user.testItems, item)
		user.testValues = append(user.testValues, r.Value)
	}
	row, known := set.trainRows[set.byUser[u][0].User]
	if known {
		user.trainValues = set.train.Values[row]
		for _, item := range set.train.Index[row] {
			user.trainItems = append(user.trainItems, set.numbers[item])
		}
	}
	return user
}
