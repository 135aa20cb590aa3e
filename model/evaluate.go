package model

import (
	"context"
	"errors"
	"slices"

	"fancl/internal/support/ndcg"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/gate"
)

// Evaluate scores m on test, solving each user from train as a server would.
// NDCG covers the users who have training ratings and a liked test item. A model
// fitted with RatingsOnly has no lists to score.
func Evaluate(ctx context.Context, m *Model, train Ratings, test []Rating, threads int) (Scores, error) {
	return scoreTestSet(ctx, m, train, test, threads, scorer{model: m, scale: m.catalog.Scale}.score)
}

// Replay returns the RMSE of predicting each test rating, in order, from its
// user's ratings before it. The item side stays as it is.
func Replay(ctx context.Context, m *Model, train Ratings, test []Rating, threads int) (float64, error) {
	if m.catalog.Rating == nil {
		return 0, errors.New("model: a replay predicts ratings, and implicit feedback has none")
	}
	scores, err := scoreTestSet(ctx, m, train, test, threads, func(user testUser) tally { return replayUser(ctx, m, user) })
	return scores.RMSE, err
}

// testUser is one user of a test set, with items numbered as the model has them.
type testUser struct {
	trainItems  []int32
	trainValues []float32
	testItems   []int32
	testValues  []float32
}

// tally is how a model did for one user.
type tally struct {
	pairs        int
	squaredError float64
	ndcg         float64
	hasList      bool
}

// scorer scores a model user by user. Its scale says which items are liked.
type scorer struct {
	model *Model
	scale *corpus.Scale
}

func (s scorer) score(user testUser) tally {
	m, scale := s.model, s.scale
	t := tally{pairs: len(user.testItems)}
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
		t.hasList = true
	}
	return t
}

func replayUser(ctx context.Context, m *Model, user testUser) tally {
	t := tally{pairs: len(user.testItems)}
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

// scoreTestSet sums up what score returns for each user who has test ratings.
func scoreTestSet(
	ctx context.Context, m *Model, train Ratings, test []Rating, threads int, score func(testUser) tally,
) (Scores, error) {
	if err := train.check(); err != nil {
		return Scores{}, err
	}
	if len(test) == 0 {
		return Scores{}, errors.New("model: there are no test ratings to score")
	}
	set := newTestSet(m, train, test)
	team := dense.NewTeam(threads, nil)
	defer team.Close()
	buffers := make([]testUser, team.Size())
	evaluation := evaluateUsers(ctx, team, len(set.byUser), func(worker, u int) tally {
		buffers[worker] = set.user(u, buffers[worker])
		return score(buffers[worker])
	})
	if err := ctx.Err(); err != nil {
		return Scores{}, err
	}
	return Scores(evaluation.Scores()), nil
}

// evaluateUsers scores so many users in parallel. It adds their tallies in order, so that the threads cannot change a sum.
func evaluateUsers(ctx context.Context, team *dense.Team, users int, score func(worker, user int) tally) gate.Evaluation {
	tallies := make([]tally, users)
	team.Each(users, func(worker, u int) {
		if ctx.Err() == nil {
			tallies[u] = score(worker, u)
		}
	})
	e := gate.Evaluation{Unit: 1}
	var squaredErrors, gains []float64
	for _, t := range tallies {
		e.Pairs += t.pairs
		squaredErrors = append(squaredErrors, t.squaredError)
		if t.hasList {
			gains = append(gains, t.ndcg)
		}
	}
	e.SquaredErrors = gate.NewUserScores(nil, squaredErrors, len(squaredErrors))
	e.NDCG = gate.NewUserScores(nil, gains, len(gains))
	return e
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
		numbers:   m.numbersOf(train.Items),
		byUser:    groupByUser(test),
	}
	for row, id := range train.Users {
		set.trainRows[id] = row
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
