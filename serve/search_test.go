package serve

import (
	"slices"
	"testing"
)

func TestSearchFindsItemsByWordsOfTheirTitle(t *testing.T) {
	s := newSite(t, siteOptions{})
	s.ok("POST /v1/items",
		`{"item":"wars","title":"Star Wars (1977)"}`,
		`{"item":"trek","title":"Star Trek","hidden":true}`,
		`{"item":"lone","title":"Lone Star"}`,
		`{"item":"amelie","title":"Le Fabuleux Destin d'Amélie Poulain"}`,
		`{"item":"curly","title":"Ocean’s “Eleven” – Uncut"}`,
		`{"item":"film","title":"電影之夜"}`)
	s.ok("POST /v1/ratings", "u,trek,5", "v,trek,4", "u,wars,5", "u,star,5")
	for query, want := range map[string][]string{
		"STAR":                   {"trek", "wars", "lone"},
		"star+":                  {"star", "trek", "wars", "lone"},
		"lone":                   {"lone"},
		"d%E2%80%99am":           {"amelie"},
		"ocean's+%22eleven%22+-": {"curly"},
		"Star&n=1":               {"trek"},
		"1977+sta":               {"wars"},
		"amelie":                 {"amelie"},
		"AM%C3%89LIE":            {"amelie"},
		"%E9%9B%BB%E5%BD%B1":     {"film"},
		"star+dust":              nil,
	} {
		if got := s.ok("GET /v1/items?search=" + query).ids(); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	s.refuses(400, "0 words", "GET /v1/items?search=+", "")
	s.refuses(400, "give one of them", "GET /v1/items?search=star&item=trek", "")
}
