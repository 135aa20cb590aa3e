package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"fancl/internal/support/ndcg"
	"fancl/internal/testutil/dataset"
	"fancl/internal/testutil/published"
	"fancl/model"
)

// rmseOverHTTP scores the daemon's predictions of the test ratings.
func rmseOverHTTP(p *process, test []model.Rating) float64 {
	var squares float64
	for some := range slices.Chunk(test, 10_000) {
		var pairs []map[string]string
		for _, r := range some {
			pairs = append(pairs, map[string]string{"user": r.User, "item": r.Item})
		}
		body, err := json.Marshal(map[string]any{"pairs": pairs})
		must(p.t, err)
		var answer struct{ Predictions []struct{ Rating float64 } }
		p.Post("/v1/predict", string(body), &answer)
		for i, r := range some {
			miss := answer.Predictions[i].Rating - float64(r.Value)
			squares += miss * miss
		}
	}
	return math.Sqrt(squares / float64(len(test)))
}

// ndcgOverHTTP scores each user's top 10 against their test ratings of 4 or more.
func ndcgOverHTTP(p *process, test []model.Rating) float64 {
	liked := map[string][]string{}
	for _, r := range test {
		if r.Value >= 4 {
			liked[r.User] = append(liked[r.User], r.Item)
		}
	}
	var sum float64
	for user, items := range liked {
		sum += ndcg.Of(p.Top(user).ids(), items, ndcg.Length)
	}
	return sum / float64(len(liked))
}

// asMessages writes the ratings as JSON and CSV by turns. They all have one time, as in the manual's random splits.
// Dated on arrival, they would give the ranker another order on every run.
func asMessages(ratings []model.Rating) []string {
	formats := []string{`{"userId":%s,"movieId":%q,"rating":%v,"timestamp":1600000000}`, "%s,%s,%v,1600000000"}
	messages := make([]string, len(ratings))
	for i, r := range ratings {
		messages[i] = fmt.Sprintf(formats[i%2], r.User, r.Item, r.Value)
	}
	return messages
}

func TestMovieLensFromKafkaToLists(t *testing.T) {
	t.Parallel()
	binary(t)
	train, test := dataset.Split(dataset.Load(t, dataset.ML100K))
	b := startBroker(t)
	b.Produce(slices.Insert(asMessages(train), 500, "not an event")...)
	p := serve(t, t.TempDir(), "--brokers", b.Addr)
	p.WaitModel(1) // unasked
	if s := p.Status(); s.Model.Ratings != int64(len(train)) || s.Rejected != 1 || s.Training.Last.Trigger != "first" {
		t.Fatalf("%+v, model %+v", s, s.Model.Model)
	}
	published.Figure(t, "docs/internals/model.md", "MovieLens 100K", "RMSE").ExpectRMSE(rmseOverHTTP(p, test))
	published.Figure(t, "docs/internals/model.md", "MovieLens 100K", "NDCG@10").ExpectScore(ndcgOverHTTP(p, test))

	before := p.Lists()
	p = p.Restart()
	if p.Lists() != before || p.Status().Training.Last.ID != 1 {
		t.Error("after kill -9 the lists differ, or needed a run")
	}
	b.Produce("1,1600,5")
	if run := p.Train(); !run.Warm || run.Ratings != int64(len(train)+1) || p.Status().Rejected != 1 {
		t.Errorf("the next run: %+v", run)
	}
	p.Stop()
}

func TestChangesSetOffAWarmRun(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--retrain-interval", "0s")
	p.Post("/v1/ratings", asFile(twoTastes(40)), nil)
	p.WaitModel(1)
	p.Post("/v1/ratings", asFile(twoTastes(42)), nil)
	p.WaitModel(2)
	if run := p.Status().Training.Last; run.Trigger != "changes" || !run.Warm {
		t.Errorf("%+v", run)
	}
	if code := p.Signal(os.Interrupt); code != 0 || !strings.Contains(p.Log(), `"stopped"`) {
		t.Errorf("exit code %d after SIGINT", code)
	}
}

func startDemo(t *testing.T, args ...string) *process {
	t.Helper()
	p := spawn(t, command(t, append([]string{"demo", "--listen", "127.0.0.1:0"}, args...)...))
	p.until("the demo shows what to try", func() bool { return strings.Contains(p.Output(), "user=you") })
	return p
}

func TestDemoOnAFileStreamsNothingElse(t *testing.T) {
	t.Parallel()
	p := startDemo(t, dataset.Path(t, dataset.ML100K))
	s := p.Status()
	if s.Events != 100_000 || s.Kafka == nil || p.Top("196").Source != "model" {
		t.Errorf("%+v", s)
	}
	if strings.Contains(p.Output(), "generated") {
		t.Errorf("it calls the file generated:\n%s", p.Output())
	}
	if s.Kernel == "" || !strings.Contains(p.Log(), `"kernel":"`+s.Kernel+`"`) {
		t.Errorf("the log does not name the kernel %q", s.Kernel)
	}
	p.Stop()
}

func TestDemoTakesEventTypes(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "events.csv", "user,item,event\nann,tea,view\nann,jam,dislike\nbob,tea,buy\nbob,jam,view\n")
	p := startDemo(t, file, "--feedback", "implicit", "--event-types", "view=1,buy=5,dislike=-3")
	if s := p.Status(); s.Events != 4 || s.Rejected != 0 {
		t.Errorf("%d events are stored, and %d rejected", s.Events, s.Rejected)
	}
	p.Stop()
}
