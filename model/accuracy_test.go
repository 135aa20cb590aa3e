package model_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/internal/testutil/dataset"
	"fancl/model"
)

func load(t *testing.T, name string) []model.Rating {
	t.Helper()
	if testing.Short() {
		t.Skip("fits real data; skipped under -short")
	}
	return dataset.Load(t, name)
}

func fitAndScore(t *testing.T, train, test []model.Rating, o model.Options) (*model.Model, model.Report, model.Scores) {
	t.Helper()
	ratings := model.Collect(train)
	m, report, err := model.Train(t.Context(), ratings, o)
	if err != nil || report.Refusal != "" {
		t.Fatalf("error %v, refusal %q", err, report.Refusal)
	}
	scores, err := model.Evaluate(t.Context(), m, ratings, test, 0)
	if err != nil {
		t.Fatal(err)
	}
	return m, report, scores
}

func TestAccuracyWithNoSettings(t *testing.T) {
	for _, c := range []struct {
		name, file string
		split      func([]model.Rating) (train, test []model.Rating)
		rmse, ndcg float64
	}{
		{"ML-100K", dataset.ML100K, dataset.Split, 0.885, 0.390},
		{"ML-1M", dataset.ML1M, dataset.Split, 0.830, 0.390},
		{"ML-100K paper", dataset.ML100K, dataset.PaperSplit, 0.903, 0},
		{"ML-1M paper", dataset.ML1M, dataset.PaperSplit, 0.850, 0},
		{"MovieTweetings", dataset.MovieTweetings, dataset.Split, 1.545, 0.133},
		{"Last.fm", dataset.LastFM, dataset.Split, 0, 0.266}, // implicit's ALS at its best, from bench/peers.json
	} {
		t.Run(c.name, func(t *testing.T) {
			train, test := c.split(load(t, c.file))
			_, report, scores := fitAndScore(t, train, test, model.Options{Implicit: c.rmse == 0})
			t.Logf("%+v at ranks %d and %d", scores, report.Rank, report.InterestRank)
			if scores.RMSE > c.rmse || scores.NDCG < c.ndcg {
				t.Errorf("%+v; want RMSE ≤ %v and NDCG ≥ %v", scores, c.rmse, c.ndcg)
			}
		})
	}
}

func TestReplayByTime(t *testing.T) {
	early, late := load(t, dataset.ML1MEarly), load(t, dataset.ML1MLate)
	m, _, frozen := fitAndScore(t, early, late, model.Options{RatingsOnly: true})
	rmse, err := model.Replay(t.Context(), m, model.Collect(early), late, 0)
	if t.Logf("RMSE %.4f, and %.4f with no refits", rmse, frozen.RMSE); err != nil || rmse > 0.845 {
		t.Errorf("want 0.845 at most; error %v", err)
	}
}

func TestFiftyWarmRunsEndWhereAColdFitDoes(t *testing.T) {
	train, test := dataset.Split(load(t, dataset.ML100K))
	var m *model.Model
	var report model.Report
	var warm model.Scores
	for run := range 51 {
		// The data grows by less than double, so λ is never searched for again.
		if m, report, warm = fitAndScore(t, train[:len(train)*(55+run)/105], test, model.Options{Previous: m}); report.Warm != (run > 0) || report.Searched != (run == 0) {
			t.Fatalf("run %d: %+v", run, report)
		}
	}
	_, coldReport, cold := fitAndScore(t, train, test, model.Options{})
	t.Logf("warm %+v, held out %+v; cold %+v, held out %+v", warm, report.HeldOut, cold, coldReport.HeldOut)
	if math.Abs(warm.RMSE-cold.RMSE) > 0.003 || warm.NDCG < cold.NDCG-0.01 {
		t.Error("the warm runs have drifted")
	}
	if report.HeldOut.RMSE < coldReport.HeldOut.RMSE-0.003 {
		t.Error("the warm runs have flattered the held-out score")
	}
}

func TestEveryPenaltyBeatsThePeers(t *testing.T) {
	train, test := dataset.Split(load(t, dataset.ML100K))
	for _, name := range model.Penalties() {
		_, report, scores := fitAndScore(t, train, test, model.Options{Penalty: name})
		if t.Logf("%s: %+v at rank %d", name, scores, report.Rank); scores.RMSE > 0.89 || scores.NDCG < 0.381 {
			t.Errorf("%s falls short", name)
		}
	}
}

func TestRobustSetsFlippedRatingsAside(t *testing.T) {
	clean, test := dataset.Split(load(t, dataset.ML100K))
	flipped, random := slices.Clone(clean), rand.New(rand.NewPCG(1, 2))
	for _, i := range random.Perm(len(clean))[:len(clean)/20] {
		if flipped[i].Value = 5; clean[i].Value >= 3 {
			flipped[i].Value = 1
		}
	}
	_, _, plainClean := fitAndScore(t, clean, test, model.Options{})
	_, _, robustClean := fitAndScore(t, clean, test, model.Options{Robust: true})
	_, _, plain := fitAndScore(t, flipped, test, model.Options{})
	m, _, robust := fitAndScore(t, flipped, test, model.Options{Robust: true})

	before, after, flagged, caught := model.Collect(clean), model.Collect(flipped), 0, 0
	for u, index := range after.Index {
		items := make([]int32, len(index))
		for e, item := range index {
			items[e], _ = m.Item(after.Items[item])
		}
		for _, outlier := range m.Profile(items, after.Values[u]).Outliers() {
			if flagged++; before.Values[u][slices.Index(items, outlier.Item)] != outlier.Rating {
				caught++
			}
		}
	}
	t.Logf("clean: %+v, robust %+v; flipped: %+v, robust %+v; %d of %d flagged were among the %d flipped", plainClean, robustClean, plain, robust, caught, flagged, len(clean)/20)
	if robust.RMSE > plain.RMSE-0.005 || caught < flagged*2/3 || caught < len(clean)/60 {
		t.Error("the outlier term does too little")
	}
}
