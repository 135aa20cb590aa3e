package kernel_test

import (
	"fmt"
	"math"
	"testing"

	"fancl/internal/testutil/synthetic"
	"fancl/model"
	"fancl/model/internal/kernel"
)

// split generates ratings, and sets every fifth aside.
func split(t *testing.T, shape synthetic.Shape) (train, test []model.Rating) {
	generator, err := synthetic.New(shape, 1)
	if err != nil {
		t.Fatal(err)
	}
	for user := range shape.Users {
		for e, r := range generator.AppendUser(nil, user) {
			rating := model.Rating{User: fmt.Sprint(user), Item: fmt.Sprint(r.Item), Value: float32(r.Stars)}
			if e%5 == 4 {
				test = append(test, rating)
			} else {
				train = append(train, rating)
			}
		}
	}
	return train, test
}

// The levels round differently, which can move the search by a step, so their fits are alike
// but not the same. The fit is small because emulation is slow.
func TestAWholeFitIsAsGoodAsInPureGo(t *testing.T) {
	train, test := split(t, synthetic.Shape{Users: 150, Items: 80, Ratings: 4500})
	ratings := model.Collect(train)
	var portable model.Scores
	kernel.EachLevel(func() {
		m, report, err := model.Train(t.Context(), ratings, model.Options{MaxRounds: 3, Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		if report.Rank == 0 || report.InterestRank == 0 {
			t.Fatalf("%s: a model has no factors: %+v", kernel.Name(), report)
		}
		scores, err := model.Evaluate(t.Context(), m, ratings, test, 1)
		if err != nil {
			t.Fatal(err)
		}
		t.Logf("%s: ranks %d and %d, %+v", kernel.Name(), report.Rank, report.InterestRank, scores)
		if portable == (model.Scores{}) {
			portable = scores
		}
		if !(math.Abs(scores.RMSE/portable.RMSE-1) < 0.01 && math.Abs(scores.NDCG/portable.NDCG-1) < 0.03) {
			t.Errorf("%s scores %+v, and pure Go %+v", kernel.Name(), scores, portable)
		}
	})
}
