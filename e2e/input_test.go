package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"fancl/internal/api"
)

func mustMention(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s lacks %q:\n%s", what, part, text)
		}
	}
}

func TestAChangeFeedIsPreviewedAndThenFollowed(t *testing.T) {
	t.Parallel()
	b := startBroker(t, kfake.SeedTopics(1, "feed"))
	record := func(key, value string) *kgo.Record {
		r := &kgo.Record{Topic: "feed", Key: []byte(key)}
		if value != "" {
			r.Value = []byte(value)
		}
		return r
	}
	b.ProduceRecords(
		record("", `{"op":"r","after":{"user_id":1,"item_id":10,"rating":4,"note":"a"},"ts_ms":1700000000000}`),
		record("", `{"op":"c","after":{"user_id":1,"item_id":11,"rating":2},"ts_ms":1700000001000}`),
		record("", `{"op":"c","after":{"user_id":1,"item_id":12,"rating":3},"ts_ms":1700000002000}`),
		record("", `{"op":"d","before":{"user_id":1,"item_id":11},"after":null,"ts_ms":1700000003000}`),
		record(`{"user_id":1,"item_id":12}`, ""),
		record("", "logged in, session 5"),
	)
	settings := []string{"--brokers", b.Addr, "--topic", "feed", "--topic-format", "json"}
	preview := fancl(t, append([]string{"preview"}, settings...)...)
	mustMention(t, "the preview", preview.Stdout+preview.Stderr,
		"4 accepted, 1 rejected, 1 skipped", `{"op":"delete","user":"1","item":"11"`, "ratings  2 to 4", "ignored  note",
		"2023-11-14T22:13:20Z to 2023-11-14T22:13:23Z", "set tombstones to delete", "offset 5: the message is not in the format json")

	p := serve(t, t.TempDir(), append(settings, "--tombstones", "delete", "--schedule", "off")...)
	p.WaitStatus("the last message", func(s api.Status) bool { return s.Rejected == 1 && s.Kafka.Lag == 0 })
	mustMention(t, "the user's ratings", p.Get("/v1/ratings?user=1", nil), `"total":1`, `"item":"10"`)
}

func TestImportAppliesTheDaemonsSettingsOnce(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off", "--feedback", "implicit", "--fields", "user=follower,item=user",
		"--event-types", "view=1,buy=8,dislike=-1,page=ignore", "--time-format", "dmy", "--time-zone", "Asia/Tokyo")
	file := writeFile(t, "clicks.jsonl", `{"follower":"a","user":"b","type":"view","date":"03/04/2021"}
{"follower":"a","user":"b","type":"buy","count":2,"date":"04/04/2021"}
{"follower":"a","user":"c","type":"dislike","date":"01/04/2021"}
{"follower":"a","type":"page"}`)

	dry := fancl(t, "import", "--server", p.URL, "--dry-run", file)
	mustMention(t, "the dry run", dry.Stdout, "3 accepted, 0 rejected, 1 skipped", "ratings  -1 to 16")
	if events := p.Status().Events; events != 0 {
		t.Errorf("a dry run stored %d events", events)
	}
	for range 2 {
		if r := fancl(t, "import", "--server", p.URL, file); r.Code != 0 {
			t.Fatalf("%+v", r)
		}
	}
	mustMention(t, "the user's ratings", p.Get("/v1/ratings?user=a", nil),
		`"item":"b","rating":17,"timestamp":"2021-04-03T15:00:00Z"`, `"item":"c","rating":-1`)
	mustMention(t, "an ignored event's answer", p.Post("/v1/ratings", `{"type":"page"}`, nil), `"skipped":1`)
}

func TestUploadsAndTheStatusSayWhatLooksWrong(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	const plays = "user,item,rating,device\n1,a,1,tv\n1,b,1,tv\n1,c,950,tv\n2,a,2,tv\n2,b,1,tv\n"
	mustMention(t, "the answer", p.Post("/v1/ratings", plays, nil), `"ignored":["device"]`, `"high":950`, "no time", "implicit")
	mustMention(t, "the status", strings.Join(p.Status().Warnings, ""), "set feedback to implicit")

	const asCurlSends = "application/x-www-form-urlencoded"
	response, err := http.Post(p.URL+"/v1/ratings", asCurlSends, strings.NewReader(strings.ReplaceAll(plays, "\n", "")))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var answer strings.Builder
	if err := response.Write(&answer); err != nil {
		t.Fatal(err)
	}
	mustMention(t, "the answer to curl -d", answer.String(), "400", "--data-binary")

	p.Post("/v1/ratings", `{"user":"NULL","item":"12.0","rating":3}`, nil)
	copied := serve(t, t.TempDir(), "--schedule", "off")
	copied.Post("/v1/ratings", fancl(t, "export", "ratings", "--server", p.URL).Stdout, nil)
	mustMention(t, "an export, read back,", copied.Get("/v1/ratings?user=NULL", nil), `"item":"12.0"`)
}
