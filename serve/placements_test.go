package serve

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"fancl/internal/lists/placement"
)

// place gives the site a placements file.
func (s *site) place(content string) {
	s.t.Helper()
	path := filepath.Join(s.t.TempDir(), "placements.yaml")
	must(s.t, os.WriteFile(path, []byte(content), 0o600))
	backend := *s.backend.Load()
	var err error
	backend.Placements, err = placement.Open(path, backend.Events.Implicit, backend.Events.EventTypes)
	must(s.t, err)
	s.Attach(backend)
}

type placedList struct {
	User, Placement, Variant, Source string
	Items                            []struct{ Item string }
}

func (l placedList) ids() (ids []string) {
	for _, entry := range l.Items {
		ids = append(ids, entry.Item)
	}
	return ids
}

func decoded[T any](t testing.TB, text string) (value T) {
	t.Helper()
	must(t, json.Unmarshal([]byte(text), &value))
	return value
}

func TestAPlacementGivesEachUserTheirVariantsListOnEveryRoute(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	s.describeTribes()
	s.refuses(400, "--placements", "GET /v1/recommend?user=a1&n=3&placement=home", "")
	users := slices.Concat(numbered("a", 20), numbered("b", 20))
	const rules = "&n=4&filter=price>3"
	want := map[string]map[string][]string{}
	for _, user := range users {
		var popular []string
		for _, id := range s.ok("GET /v1/recommend?sort=taste&n=60&filter=price>3").ids() {
			if !strings.Contains(s.ok("GET /v1/ratings?user="+user).text, `"`+id+`"`) && len(popular) < 4 {
				popular = append(popular, id)
			}
		}
		want[user] = map[string][]string{
			"default": s.ok("GET /v1/recommend?user=" + user + rules).ids(),
			"boosted": s.ok("GET /v1/recommend?boost=price&user=" + user + rules).ids(),
			"control": s.ok("GET /v1/trending?user=" + user + rules).ids(),
			"popular": popular,
		}
	}
	similar := s.ok("GET /v1/similar?item=a-1" + rules).ids()
	s.place(`
all: {filter: price > 3}
home:
  n: 4
  variants:
    control: {share: 0.2, list: trending}
    popular: {share: 0.2, list: popular}
    hidden: {share: 0.2, list: none}
    boosted: {share: 0.2, boost: price}
`)
	s.refuses(400, "give one of home", "GET /v1/trending?n=3&placement=hom", "")
	for _, query := range []string{"n=4", "placement=home"} {
		if got := s.ok("GET /v1/similar?item=a-1&" + query).ids(); !slices.Equal(got, similar) {
			t.Errorf("similar with %s: %q, want %q", query, got, similar)
		}
	}

	quoted, _ := json.Marshal(users)
	batch := s.ok("POST /v1/recommend/batch", `{"placement":"home","users":`+string(quoted)+`}`).text
	exported := map[string]placedList{}
	for line := range strings.Lines(s.ok("GET /v1/export/recommendations?placement=home&format=jsonl").text) {
		list := decoded[placedList](t, line)
		exported[list.User] = list
	}
	sources := map[string]bool{}
	for i, inBatch := range decoded[struct{ Results []placedList }](t, batch).Results {
		user := users[i]
		byURL := decoded[placedList](t, s.ok("GET /v1/recommend?placement=home&user="+user).text)
		byBody := decoded[placedList](t, s.ok("POST /v1/recommend", `{"placement":"home","user":"`+user+`"}`).text)
		for _, list := range []placedList{byURL, byBody, inBatch, exported[user]} {
			if list.Placement != "home" || list.Variant != byURL.Variant || !slices.Equal(list.ids(), want[user][list.Variant]) {
				t.Errorf("%s: %+v, want %q", user, list, want[user][byURL.Variant])
			}
		}
		sources[byURL.Variant+" "+byURL.Source] = true
	}
	if len(sources) != 5 || !sources["hidden none"] || !sources["control trending"] || !sources["popular popular"] {
		t.Error(sources)
	}

	csv := strings.Split(s.ok("GET /v1/export/recommendations?placement=home").text, "\n")
	user, _, _ := strings.Cut(csv[1], ",")
	if !strings.HasSuffix(csv[0], ",placement,variant") || !strings.HasSuffix(csv[1], ",home,"+exported[user].Variant) {
		t.Error(csv[:2])
	}
	type row struct {
		User    string `parquet:"user"`
		Variant string `parquet:"variant"`
	}
	file := strings.NewReader(s.ok("GET /v1/export/recommendations?placement=home&format=parquet").text)
	rows, err := parquet.Read[row](file, file.Size())
	must(t, err)
	if rows[0] != (row{User: user, Variant: exported[user].Variant}) {
		t.Error(rows[0])
	}
}
