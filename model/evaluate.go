package model

import (
	"context"
	"errors"
	"math"
	"slices"

	"fancl/model/dense"
)

// examinee is one user of a test set, with items numbered as the model has them.
type examinee struct {
	items, testItems   []int32
	values, testValues []float32
}

// examine sums what mark returns for each user who has test ratings.
func examine(ctx context.Context, m *Model, train Ratings, test []Rating, threads int, mark func(examinee) [3]float64) (sums [3]float64, err error) {
	if _, err := train.count(); err != nil {
		return sums, err
	}
	if len(test) == 0 {
		return sums, errors.New("model: there are no test ratings to score")
	}
	numbers, trained := make([]int32, len(train.Items)), make(map[string]int, len(train.Users))
	for i, id := range train.Items {
		numbers[i], _ = m.Item(id)
	}
	for u, id := range train.Users {
		trained[id] = u
	}
	var ids []string
	var tested [][]Rating
	places := map[string]int32{}
	for from, to := 0, 0; from < len(test); from = to {
		for to < len(test) && test[to].User == test[from].User {
			to++
		}
		if u := number(places, &ids, test[from].User); int(u) == len(tested) {
			tested = append(tested, test[from:to:to])
		} else {
			tested[u] = append(tested[u], test[from:to]...)
		}
	}

	team, marks := dense.NewTeam(threads, nil), make([][3]float64, len(ids))
	defer team.Close()
	buffers := make([]examinee, team.Size())
	team.Each(len(ids), func(worker, u int) {
		b := buffers[worker]
		user := examinee{items: b.items[:0], testItems: b.testItems[:0], testValues: b.testValues[:0]}
		for _, r := range tested[u] {
			item, _ := m.Item(r.Item)
			user.testItems, user.testValues = append(user.testItems, item), append(user.testValues, r.Value)
		}
		if row, known := trained[ids[u]]; known {
			user.values = train.Values[row]
			for _, item := range train.Index[row] {
				user.items = append(user.items, numbers[item])
			}
		}
		buffers[worker] = user
		if ctx.Err() == nil {
			marks[u] = mark(user)
		}
	})
	for _, mark := range marks {
		sums = [3]float64{sums[0] + mark[0], sums[1] + mark[1], sums[2] + mark[2]}
	}
	return sums, ctx.Err()
}

// Evaluate scores m on test, solving each user from train as a server would.
// NDCG covers the users who have training ratings and a liked test item. A model
// fitted with RatingsOnly has no lists to score.
func Evaluate(ctx context.Context, m *Model, train Ratings, test []Rating, threads int) (Scores, error) {
	sums, err := examine(ctx, m, train, test, threads, func(user examinee) [3]float64 {
		p := m.Profile(user.items, user.values)
		var squares float64
		var liked []int32
		for e, item := range user.testItems {
			if m.rating != nil {
				miss := float64(p.Predict(item) - user.testValues[e])
				squares += miss * miss
			}
			if m.interest != nil && (m.scale.implicit || user.testValues[e] >= float32(m.scale.like)) {
				liked = append(liked, item)
			}
		}
		if len(liked) == 0 || len(user.items) == 0 {
			return [3]float64{squares}
		}
		return [3]float64{squares, ndcg(p.Top(Query{N: listLength}), liked, listLength), 1}
	})
	if err != nil {
		return Scores{}, err
	}
	return Scores{RMSE: math.Sqrt(sums[0] / float64(len(test))), NDCG: sums[1] / max(1, sums[2])}, nil
}

// Replay returns the RMSE of predicting each test rating, in order, from its
// user's ratings before it. The item side stays as it is.
func Replay(ctx context.Context, m *Model, train Ratings, test []Rating, threads int) (float64, error) {
	if m.rating == nil {
		return 0, errors.New("model: a replay predicts ratings, and implicit feedback has none")
	}
	sums, err := examine(ctx, m, train, test, threads, func(user examinee) (squares [3]float64) {
		p := m.unsolved(user.items, user.values)
		for e := 0; e < len(user.testItems) && ctx.Err() == nil; e++ {
			item, value := user.testItems[e], user.testValues[e]
			p.solve(false)
			miss := float64(p.Predict(item) - value)
			squares[0] += miss * miss
			p.rate(item, value)
		}
		return squares
	})
	return math.Sqrt(sums[0] / float64(max(1, len(test)))), err
}

// rate changes a profile that nobody else holds.
func (p *Profile) rate(item int32, value float32) {
	if at, found := slices.BinarySearch(p.items, item); found {
		p.values[at] = value
	} else if p.model.has(item) {
		p.items, p.values = slices.Insert(p.items, at, item), slices.Insert(p.values, at, value)
	}
}
