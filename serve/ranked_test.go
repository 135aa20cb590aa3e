package serve

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/model"
)

const (
	episodes = 120
	// firstShown is when the first viewer starts, in Unix seconds.
	firstShown = 1_600_000_000
	// viewerSeconds is the time from one viewer's start to the next's.
	viewerSeconds = 3600
)

// viewers each watch eight episodes in a row, from one chosen at random.
func viewers(from, to int) (lines []string) {
	random := rand.New(rand.NewPCG(uint64(from), 9))
	for viewer := from; viewer < to; viewer++ {
		first := random.IntN(episodes)
		for step := range 8 {
			when := firstShown + viewer*viewerSeconds + step*300
			lines = append(lines, fmt.Sprintf("v%d,e%d,1,%d", viewer, (first+step)%episodes, when))
		}
	}
	return lines
}

// seriesSite has a model of 600 viewers.
func seriesSite(t *testing.T) *site {
	s := newSite(t, siteOptions{model: model.Options{Implicit: true}})
	s.ok("POST /v1/ratings", viewers(0, 600)...)
	s.train()
	return s
}

func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for !condition() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// The subtests share one fit. Those that write come last.
func TestListsThatKnowAboutTime(t *testing.T) {
	s := seriesSite(t)
	run := func(name string, test func(*testing.T, *site)) {
		t.Run(name, func(t *testing.T) { test(t, s.within(t)) })
	}
	run("a visitor's times", testVisitorTimes)
	run("batches and exports", testBatchesAndExportsGiveTheSameLists)
	run("sources", testSources)
	run("live quality", testLiveQuality)
	run("trending", testTrending)
}

func testVisitorTimes(t *testing.T, s *site) {
	list := func(sort, first, second string) answer {
		const body = `{"n":3,"sort":%q,"ratings":[{"item":"e10","timestamp":%s},{"item":"e70","timestamp":%s}]}`
		return s.ok("POST /v1/recommend", fmt.Sprintf(body, sort, first, second))
	}
	const earlier, later = `1602160000`, `"2020-10-08T12:31:40Z"` // five minutes apart
	for want, got := range map[string]answer{
		"e71": list("score", earlier, later),
		"e11": list("score", later, earlier),
	} {
		if got.ids()[0] != want {
			t.Errorf("got %v, want %s first", got.ids(), want)
		}
	}
	if got := list("score", "null", "null").ids(); got[0] != "e71" {
		t.Errorf("without times the last is the latest, but got %v", got)
	}
	if one, other := list("taste", earlier, later), list("taste", later, earlier); one.text != other.text {
		t.Errorf("the order by taste depends on time: %s and %s", one.text, other.text)
	}
	for _, bad := range []string{`"soon"`, `"2999-01-01"`, `{}`} {
		s.refuses(400, "ratings[0]", "POST /v1/recommend", `{"ratings":[{"item":"e1","timestamp":`+bad+`}]}`)
	}
}

// places is a list as text, with its scores.
func places(items []entry) (text []string) {
	for _, item := range items {
		text = append(text, fmt.Sprint(item.Item, " ", float32(item.Score)))
	}
	return text
}

func testBatchesAndExportsGiveTheSameLists(t *testing.T, s *site) {
	users := numbered("v", 40)
	var firstLists [][]string
	for _, sort := range []string{"score", "taste"} {
		batch := s.ok("POST /v1/recommend/batch", jsonOf(map[string]any{"users": users, "n": 5, "sort": sort}))
		export := "GET /v1/export/recommendations?n=5&sort=" + sort
		fromJSON := jsonLists(t, s.ok(export+"&format=jsonl").text)
		fromCSV := csvLists(t, s.ok(export).text)
		for i, user := range users {
			want := places(s.ok("GET /v1/recommend?n=5&sort=" + sort + "&user=" + user).Items)
			for _, got := range [][]entry{batch.Results[i].Items, fromJSON[user], fromCSV[user]} {
				if len(want) != 5 || !slices.Equal(places(got), want) {
					t.Fatalf("%s by %s: got %v, want %v", user, sort, places(got), want)
				}
			}
		}
		firstLists = append(firstLists, places(batch.Results[0].Items))
	}
	if slices.Equal(firstLists[0], firstLists[1]) {
		t.Errorf("both orders give %v", firstLists[0])
	}
}

func jsonLists(t *testing.T, text string) map[string][]entry {
	lists := map[string][]entry{}
	for line := range strings.Lines(text) {
		var list entry
		must(t, json.Unmarshal([]byte(line), &list))
		lists[list.User] = list.Items
	}
	return lists
}

func csvLists(t *testing.T, text string) map[string][]entry {
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	must(t, err)
	lists := map[string][]entry{}
	for _, row := range rows[1:] {
		place := entry{Item: row[2]}
		must(t, json.Unmarshal([]byte(row[3]), &place.Score))
		lists[row[0]] = append(lists[row[0]], place)
	}
	return lists
}

func testSources(t *testing.T, s *site) {
	s.ok("POST /v1/items", `{"item":"e30","title":"Pilot <1>"}`)
	s.ok("POST /v1/ratings", fmt.Sprint("new,e30,1,", firstShown+600*viewerSeconds))
	var explanation struct {
		Sources []struct {
			Source, Text string
			Because      entry
		}
	}
	text := s.ok("GET /v1/explain?user=new&item=e31").text
	must(t, json.Unmarshal([]byte(text), &explanation))
	for _, source := range explanation.Sources {
		if source.Source == "follows" && source.Text == "often follows Pilot <1>" && source.Because.Item == "e30" {
			return
		}
	}
	t.Errorf("nothing says that the episode follows the one before: %s", text)
}

func testLiveQuality(t *testing.T, s *site) {
	s.ok("POST /v1/ratings", viewers(601, 640)...)
	var status api.Status
	eventually(t, "the new events are scored", func() bool {
		s.ok("GET /v1/recommend?user=v1")
		must(t, json.Unmarshal([]byte(s.ok("GET /v1/status").text), &status))
		return status.Live.Asks >= 50
	})
	if status.Live.NDCG < 0.5 || status.Live.TrendingNDCG > 0.25 {
		t.Errorf("the next episode is easy to tell, and does not trend, but got %+v", status.Live)
	}
	metrics := s.ok("GET /metrics").text
	for _, want := range []string{"\nfancl_live_asks ", "\nfancl_live_ndcg 0.", "\nfancl_live_trending_ndcg 0"} {
		if !strings.Contains(metrics, want) {
			t.Errorf("the metrics lack %q", want)
		}
	}
}

func testTrending(t *testing.T, s *site) {
	var rush []string
	for viewer := range 100 {
		rush = append(rush, fmt.Sprintf("v%d,premiere,1,%d", viewer, firstShown+640*viewerSeconds+viewer))
	}
	s.ok("POST /v1/ratings", rush...)
	eventually(t, "the new item trends", func() bool { return s.ok("GET /v1/trending").ids()[0] == "premiere" })
	all := s.ok("GET /v1/trending?n=6")
	if all.Source != "trending" {
		t.Errorf("got %s", all.text)
	}
	s.ok("POST /v1/items", `{"item":"e5","categories":["special"]}`)
	s.ok("POST /v1/ratings", "early,premiere,1,"+fmt.Sprint(firstShown))
	for query, want := range map[string][]string{
		"n=2&offset=3":                    all.ids()[3:5],
		"n=2&exclude=premiere":            all.ids()[1:3],
		"n=2&user=early":                  all.ids()[1:3],
		"n=2&user=early&include_rated":    all.ids()[:2],
		"category=special":                {"e5"},
		"candidates=e5&candidates=absent": {"e5"},
	} {
		if got := s.ok("GET /v1/trending?" + query).ids(); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", query, got, want)
		}
	}
}
