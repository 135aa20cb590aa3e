package serve

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"fancl/internal/lists/recommend"
)

func TestTheSpecHasEachParameterOfLists(t *testing.T) {
	spec, err := loadSpec()
	must(t, err)
	expect := func(route string, kind recommend.Kind, documented []string, others ...string) {
		for _, parameter := range recommend.Parameters(kind) {
			others = append(others, parameter.Name)
		}
		slices.Sort(others)
		slices.Sort(documented)
		if !slices.Equal(documented, others) {
			t.Errorf("%s takes %q, and the spec has %q", route, others, documented)
		}
	}
	inURL := func(path string) (names []string) {
		for _, parameter := range spec.Paths.Value(path).Get.Parameters {
			names = append(names, parameter.Value.Name)
		}
		return names
	}
	inBody := func(path string) []string {
		schema := spec.Paths.Value(path).Post.RequestBody.Value.Content["application/json"].Schema.Value
		names := slices.Collect(maps.Keys(schema.Properties))
		for _, part := range schema.AllOf {
			names = slices.AppendSeq(names, maps.Keys(part.Value.Properties))
		}
		return names
	}
	expect("GET /v1/recommend", recommend.Personal, inURL("/v1/recommend"))
	expect("GET /v1/similar", recommend.Similar, inURL("/v1/similar"))
	expect("GET /v1/trending", recommend.Trending, inURL("/v1/trending"))
	expect("GET /v1/audience", recommend.Audience, inURL("/v1/audience"))
	expect("the export", recommend.Export, inURL("/v1/export/recommendations"), "format")
	expect("POST /v1/recommend", recommend.Personal, inBody("/v1/recommend"), "ratings")
	expect("POST /v1/similar", recommend.Similar, inBody("/v1/similar"), "ratings")
	expect("POST /v1/trending", recommend.Trending, inBody("/v1/trending"), "ratings")
	expect("the batch", recommend.Batch, inBody("/v1/recommend/batch"), "users")
}

func TestABodyAndAURLAskAlike(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	s.describeTribes()
	for query, body := range map[string]string{
		"n=3&offset=2&include_rated&min_rating=3.5": `"N":3,"offset":2,"include_rated":true,"min_rating":3.5`,
		"sort=rating&min_count=0&category=b":        `"min_count":0,"sort":"rating","category":"b"`,
		"candidates=a-1&candidates=7&boost=price":   `"candidates":["a-1",7],"boost":"price","filter":null,"exclude":[]`,
	} {
		byURL, byBody := s.ok("GET /v1/recommend?user=a1&"+query).text, s.ok("POST /v1/recommend", `{"user":"a1",`+body+`}`).text
		if byURL != byBody || !strings.Contains(byURL, `"items":[`) {
			t.Errorf("%s gives\n%s and its body\n%s", query, byURL, byBody)
		}
	}
	for body, cause := range map[string]string{
		`{"n":"3"}`:         "n holds a JSON string where a whole number belongs",
		`{"n":0}`:           "n is 0",
		`{"exclude":"a,b"}`: "exclude holds a JSON string where an array belongs",
		`{"users":["a1"]}`:  "unknown field",
		`[]`:                "the body holds a JSON array",
	} {
		s.refuses(400, cause, "POST /v1/recommend", body)
	}
	s.refuses(400, "n is given twice", "GET /v1/recommend?n=1&n=2", "")
}
