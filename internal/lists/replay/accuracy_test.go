package replay

import (
	"math"
	"testing"
	"time"

	"fancl/internal/lists/recommend"
	"fancl/internal/lists/users"
	"fancl/internal/testutil/dataset"
	"fancl/internal/testutil/published"
	"fancl/model"
)

// These tests hold fancl to the tables of docs/internals/model.md, and print what they measure with -v.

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

// nightly is a stream with one fit.
func nightly(name string) planner {
	return func(t *testing.T) Plan {
		plan := stream(name, anyValue, false)(t)
		for _, period := range plan.Periods[1:] {
			plan.Periods[0].Questions = append(plan.Periods[0].Questions, period.Questions...)
		}
		plan.Periods = plan.Periods[:1]
		return plan
	}
}

func aheadOfRetail(t *testing.T) Plan { return ahead(load(t, dataset.OnlineRetail)) }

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
	settings := DefaultSettings(plan.Like == anyValue)
	// The replays run side by side, so more threads would only wait for each other. The model does not depend on their count.
	settings.Model.Threads = 1
	p, err := OpenPipeline(t.Context(), t.TempDir(), plan, settings)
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

const manual = "docs/internals/model.md"

func TestAccuracyOfLists(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		row   string
		plan  planner
		n     int
		timed bool // Without times there is no trend, and the table has no figure for it.
	}{
		{"MovieLens 1M", stream(dataset.ML1MTimed, 4, false), 10, true},
		{"Globo, news", stream(dataset.Globo, anyValue, false), 10, true},
		{"Globo, no run for a day", nightly(dataset.Globo), 10, true},
		{"Amazon Beauty, no run for months", nightly(dataset.AmazonBeauty), 10, true},
		{"Online Retail, ahead", aheadOfRetail, 10, true},
		{"Gowalla, NDCG@20", splitOfGowalla, 20, false},
		{"Online Retail", stream(dataset.OnlineRetail, anyValue, false), 10, true},
		{"Online Retail, with repeats", stream(dataset.OnlineRetail, anyValue, true), 10, true},
		{"Amazon Beauty", stream(dataset.AmazonBeauty, anyValue, false), 10, true},
		{"Amazon Beauty, last event", lastOfBeauty, 10, true},
		{"MovieLens 100K", stream(dataset.ML100K, 4, false), 10, true},
		{"MovieTweetings", stream(dataset.MovieTweetings, 8, false), 10, true},
		{"CiteULike, NDCG@20", splitOfCiteULike, 20, false},
	} {
		t.Run(c.row, func(t *testing.T) {
			t.Parallel()
			plan := c.plan(t)
			ours := mustRun(t, plan, defaultPipeline(t, plan), c.n)
			t.Logf("%d lists, with a recall of %.4f", plan.Questions(), ours.Recall)
			published.Figure(t, manual, c.row, "fancl").ExpectScore(ours.NDCG)
			published.Figure(t, manual, c.row, "Most popular").ExpectScore(mustRun(t, plan, MostPopular(plan), c.n).NDCG)
			if c.timed {
				published.Figure(t, manual, c.row, "Trending").ExpectScore(mustRun(t, plan, mustTrend(t, plan, c.n), c.n).NDCG)
			}
		})
	}
}

const visitsRow = "Diginetica, anonymous visits"

// visitors is a pipeline that answers for visits which it has not stored.
type visitors struct {
	*Pipeline
	visits map[string][]users.Rating
}

func (v visitors) List(visitor string, n int) []string {
	return v.list(recommend.Request{Ratings: v.visits[visitor], N: n, IncludeRated: true})
}

func TestAccuracyOnAnonymousVisitsAfterTenWarmRuns(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("fits real data; skipped under -short")
	}
	plan, visits := anonymousVisits(dataset.Lines(t, dataset.DigineticaTrain), dataset.Lines(t, dataset.DigineticaTest))
	p := defaultPipeline(t, plan)
	published.Figure(t, manual, visitsRow, "fancl").ExpectScore(mustRun(t, plan, visitors{p, visits}, 10).NDCG)
	for i, run := range p.Runs() {
		if !run.Published || run.Warm != (i > 0) {
			t.Errorf("run %d: %+v", i, run)
		}
	}
	published.Figure(t, manual, visitsRow, "Most popular").ExpectScore(mustRun(t, plan, MostPopular(plan), 10).NDCG)
	published.Figure(t, manual, visitsRow, "Trending").ExpectScore(mustRun(t, plan, mustTrend(t, plan, 10), 10).NDCG)
}

// Time tells nothing on a random split, and knowing about time must cost nothing there.
func TestAccuracyOnRandomSplits(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		row, file string
		split     splitter
		like      float32
	}{
		{"MovieLens 1M", dataset.ML1M, dataset.Split, 4},
		{"MovieLens 1M, the paper's split", dataset.ML1M, dataset.PaperSplit, 4},
		{"MovieLens 100K", dataset.ML100K, dataset.Split, 4},
		{"MovieLens 100K, the paper's split", dataset.ML100K, dataset.PaperSplit, 4},
		{"MovieTweetings", dataset.MovieTweetings, dataset.Split, 8},
		{"Last.fm, implicit feedback", dataset.LastFM, dataset.Split, anyValue},
	} {
		t.Run(c.row, func(t *testing.T) {
			t.Parallel()
			train, test := c.split.events(load(t, c.file))
			plan := holdOut(train, test, c.like)
			p := defaultPipeline(t, plan)
			published.Figure(t, manual, c.row, "NDCG@10").ExpectScore(mustRun(t, plan, p, 10).NDCG)
			if c.like != anyValue {
				published.Figure(t, manual, c.row, "RMSE").ExpectRMSE(servedRMSE(p, test))
			}
		})
	}
}

func TestTheREADMEQuotesTheManualsFigures(t *testing.T) {
	expectQuote := func(quote, source published.Cell) {
		t.Helper()
		if quote.Value != source.Value {
			t.Errorf("%v, but %v", quote, source)
		}
	}
	for _, row := range []string{"MovieLens 1M", "MovieTweetings", "Online Retail", "Amazon Beauty", "Globo, news", visitsRow} {
		for _, column := range []string{"fancl", "Trending", "Most popular"} {
			expectQuote(published.Figure(t, "README.md", row, column), published.Figure(t, manual, row, column))
		}
	}
	for _, measure := range []string{"RMSE", "NDCG@10"} {
		expectQuote(published.Figure(t, "README.md", measure, "fancl"), published.Figure(t, manual, "MovieLens 1M", measure))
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
