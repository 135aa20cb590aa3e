package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"fancl/internal/api"
	"fancl/internal/testutil/dataset"
	"fancl/model"
)

type list struct {
	Model  uint64
	Source string
	Items  []struct{ Item, Title string }
}

func (p *process) Top(user string) (l list) {
	p.t.Helper()
	p.Get("/v1/recommend?user="+url.QueryEscape(user), &l)
	return l
}

// WaitRatings waits until the store holds n, and the topic is read to its end.
func (p *process) WaitRatings(n int) api.Status {
	p.t.Helper()
	return p.WaitStatus(fmt.Sprint("it holds ", n, " ratings"), func(s api.Status) bool {
		return s.Ratings == int64(n) && (s.Kafka == nil || s.Kafka.Lag == 0 && s.Kafka.CaughtUp)
	})
}

func (p *process) WaitKafkaError(text string) api.Status {
	p.t.Helper()
	return p.WaitStatus("the status says "+text, func(s api.Status) bool { return strings.Contains(s.Kafka.Error, text) })
}

func (p *process) WaitModel(version uint64) {
	p.t.Helper()
	p.WaitStatus(fmt.Sprint("it serves model ", version), func(s api.Status) bool { return s.Model != nil && s.Model.Version == version })
}

// Lists returns every user's top 10, with scores.
func (p *process) Lists() string {
	p.t.Helper()
	return strings.Join(slices.Sorted(strings.Lines(p.Get("/v1/export/recommendations", nil))), "")
}

func scoreOverHTTP(p *process, test []model.Rating) (rmse, ndcg float64) {
	liked := map[string][]string{}
	for some := range slices.Chunk(test, 10_000) {
		var pairs []map[string]string
		for _, r := range some {
			if pairs = append(pairs, map[string]string{"user": r.User, "item": r.Item}); r.Value >= 4 {
				liked[r.User] = append(liked[r.User], r.Item)
			}
		}
		body, _ := json.Marshal(map[string]any{"pairs": pairs})
		var answer struct{ Predictions []struct{ Rating float64 } }
		p.Post("/v1/predict", string(body), &answer)
		for i, r := range some {
			rmse += math.Pow(answer.Predictions[i].Rating-float64(r.Value), 2) / float64(len(test))
		}
	}
	for user, items := range liked {
		var gain, ideal float64
		for place, entry := range p.Top(user).Items {
			if place < len(items) {
				ideal += 1 / math.Log2(float64(place+2))
			}
			if slices.Contains(items, entry.Item) {
				gain += 1 / math.Log2(float64(place+2))
			}
		}
		ndcg += gain / ideal / float64(len(liked))
	}
	return math.Sqrt(rmse), ndcg
}

func TestMovieLensFromKafkaToLists(t *testing.T) {
	binary(t)
	train, test := dataset.Split(dataset.Load(t, dataset.ML100K))
	b, messages := startBroker(t), make([]string, len(train))
	for i, r := range train {
		messages[i] = fmt.Sprintf([]string{`{"userId":%s,"movieId":%q,"rating":%v}`, "%s,%s,%v"}[i%2], r.User, r.Item, r.Value)
	}
	b.Produce(slices.Insert(messages, 500, "not an event")...)
	p := serve(t, t.TempDir(), "--brokers", b.Addr)
	p.WaitModel(1) // unasked
	if s := p.Status(); s.Model.Ratings != int64(len(train)) || s.Rejected != 1 || s.Training.Last.Trigger != "first" {
		t.Fatalf("%+v, model %+v", s, s.Model.Model)
	}
	if rmse, ndcg := scoreOverHTTP(p, test); rmse > 0.885 || ndcg < 0.39 {
		t.Errorf("RMSE %.4f, NDCG@10 %.4f", rmse, ndcg)
	}

	before := p.Lists()
	if p = p.Restart(); p.Lists() != before || p.Status().Training.Last.ID != 1 {
		t.Error("after kill -9 the lists differ, or needed a run")
	}
	b.Produce("1,1600,5")
	if run := p.Train(); !run.Warm || run.Ratings != int64(len(train)+1) || p.Status().Rejected != 1 {
		t.Errorf("the next run: %+v", run)
	}
	p.Stop()
}

func TestChangesSetOffAWarmRun(t *testing.T) {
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
	p := startDemo(t, dataset.Path(t, dataset.ML100K))
	if s := p.Status(); s.Events != 100_000 || s.Kafka == nil || p.Top("196").Source != "model" || strings.Contains(p.Output(), "generated") ||
		!strings.Contains(p.Log(), `"kernel":"`+s.Kernel+`"`) || s.Kernel == "" {
		t.Errorf("%+v\n%s", s, p.Output())
	}
	p.Stop()
}
