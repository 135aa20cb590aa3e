package serve

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
)

var awkwardIDs = []string{"123e4567-e89b-12d3-a456-426614174000", "a/b", "a+b", "h&s", "a b", "a,b", "..", "007", "7",
	"9007199254740993", "電影",
	"<b>", "=1+1", "-2", "@x", "'quoted", `say "hi"`, " padded ", "two\nlines", "a;b",
	"\t=1", "#1", strings.Repeat("x", 256)}

func awkwardSite(t *testing.T) *site {
	s := newSite(t, siteOptions{})
	var events []string
	for u, user := range awkwardIDs {
		for i, item := range awkwardIDs {
			if (u+i)%3 > 0 || u == i {
				event, _ := json.Marshal(map[string]any{"user": user, "item": item, "rating": float32(u*i%9)/3 - 1,
					"timestamp": 1_600_000_000_123_456_789 + u})
				events = append(events, string(event))
			}
		}
	}
	s.ok("POST /v1/ratings", events...)
	s.train()
	return s
}

func TestIDsComeBackExactlyOnEveryRoute(t *testing.T) {
	s := awkwardSite(t)
	for _, id := range awkwardIDs {
		q := url.QueryEscape(id)
		quoted, _ := json.Marshal(id)
		has := func(entries []entry) bool {
			return slices.ContainsFunc(entries, func(e entry) bool { return e.Item == id })
		}
		p, posted := s.predict(q, q), s.ok("POST /v1/predict",
			fmt.Sprintf(`{"pairs":[{"user":%s,"item":%[1]s}]}`, quoted)).Predictions[0]
		list := s.ok("GET /v1/recommend?n=99&include_rated&user=" + q)
		if p.User != id || p.Item != id || p.Source != "model" || posted.User != id || !has(list.Items) ||
			strings.Contains(list.text, "<") ||
			!has(s.ok("GET /v1/ratings?user="+q).Ratings) || !has(s.ok("GET /v1/items?item="+q).Items) ||
			!has(s.ok("GET /v1/explain?n=99&user="+q+"&item="+q).Reasons) ||
			s.ok("GET /v1/similar?item="+q).Source != "model" || has(s.ok("GET /v1/recommend?n=99&exclude="+q).Items) {
			t.Errorf("%q does not come back", id)
		}
		if s.ok("DELETE /v1/ratings?user=" + q + "&item=" + q); has(s.ok("GET /v1/ratings?user=" + q).Ratings) {
			t.Errorf("%q was not deleted", id)
		}
	}
	p := s.ok("POST /v1/predict", `{"pairs":[{"user":9007199254740993,"item":7}]}`).Predictions[0]
	if p.User != "9007199254740993" || p.Source != "model" {
		t.Errorf("a number as an id: %+v", p)
	}
}

func TestExportsHoldNoFormulaAndReadBackExactly(t *testing.T) {
	s := awkwardSite(t)
	for _, path := range []string{"ratings", "recommendations?n=3"} {
		rows, err := csv.NewReader(strings.NewReader(s.ok("GET /v1/export/" + path).text)).ReadAll()
		if err != nil || len(rows) <= 3*len(awkwardIDs) {
			t.Fatalf("%s: %d rows, error %v", path, len(rows), err)
		}
		itemColumn := slices.IndexFunc(rows[0], func(name string) bool { return strings.HasSuffix(name, "item") })
		for _, row := range rows {
			for _, id := range []string{row[0], row[itemColumn]} {
				if strings.ContainsAny(strings.TrimLeft(id, " ")[:1], "=+-@\t\r") {
					t.Fatalf("%s: a spreadsheet would evaluate %q", path, id)
				}
			}
		}
	}
	for _, format := range []string{"csv", "jsonl"} {
		copied := newSite(t, siteOptions{})
		copied.ok("POST /v1/ratings", s.ok("GET /v1/export/ratings?format="+format).text)
		for _, id := range awkwardIDs {
			if line := "GET /v1/ratings?user=" + url.QueryEscape(id); copied.ok(line).text != s.ok(line).text {
				t.Fatalf("%s: %q came back as %s", format, id, copied.ok(line).text)
			}
		}
	}
	for line := range strings.Lines(s.ok("GET /v1/export/recommendations?format=jsonl").text) {
		var list entry
		must(t, json.Unmarshal([]byte(line), &list))
		if !slices.Equal(answer{Items: list.Items}.ids(),
			s.ok("GET /v1/recommend?user="+url.QueryEscape(list.User)).ids()) {
			t.Errorf("the export differs from the route: %s", line)
		}
	}
}
