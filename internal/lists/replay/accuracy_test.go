package replay

import (
	"math"
	"testing"
	"time"

	"fancl/internal/testutil/dataset"
	"fancl/model"
)

// These tests assert the tables of docs/model.md, and print them with -v.

func load(t *testing.T, name string) []Event {
	t.Helper()
	if testing.Short() {
		t.Skip("fits real data; skipped under -short")
	}
	var events []Event
	for _, row := range dataset.Rows(t, name) {
		nanoseconds := row.Seconds * int64(time.Second)
		events = append(events, Event{User: row.User, Item: row.Item, Value: row.Value, Time: nanoseconds})
	}
	return events
}

// splitter is dataset.Split or dataset.PaperSplit.
type splitter func([]model.Rating) (train, test []model.Rating)

func (split splitter) events(all []Event) (train, test []Event) {
	ratings := make([]model.Rating, len(all))
	for i, e := range all {
		ratings[i] = model.Rating{User: e.User, Item: e.Item, Value: e.Value}
	}
	asEvents := func(ratings []model.Rating) (events []Event) {
		for _, r := range ratings {
			events = append(events, Event{User: r.User, Item: r.Item, Value: r.Value})
		}
		return events
	}
	trainRatings, testRatings := split(ratings)
	return asEvents(trainRatings), asEvents(testRatings)
}

// A planner reads a set, and plans its replay.
type planner func(t *testing.T) Plan

func stream(name string, like float32, repeats bool) planner {
	return func(t *testing.T) Plan { return Stream(load(t, name), &like, repeats) }
}

func lastOfBeauty(t *testing.T) Plan { return leaveLastOut(load(t, dataset.AmazonBeauty)) }

func splitOfCiteULike(t *testing.T) Plan {
	train, test := splitter(dataset.Split).events(load(t, dataset.CiteULike))
	return holdOut(train, test, anyValue)
}

func splitOfGowalla(t *testing.T) Plan {
	return holdOut(load(t, dataset.GowallaTrain), load(t, dataset.GowallaTest), anyValue)
}

// defaultPipeline has default settings. Its feedback is implicit if every value counts as liked.
func defaultPipeline(t *testing.T, plan Plan) *Pipeline {
	t.Helper()
	p, err := OpenPipeline(t.Context(), t.TempDir(), plan, DefaultSettings(plan.Like == anyValue))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := p.Close(); err != nil {
			t.Error(err)
		}
	})
	return p
}

func TestAccuracyOfLists(t *testing.T) {
	// The AVX-512 and AVX2 kernels round differently, which moves a figure by about 0.001.
	const rounding = 0.002
	for _, c := range []struct {
		name    string
		plan    planner
		n       int
		minNDCG float64
	}{
		{"stream ML-100K", stream(dataset.ML100K, 4, false), 10, 0.135},
		{"stream MovieTweetings", stream(dataset.MovieTweetings, 8, false), 10, 0.138},
		{"stream ML-1M", stream(dataset.ML1MTimed, 4, false), 10, 0.135},
		{"stream Online Retail", stream(dataset.OnlineRetail, anyValue, false), 10, 0.075},
		{"stream Online Retail with repeats", stream(dataset.OnlineRetail, anyValue, true), 10, 0.096},
		{"stream Beauty", stream(dataset.AmazonBeauty, anyValue, false), 10, 0.087},
		{"last Beauty", lastOfBeauty, 10, 0.064},
		{"split CiteULike", splitOfCiteULike, 20, 0.283},
		{"split Gowalla", splitOfGowalla, 20, 0.154},
	} {
		t.Run(c.name, func(t *testing.T) {
			plan := c.plan(t)
			ours := mustRun(t, plan, defaultPipeline(t, plan), c.n)
			trending := mustRun(t, plan, mustTrend(t, plan, c.n), c.n)
			popular := mustRun(t, plan, MostPopular(plan), c.n)
			t.Logf("NDCG@%d %.4f, trending %.4f, most popular %.4f; recall %.4f; %d lists",
				c.n, ours.NDCG, trending.NDCG, popular.NDCG, ours.Recall, plan.Questions())
			if want := max(c.minNDCG-rounding, trending.NDCG, popular.NDCG); ours.NDCG < want {
				t.Errorf("want %.4f or more", want)
			}
		})
	}
}

// Time tells nothing on a random split, and knowing about time must cost nothing there.
func TestAccuracyOnRandomSplits(t *testing.T) {
	const tolerance = 0.003
	for _, c := range []struct {
		name, file string
		split      splitter
		like       float32
		rmse, ndcg float64
	}{
		{"ML-100K", dataset.ML100K, dataset.Split, 4, 0.880, 0.393},
		{"ML-1M", dataset.ML1M, dataset.Split, 4, 0.828, 0.399},
		{"ML-100K paper", dataset.ML100K, dataset.PaperSplit, 4, 0.899, 0.275},
		{"ML-1M paper", dataset.ML1M, dataset.PaperSplit, 4, 0.847, 0.282},
		{"MovieTweetings", dataset.MovieTweetings, dataset.Split, 8, 1.539, 0.145},
		{"Last.fm", dataset.LastFM, dataset.Split, anyValue, 0, 0.268},
	} {
		t.Run(c.name, func(t *testing.T) {
			train, test := c.split.events(load(t, c.file))
			plan := holdOut(train, test, c.like)
			p := defaultPipeline(t, plan)
			ndcg := mustRun(t, plan, p, 10).NDCG
			var rmse float64
			if !p.engine.Implicit() {
				rmse = servedRMSE(p, test)
			}
			t.Logf("RMSE %.4f, NDCG@10 %.4f", rmse, ndcg)
			if rmse > c.rmse+tolerance || ndcg < c.ndcg-tolerance {
				t.Errorf("want RMSE %v and NDCG@10 %v, to within %v or better", c.rmse, c.ndcg, tolerance)
			}
		})
	}
}

func servedRMSE(p *Pipeline, test []Event) float64 {
	var squares float64
	for _, e := range test {
		miss := float64(p.engine.View().Predict(e.User, e.Item).Value - e.Value)
		squares += miss * miss
	}
	return math.Sqrt(squares / float64(len(test)))
}
