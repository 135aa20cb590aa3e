package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
)

// holdings returns each stored rating as "user item=value", sorted.
func (p *process) holdings() string {
	var lines []string
	for pair, rating := range p.Ratings() {
		lines = append(lines, fmt.Sprintf("%s %s=%v", pair.User, pair.Item, rating.Value))
	}
	slices.Sort(lines)
	return strings.Join(lines, ", ")
}

// checkRebuilt checks what a daemon holds, and that one with a new store gets the same from the topic.
func checkRebuilt(t *testing.T, p *process, want string) {
	t.Helper()
	if got := p.holdings(); got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
	events := p.Status().Events
	p.Data = t.TempDir()
	p = p.Restart()
	p.WaitStatus("the whole topic", func(s api.Status) bool { return s.Events == events })
	p.until("the same ratings in a rebuilt store", func() bool { return p.holdings() == want })
}

func TestDeletionsEraseRatingsDatedAhead(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--brokers", startBroker(t).Addr, "--schedule", "off")
	now := time.Now().Unix()
	ahead := fmt.Sprintf("ann,a,1,%d\nbob,a,1,%d\nbob,b,1,%d\n", now+20*3600, now+60, now+9*3600)
	p.Post("/v1/ratings", ahead, nil)
	p.Must(http.MethodDelete, "/v1/users?user=ann", "", nil)
	p.Post("/v1/ratings", `{"op":"delete_user","user":"bob"}`, nil)
	if got := p.holdings(); got != "" {
		t.Fatalf("the deletions left %q", got)
	}
	p.Post("/v1/ratings", "ann,a,4\nbob,b,5\n", nil)
	p.Post("/v1/ratings", ahead, nil) // a replay
	checkRebuilt(t, p, "ann a=4, bob b=5")
}

func TestAVisitorsEventsAddUpInTheirAccount(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--brokers", startBroker(t).Addr, "--schedule", "off",
		"--feedback", "implicit", "--event-types", "view=1,purchase=8")
	const events = `{"user":"visitor","item":"kettle","type":"view","timestamp":1700000001}
{"user":"visitor","item":"teapot","type":"view","timestamp":1700000002}
{"user":"ann","item":"kettle","type":"purchase","timestamp":1700000003}`
	p.Post("/v1/ratings", events, nil)
	p.Post("/v1/users/merge?user=ann&from=visitor", "", nil)
	p.Post("/v1/ratings", events, nil) // a replay
	checkRebuilt(t, p, "ann kettle=9, ann teapot=1")
}

func TestADeletedItemLeavesTheLists(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	b.Produce(twoTastes(40)...)
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	p.Post("/v1/items", `{"item":"i0","title":"Zero"}`, nil)
	p.Train()
	queries := []string{
		"/v1/recommend?user=u0&n=100&include_rated=true",
		"/v1/recommend?user=stranger&n=100",
		"/v1/similar?item=i2&n=100",
		"/v1/items?item=i0",
		"/v1/items?search=zero",
		"/v1/export/ratings?format=jsonl",
	}
	for _, query := range queries {
		if !strings.Contains(p.Get(query, nil), `"i0"`) {
			t.Fatalf("%s lacks the item to begin with", query)
		}
	}
	p.Must(http.MethodDelete, "/v1/items?item=i0", "", nil)
	for _, query := range queries {
		if strings.Contains(p.Get(query, nil), `"i0"`) {
			t.Errorf("%s still has the item", query)
		}
	}
	checkRebuilt(t, p, p.holdings())
}
