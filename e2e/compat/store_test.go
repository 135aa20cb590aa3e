//go:build compat

package compat

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"fancl/internal/testutil/broker"
)

// produce spreads messages over all the partitions of the events topic.
func produce(b *broker.Broker, messages ...string) {
	var records []*kgo.Record
	for i, message := range messages {
		records = append(records, kgo.KeyStringRecord(fmt.Sprint(i), message))
	}
	b.ProduceRecords(records...)
}

// ratings returns lines of users from first up to end, who each like one of four groups of items.
func ratings(first, end int) []string {
	random := rand.New(rand.NewPCG(uint64(first), 1))
	var lines []string
	for user := first; user < end; user++ {
		for item := range 60 {
			rating := 1 + random.IntN(2)
			share := 0.2
			if user%4 == item%4 {
				rating += 3
				share = 0.7
			}
			if random.Float64() < share {
				lines = append(lines, fmt.Sprintf("u%d,i%d,%d,%d", user, item, rating, 1.6e9+random.IntN(1e7)))
			}
		}
	}
	return lines
}

// deletedRating is older than the deletion of its user, so it must never count again.
const deletedRating = "gone,i0,5,1600000000"

// live takes a daemon through all that leaves a trace in a store: ratings, items, a rejected
// message, deletions on both sides of a compaction, three models, and a rollback to the second.
func live(d *daemon, b *broker.Broker) {
	produce(b, ratings(0, 200)...)
	produce(b, deletedRating, "not an event", "u0,i58,2,1600000000", "u0,i59,2,1600000000",
		`{"op":"item","item":"i2","title":"Zwölf, \"quoted\"","categories":["a","b"]}`,
		`{"op":"item","item":"i4","title":"Hidden","hidden":true}`)
	d.train()
	d.call(http.MethodDelete, "/v1/users?user=gone", "")
	d.call(http.MethodDelete, "/v1/ratings?user=u0&item=i58", "")
	d.post("/v1/compact", "")
	d.call(http.MethodDelete, "/v1/ratings?user=u0&item=i59", "")
	d.post("/v1/ratings", `{"user":"u1","item":"i7","rating":4.37} {"op":"item","item":"i8","title":"Eight"}`)
	d.train()
	d.train()
	d.post("/v1/models/rollback", "")
	d.post("/v1/ratings", "fresh,i1,5\nfresh,i5,4\nfresh,unfitted,3")
}

// modelQueries are answered from the served model and the stored ratings.
var modelQueries = []string{
	"/v1/recommend?user=u0",
	"/v1/recommend?user=u1&n=20&include_rated=true",
	"/v1/recommend?user=u2&sort=rating",
	"/v1/recommend?user=fresh",
	"/v1/predict?user=u0&item=i2",
	"/v1/predict?user=u3&item=i7",
	"/v1/predict?user=fresh&item=i9",
	"/v1/predict?user=gone&item=i0",
	"/v1/similar?item=i2",
	"/v1/explain?user=u2&item=i2",
	"/v1/ratings?user=u1",
	"/v1/items?item=i2&item=i4&item=i8",
}

// answers returns the decoded answer to each query, or its status code if it is refused.
func (d *daemon) answers(queries ...string) map[string]any {
	answers := map[string]any{}
	for _, query := range queries {
		code, body := d.try(http.MethodGet, d.inTheFirstOrder(query), "")
		var answer any = code
		if code == http.StatusOK {
			must(d.t, json.Unmarshal([]byte(body), &answer))
		}
		answers[query] = answer
	}
	return answers
}

// inTheFirstOrder asks for sort=taste where a daemon has it. The default order of a list may
// improve, but that one follows from the stored factors alone, and was the first release's default.
func (d *daemon) inTheFirstOrder(query string) string {
	if !strings.HasPrefix(query, "/v1/recommend?") || strings.Contains(query, "sort=") {
		return query
	}
	if code, _ := d.try(http.MethodGet, query+"&sort=taste", ""); code != http.StatusOK {
		return query
	}
	return query + "&sort=taste"
}

// differences lists where got departs from want. It may have more fields, and may round otherwise.
func differences(path string, want, got any) []string {
	var found []string
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for name, field := range want {
			found = append(found, differences(path+" "+name, field, fields[name])...)
		}
		return found
	case []any:
		if elements, ok := got.([]any); ok && len(elements) == len(want) {
			for i, element := range want {
				found = append(found, differences(fmt.Sprint(path, " ", i), element, elements[i])...)
			}
			return found
		}
	case float64:
		if number, ok := got.(float64); ok && math.Abs(number-want) <= 1e-4 {
			return nil
		}
	default:
		if want == got {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s is %v, want %v", path, got, want)}
}

// contents is all that a daemon shows of its store.
type contents struct {
	status  status
	ratings string
	answers map[string]any
}

func (d *daemon) contents() contents {
	return contents{
		status:  d.status(),
		ratings: d.get("/v1/export/ratings"),
		answers: d.answers(append([]string{"/v1/models", "/v1/rejected", "/v1/users"}, modelQueries...)...),
	}
}

// inAnyOrder sorts the exported ratings, whose order depends on whether the store was filled live, from its log or from an image.
func (c contents) inAnyOrder() contents {
	c.ratings = strings.Join(slices.Sorted(strings.Lines(c.ratings)), "")
	return c
}

// differences lists where got departs from c.
func (c contents) differences(got contents) []string {
	found := differences("GET", c.answers, got.answers)
	if !reflect.DeepEqual(got.status, c.status) {
		found = append(found, fmt.Sprintf("the status is %+v, want %+v", got.status, c.status))
	}
	if got.ratings != c.ratings {
		found = append(found, "the exported ratings differ")
	}
	return found
}

func report(t *testing.T, when string, found []string) {
	t.Helper()
	if len(found) > 0 {
		slices.Sort(found)
		t.Errorf("%s, %d differences:\n%s", when, len(found), strings.Join(found[:min(len(found), 20)], "\n"))
	}
}

func TestTheReleasesStoreOpensWholeAndTrainsOn(t *testing.T) {
	t.Parallel()
	for _, feedback := range []string{"explicit", "implicit"} {
		t.Run(feedback, func(t *testing.T) {
			t.Parallel()
			b := broker.Start(t)
			flags := []string{"--brokers", b.Addr, "--feedback", feedback}
			data := t.TempDir()
			backup := filepath.Join(t.TempDir(), "backup")
			old := serve(t, *released, data, flags...)
			live(old, b)
			old = old.restart()
			want := old.contents()
			output(t, *released, "backup", backup, "--server", old.url)
			old.stop()
			if s := want.status; s.Model.Version != 2 || !s.Training.Held || s.Rejected != 1 {
				t.Fatalf("the release did not store what this test is about: %+v", s)
			}

			output(t, *today, "check", data)
			d := serve(t, *today, data, flags...)
			report(t, "after the upgrade", want.differences(d.contents()))
			d.stop()
			d = serve(t, *today, data, flags...)
			report(t, "after a second start", want.differences(d.contents()))
			trainsOn(t, d, b, want)
			d.stop()
			output(t, *today, "check", data)

			// With no brokers, nothing that the backup lost can come back from the topic.
			restored := t.TempDir()
			output(t, *today, "restore", backup, "--data", restored)
			got := serve(t, *today, restored, "--feedback", feedback).contents()
			got.status.Kafka = want.status.Kafka
			report(t, "after restoring the release's backup", want.differences(got))
		})
	}
}

// trainsOn checks that an upgraded daemon reads on from the stored offsets, and starts from the stored model.
func trainsOn(t *testing.T, d *daemon, b *broker.Broker, before contents) {
	more := ratings(200, 210)
	produce(b, more...)
	produce(b, deletedRating, "u0,i58,2,1600000000", "u0,i59,2,1600000000")
	run := d.train()
	after := d.status()
	if after.Ratings != before.status.Ratings+len(more) {
		t.Errorf("%d ratings, want %d: a deletion or an event is lost", after.Ratings, before.status.Ratings+len(more))
	}
	if after.Rejected != 1 || len(after.Kafka.Gaps) > 0 {
		t.Errorf("the topic was not read on from the stored offsets: %+v", after)
	}
	if !run.Warm || run.Model != 4 {
		t.Errorf("the next run is %+v, want a warm start of model 4", run)
	}
	d.post("/v1/models/rollback?model=1", "")
	if version := d.status().Model.Version; version != 1 {
		t.Errorf("model %d is served after a rollback to the release's first", version)
	}
	if len(before.differences(d.contents())) < len(modelQueries)/2 {
		t.Error("the comparison does not notice other ratings and another model")
	}
}
