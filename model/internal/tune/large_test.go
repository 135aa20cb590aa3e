package tune

import (
	"context"
	"math"
	"slices"
	"strconv"
	"testing"

	"fancl/internal/cluster/collective"
	"fancl/internal/testutil/synthetic"
	"fancl/internal/testutil/workers"
	"fancl/internal/training/rows"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/gate"
)

// fitShare runs a cold fit on one worker's users. Of three workers, the last has none.
func fitShare(ctx context.Context, t *testing.T, shape synthetic.Shape, g *collective.Group) Result {
	generator, err := synthetic.New(shape, 1)
	if err != nil {
		t.Error(err)
		return Result{}
	}
	var own rows.Slices
	for user := g.Worker(); user < shape.Users && g.Worker() < 2; user += min(2, g.Workers()) {
		var index []int32
		var values []float32
		for _, rating := range generator.AppendUser(nil, user) {
			index = append(index, rating.Item)
			values = append(values, float32(rating.Stars))
		}
		own.IDs = append(own.IDs, strconv.Itoa(user))
		own.Index = append(own.Index, index)
		own.Values = append(own.Values, values)
	}
	source := corpus.Source{Reader: own}
	for item := range shape.Items {
		source.Items = append(source.Items, strconv.Itoa(item))
	}
	team := dense.NewTeam(1, nil)
	defer team.Close()
	c, err := corpus.New(team, source, corpus.Options{HoldShare: 0.1, Group: g})
	if err != nil {
		t.Error(err)
		return Result{}
	}
	w := factor.NewWorkers(ctx, team)
	w.Group = g
	return Run(w, c, Options{Penalty: factor.Penalties()[0]})
}

func TestASearchOnASampleIsNearlyAsGoodOnAnyNumberOfWorkers(t *testing.T) {
	shape := synthetic.Shape{Users: 4000, Items: 150, Ratings: 100_000}
	whole := fitShare(t.Context(), t, shape, nil).Report
	defer func(from int) { largeFrom = from }(largeFrom)
	largeFrom = 50_000
	alone := fitShare(t.Context(), t, shape, nil).Report
	if alone.HeldOut == whole.HeldOut {
		t.Fatal("no sample was taken")
	}
	if alone.HeldOut.RMSE > 1.005*whole.HeldOut.RMSE || alone.HeldOut.NDCG < 0.95*whole.HeldOut.NDCG {
		t.Errorf("a search on a sample scores %+v, and one on all users %+v", alone.HeldOut, whole.HeldOut)
	}

	results := make([]Result, 3)
	workers.Run(t.Context(), len(results), func(ctx context.Context, g *collective.Group) {
		results[g.Worker()] = fitShare(ctx, t, shape, g)
	})
	first := results[0]
	if math.Abs(first.Report.HeldOut.RMSE-alone.HeldOut.RMSE) > 0.001 ||
		math.Abs(first.Report.HeldOut.NDCG-alone.HeldOut.NDCG) > 0.002 {
		t.Errorf("three workers score %+v, and one %+v", first.Report.HeldOut, alone.HeldOut)
	}
	for worker, result := range results {
		if !slices.Equal(result.Models.Rating.Basis().Data, first.Models.Rating.Basis().Data) {
			t.Errorf("worker %d has other factors than the first", worker)
		}
	}
}

func TestFaintTastesInLargeSparseDataAreFound(t *testing.T) {
	defer func(from int) { largeFrom = from }(largeFrom)
	largeFrom = 50_000
	report := fitShare(t.Context(), t, synthetic.Shape{Users: 60_000, Items: 6000, Ratings: 200_000}, nil).Report
	// The leading factor alone, with the rating model, scores 1.2 times the baseline.
	if report.HeldOut.NDCG < 1.5*report.Baseline.NDCG {
		t.Errorf("lists score %v, and the most rated items %v", report.HeldOut.NDCG, report.Baseline.NDCG)
	}
}

func TestOnLargeDataListsLoseOnlyByMoreThanChance(t *testing.T) {
	defer func(from int) { largeFrom = from }(largeFrom)
	largeFrom = 0
	const users = 5000
	withHits := func(first, hits int) gate.Evaluation {
		scores := make([]float64, users)
		for user := first; user < first+hits; user++ {
			scores[user] = 1
		}
		return gate.Evaluation{NDCG: gate.NewUserScores(nil, scores, users)}
	}
	r := &run{corpus: &corpus.Corpus{}, baseline: withHits(100, 20)}
	if r.listsLose(withHits(0, 15), markedly) {
		t.Error("15 hits lose to 20")
	}
	if !r.listsLose(withHits(0, 5), markedly) {
		t.Error("5 hits do not lose to 20")
	}
}
