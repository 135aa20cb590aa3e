package tune

import (
	"context"
	"math"
	"slices"
	"strconv"
	"testing"

	"fancl/internal/collective"
	"fancl/internal/rows"
	"fancl/internal/synthetic"
	"fancl/internal/testutil/workers"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
)

// fitShare runs a cold fit on one worker's users. Of three workers, the last has none.
func fitShare(ctx context.Context, t *testing.T, g *collective.Group) Result {
	shape := synthetic.Shape{Users: 4000, Items: 150, Ratings: 100_000}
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
	whole := fitShare(t.Context(), t, nil).Report
	defer func(from int) { largeFrom = from }(largeFrom)
	largeFrom = 50_000
	alone := fitShare(t.Context(), t, nil).Report
	if alone.HeldOut == whole.HeldOut {
		t.Fatal("no sample was taken")
	}
	if alone.HeldOut.RMSE > 1.005*whole.HeldOut.RMSE || alone.HeldOut.NDCG < 0.95*whole.HeldOut.NDCG {
		t.Errorf("a search on a sample scores %+v, and one on all users %+v", alone.HeldOut, whole.HeldOut)
	}

	results := make([]Result, 3)
	workers.Run(t.Context(), len(results), func(ctx context.Context, g *collective.Group) {
		results[g.Worker()] = fitShare(ctx, t, g)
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
