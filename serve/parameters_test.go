package serve

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"fancl/internal/lists/recommend"
)

func TestEveryListTakesWhatRecommendDoes(t *testing.T) {
	senseless := map[recommend.Kind][]string{
		recommend.Batch:    {"user"},
		recommend.Export:   {"user"},
		recommend.Similar:  {"sort"},
		recommend.Trending: {"sort"},
	}
	for kind, want := range senseless {
		var lacking []string
		for _, p := range recommend.Parameters(recommend.Personal) {
			if !slices.ContainsFunc(recommend.Parameters(kind), func(other recommend.Parameter) bool { return other.Name == p.Name }) {
				lacking = append(lacking, p.Name)
			}
		}
		if !slices.Equal(lacking, want) {
			t.Errorf("kind %d lacks %q, want only %q", kind, lacking, want)
		}
	}
}

func TestTheExportGivesWhatRecommendDoesUnderEachParameter(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	s.describeTribes()
	s.ok("POST /v1/items", `{"item":"fresh","title":"New"}`)
	plain := s.ok("GET /v1/recommend?user=a0").ids()
	for _, query := range []string{
		"offset=3", "exclude=" + plain[0], "category=b", "min_count=20", "min_rating=4", "include_rated&n=60", "explore=0.5",
		"candidates=a-1&candidates=b-1&candidates=none&rerank", "max_per=category:1", "filter=price>9", "boost=price**9", "sort=rating",
	} {
		want := s.ok("GET /v1/recommend?user=a0&" + query).ids()
		line, _, _ := strings.Cut(s.ok("GET /v1/export/recommendations?format=jsonl&"+query).text, "\n")
		var got answer
		must(t, json.Unmarshal([]byte(line), &got))
		if !slices.Equal(got.ids(), want) || slices.Equal(want, plain) {
			t.Errorf("%s exports %q and recommends %q; without it the list is %q", query, got.ids(), want, plain)
		}
	}
}

func TestRerankReturnsEveryCandidate(t *testing.T) {
	s := newSite(t, siteOptions{})
	s.ok("POST /v1/ratings", append(tribes(20), "ann,a-1,5", "ann,a-2,5", "ann,a-3,5")...)
	s.ok("POST /v1/items", `{"item":"a-9","hidden":true}`)
	const fields = `"user":"ann","n":1,"rerank":true,"candidates":["unknown","b-1","a-9","a-1","a-2","b-1"]`
	for _, stage := range []string{"before a fit", "after one"} {
		for route, more := range map[string]string{"recommend": "", "trending": "", "similar": `,"item":"a-5"`} {
			list := s.ok("POST /v1/"+route, "{"+fields+more+"}")
			ids := list.ids()
			falls := slices.IsSortedFunc(list.Items, func(a, b entry) int { return int(1e9 * (b.Score - a.Score)) })
			if len(ids) != 5 || !falls || fmt.Sprint(slices.Sorted(slices.Values(ids[:3])), ids[3:]) != "[a-1 a-2 b-1] [unknown a-9]" {
				t.Errorf("%s, %s gives %s", stage, route, list.text)
			}
		}
		s.train()
	}
	if last := s.ok("POST /v1/recommend", "{"+fields+"}").Items[3]; *last.Rating != *s.predict("ann", "unknown").Rating {
		t.Errorf("an unranked candidate has the rating %v", *last.Rating)
	}
	s.refuses(400, "give candidates", "GET /v1/recommend?rerank", "")
	s.refuses(400, "leave out offset", "GET /v1/recommend?rerank&candidates=a-1&offset=1", "")
}

func TestSimilarTakesAUserAndCandidates(t *testing.T) {
	s := trainedSite(t, siteOptions{}, "ann,b-1,5")
	all := s.ok("GET /v1/similar?item=a-1&n=6").ids()
	s.ok("POST /v1/ratings", "ann,"+all[0]+",5")
	for request, want := range map[[2]string][]string{
		{"GET /v1/similar?item=a-1&n=5&user=ann"}:                                                       all[1:],
		{"GET /v1/similar?item=a-1&n=6&user=ann&include_rated"}:                                         all,
		{"POST /v1/similar", `{"item":"a-1","n":5,"user":"ann"}`}:                                       all[1:],
		{"POST /v1/similar", `{"item":["a-1"],"n":5,"ratings":[{"item":"` + all[0] + `","rating":4}]}`}: all[1:],
		{"GET /v1/similar?item=a-1&candidates=" + all[4] + "&candidates=" + all[2]}:                     {all[2], all[4]},
		{"POST /v1/similar", `{"item":"a-1","candidates":[]}`}:                                          nil,
	} {
		if got := s.ok(request[0], request[1]).ids(); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", request, got, want)
		}
	}
	fallback := s.ok("POST /v1/similar", `{"item":404,"user":"ann","n":100}`)
	if fallback.Source != "popular" || len(fallback.Items) != 58 || slices.Contains(fallback.ids(), "b-1") {
		t.Errorf("an unknown item gives %s", fallback.text)
	}
	s.refuses(400, "item is missing", "POST /v1/similar", `{}`)
}

func TestALimitOnAnAttributeThatNoItemHasGetsAWarning(t *testing.T) {
	s := newSite(t, siteOptions{})
	s.ok("POST /v1/items", `{"item":"1","attributes":{"family":"cups","size":{"width":3}}}`)
	text := s.ok("GET /v1/recommend?max_per=famly:1,family:1,size.width:1,category:1").text
	if !strings.Contains(text, `"warnings":["max_per names famly, which no item has: did you mean family?"]`) {
		t.Error(text)
	}
}

func TestABadLimitIsRefused(t *testing.T) {
	s := newSite(t, siteOptions{})
	for value, cause := range map[string]string{
		"brand":                           "such as brand:2",
		":1":                              "such as brand:2",
		"brand:0":                         "the number in max_per is 0",
		"brand:two":                       "give a whole number",
		"":                                "a value of 0 bytes",
		strings.Repeat("a:1,", 8) + "b:1": "over 8 values",
	} {
		s.refuses(400, cause, "GET /v1/recommend?max_per="+value, "")
	}
}
