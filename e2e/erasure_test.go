package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
)

// expectNoTrace compacts a daemon's store, and looks for an id in its files and in the answers that list users.
func (p *process) expectNoTrace(id string) {
	p.t.Helper()
	p.Post("/v1/compact", "", nil)
	places := map[string]string{}
	for _, path := range []string{"/v1/models", "/v1/status", "/v1/users", "/v1/rejected", "/v1/export/ratings", "/v1/backup"} {
		places[path] = p.Get(path, nil)
	}
	files, _ := filepath.Glob(filepath.Join(p.Data, "*"))
	for _, file := range files {
		content, _ := os.ReadFile(file)
		places[file] = string(content)
	}
	for place, content := range places {
		if strings.Contains(content, id) || content == "" {
			p.t.Errorf("%s has %s, or is empty", place, id)
		}
	}
}

func inTenMinutes() string { return time.Now().Add(10 * time.Minute).Format(time.RFC3339Nano) }

func TestFastClocksGiveNobodyAnothersEventsAndOutliveNoDeletion(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--brokers", startBroker(t).Addr, "--schedule", "off")
	rate := func(item string) {
		p.Post("/v1/ratings", fmt.Sprintf(`{"user":"device","item":%q,"rating":1,"timestamp":%q}`, item, inTenMinutes()), nil)
	}
	rate("a")
	p.Post("/v1/users/merge?user=alice&from=device", "", nil)
	rate("b")
	p.Post("/v1/users/merge?user=bob&from=device", "", nil)
	if got := p.holdings(); got != "alice a=1, bob b=1" {
		t.Errorf("the merges left %q", got)
	}

	p.Post("/v1/ratings", fmt.Sprintf(`{"user":"tablet","item":"a","rating":2}
		{"op":"merge","user":"alice","from":"tablet","timestamp":%q}`, inTenMinutes()), nil)
	p.Must(http.MethodDelete, "/v1/users?user=alice", "", nil)
	p.Post("/v1/ratings", "device,c,3", nil)
	p.expectNoTrace("alice")

	p.Post("/v1/items", fmt.Sprintf(`{"item":"lamp","title":"Old","timestamp":%q}`, inTenMinutes()), nil)
	p.Must(http.MethodDelete, "/v1/items?item=lamp", "", nil)
	p.Post("/v1/ratings", `{"user":"bob","item":"lamp","rating":4} {"op":"item","item":"lamp","title":"New"}`, nil)
	p.Answers(200, `"title":"New"`, "GET", "/v1/items?item=lamp", "")
	checkRebuilt(t, p, "bob b=1, bob lamp=4, device c=3")
}

func TestAWriteIsStoredOrItsAnswerSaysWhyNot(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	send := func(outdated int, body string) {
		t.Helper()
		var answer api.Upload
		p.Post("/v1/ratings", strings.ReplaceAll(body, "AHEAD", `"timestamp":"`+inTenMinutes()+`"`), &answer)
		warned := strings.Contains(strings.Join(answer.Warnings, ""), "not kept")
		if answer.Outdated != outdated || warned != (outdated > 0) {
			t.Errorf("%s: %+v, want %d outdated", body, answer, outdated)
		}
	}
	minuteAgo := time.Now().Add(-time.Minute).Unix()
	send(0, fmt.Sprintf(`{"user":"v1","item":"a","rating":1,"timestamp":%[1]d}
		{"user":"v2","item":"b","rating":2,"timestamp":%[1]d}`, minuteAgo))
	p.Must(http.MethodDelete, "/v1/users?user=dave", "", nil)
	p.Post("/v1/users/merge?user=dave&from=v1", "", nil)
	send(0, `{"op":"delete_user","user":"erin"} {"op":"merge","user":"erin","from":"v2"}`)
	send(0, `{"op":"delete_item","item":"c"} {"user":"erin","item":"c","rating":3}`)

	send(1, fmt.Sprintf(`{"user":"dave","item":"old","rating":1,"timestamp":%d}`, minuteAgo))
	send(0, `{"op":"delete_user","user":"fay",AHEAD} {"op":"delete_item","item":"x",AHEAD}`)
	send(0, `{"user":"gus","item":"a","rating":5,AHEAD} {"op":"item","item":"a","title":"Ahead",AHEAD}`)
	send(1, `{"user":"fay","item":"a","rating":1}`)
	send(2, `{"user":"gus","item":"x","rating":1} {"op":"item","item":"x","title":"Lost"}`)
	send(2, `{"user":"gus","item":"a","rating":1} {"op":"item","item":"a","title":"Lost"}`)
	send(0, `{"op":"item","item":"a","categories":["kept"]}`)
	p.Answers(409, "dated in the future", "POST", "/v1/users/merge?user=fay&from=gus", "")
	if got := p.holdings(); got != "dave a=1, erin b=2, erin c=3, gus a=5" {
		t.Errorf("the store holds %q", got)
	}

	file := filepath.Join(t.TempDir(), "late.csv")
	if err := os.WriteFile(file, []byte("user,item,rating\nfay,a,1\ngus,b,1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if report := mustFancl(t, "import", file, "--server", p.URL, "--json"); !strings.Contains(report, "1 of the accepted events") {
		t.Errorf("the import says %s", report)
	}
}
