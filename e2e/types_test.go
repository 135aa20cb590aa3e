package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func shopFlags(purchase int) []string {
	types := fmt.Sprintf("view=1,purchase=%d,refund=-8,dislike=dislike,unsave=delete,hover=ignore", purchase)
	return []string{"--schedule", "off", "--feedback", "implicit", "--event-types", types}
}

// shopEvents has every kind of detail, events with no type, and times that Parquet cannot hold.
const shopEvents = `{"user":"ann","item":"p1","type":"view","timestamp":1700000000}
{"user":"ann","item":"p1","type":"purchase","revenue":25.5,"event_id":"=order-9","timestamp":1700000001}
{"user":"ann","item":"p1","type":"purchase","revenue":25.5,"event_id":"=order-9","timestamp":1700000003}
{"user":"ann","item":"p2","type":"purchase","rating":2,"timestamp":1700000002000000007}
{"user":"ann","item":"p2","type":"refund","rating":-1,"timestamp":1700000004000000007}
{"user":"bob","item":"p1","type":"purchase","timestamp":1700000000}
{"user":"bob","item":"p1","type":"dislike","timestamp":1700000001}
{"user":"bob","item":"p2","rating":2,"timestamp":1700000000}
{"user":"bob","item":"p2","rating":3,"timestamp":1700000001000000007}
`

func exportedEvents(daemons ...*process) (lines []string) {
	for _, p := range daemons {
		lines = slices.AppendSeq(lines, strings.Lines(p.Get("/v1/export/events?format=jsonl", nil)))
	}
	return slices.Sorted(slices.Values(lines))
}

func (p *process) expectValues(user, want string) {
	p.t.Helper()
	var answer struct {
		Ratings []struct {
			Item   string
			Rating float64
		}
	}
	p.Get("/v1/ratings?user="+user, &answer)
	if got := fmt.Sprint(answer.Ratings); got != want {
		p.t.Errorf("%s has %s, want %s", user, got, want)
	}
}

func TestTypesOutliveExportsBackupsAndNewWeights(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	p := serve(t, data, shopFlags(8)...)
	p.Post("/v1/ratings", shopEvents, nil)
	p.expectValues("ann", "[{p2 8} {p1 9}]")
	p.expectValues("bob", "[{p2 5} {p1 -1}]")
	const page = `{"total":4,"events":[{"item":"p1","rating":8,"timestamp":"2023-11-14T22:13:21Z",` +
		`"type":"purchase","unweighted":1,"revenue":25.5,"event_id":"=order-9"}]}`
	if got := p.Get("/v1/ratings?user=ann&events=true&offset=2&n=1", nil); strings.TrimSpace(got) != page {
		t.Errorf("the page of events is %s", got)
	}

	want, folder := exportedEvents(p), t.TempDir()
	for _, name := range []string{"ratings.csv", "ratings.jsonl", "ratings.parquet", "events.csv", "events.jsonl", "events.parquet"} {
		what, _, _ := strings.Cut(name, ".")
		mustFancl(t, "export", what, "-o", filepath.Join(folder, name), "--server", p.URL)
		mustFancl(t, "import", filepath.Join(folder, name), "--server", p.URL)
		if got := exportedEvents(p); !slices.Equal(got, want) {
			t.Fatalf("after importing %s, the store has\n%s\nwant\n%s", name, got, want)
		}
	}
	other := serve(t, t.TempDir(), shopFlags(8)...)
	other.Post("/v1/ratings", readFile(t, filepath.Join(folder, "events.csv")), nil)
	if got := exportedEvents(other); !slices.Equal(got, want) {
		t.Errorf("a new store makes this of the export:\n%s", got)
	}

	backup, restored := filepath.Join(folder, "backup"), t.TempDir()
	mustFancl(t, "backup", backup, "--server", p.URL)
	mustFancl(t, "restore", backup, "--data", restored)
	p = serve(t, restored, shopFlags(10)...)
	p.expectValues("ann", "[{p2 12} {p1 11}]")
	p.Post("/v1/ratings", shopEvents, nil)
	p.expectValues("ann", "[{p2 12} {p1 11}]")
}

func TestTypesAndRetentionAgreeOnShardsAndReplicas(t *testing.T) {
	t.Parallel()
	flags := append(shopFlags(8), "--retention", "400d")
	set := newShardSet(t, startBroker(t), 2, flags...)
	shards, whole := set.Start(), serve(t, t.TempDir(), flags...)
	whole.Post("/v1/ratings", asFile(twoTastes(60)), nil)
	whole.Train()
	shards[0].Post("/v1/models", whole.Get("/v1/export/model", nil), nil) // a replica is ready only once it has a model
	replica := set.Replica(1)
	visitor, account := set.User("visitor", 0), set.User("account", 1)
	var events strings.Builder
	for _, days := range []int{500, 3, 2} {
		at := time.Now().AddDate(0, 0, -days).Unix()
		const event = `{"user":%q,"item":"p1","type":"purchase","revenue":%d,"event_id":"%[2]d","timestamp":%d}` + "\n"
		fmt.Fprintf(&events, event, visitor, days, at)
	}
	for _, p := range []*process{shards[0], whole} {
		p.Post("/v1/ratings", events.String(), nil)
		p.Post("/v1/users/merge?user="+account+"&from="+visitor, "", nil)
	}
	syncShards(shards[0], shards[1], replica)
	whole.expectValues(account, "[{p1 16}]")
	query := "/v1/ratings?events=true&user=" + account
	for _, p := range []*process{shards[0], shards[1], replica} {
		if got, want := p.Get(query, nil), whole.Get(query, nil); got != want {
			t.Errorf("%s has %s, want %s", p.URL, got, want)
		}
	}
}

func TestEventsLeaveARunningDaemonAsTheyAge(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off", "--retention", "2s")
	p.Post("/v1/ratings", `{"user":"ann","item":"p1","rating":5}`, nil)
	eventually(t, "the rating expires", func() bool { return p.Status().Ratings == 0 })
}

func TestAVisitorsTypesCountAsAUsersDo(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), shopFlags(8)...)
	p.Post("/v1/ratings", asFile(twoTastes(60)), nil)
	p.Train()
	var top struct{ Items []struct{ Item string } }
	p.Get("/v1/trending?n=4", &top)
	var visitor, stored []string
	for i, kind := range []string{"purchase", "purchase", "view", "view", "view", "dislike", "hover", "unsave"} {
		event := fmt.Sprintf(`"item":%q,"type":%q,"timestamp":%d}`, top.Items[i%4].Item, kind, 1_700_000_000+i)
		visitor = append(visitor, "{"+event)
		stored = append(stored, `{"user":"new",`+event)
	}
	p.Post("/v1/ratings", strings.Join(stored, "\n"), nil)
	var got, want struct {
		Items []struct {
			Item  string
			Score float32
		}
	}
	p.Post("/v1/recommend", `{"user":"new"}`, &want)
	p.Post("/v1/recommend", `{"ratings":[`+strings.Join(visitor, ",")+`]}`, &got)
	if len(want.Items) == 0 || !slices.Equal(got.Items, want.Items) {
		t.Errorf("the visitor gets %v, and the user %v", got, want)
	}
	p.Answers(http.StatusBadRequest, "not in event_types", http.MethodPost, "/v1/recommend", `{"ratings":[{"item":"1","type":"buy"}]}`)
}
