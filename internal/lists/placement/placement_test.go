package placement

import (
	"fmt"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"fancl/internal/lists/recommend"
	"fancl/store"
)

func mustParse(t *testing.T, content string) *File {
	t.Helper()
	f, err := parse(content, feedback{types: map[string]string{"purchase": "8"}})
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func ask(f *File, query string) (Choice, error) {
	values, _ := url.ParseQuery(query)
	return f.Parse(recommend.Personal, false, func(name string) []string { return values[name] })
}

func TestTheInnerPartWinsButFiltersAddUp(t *testing.T) {
	f := mustParse(t, `
all: {n: 5, offset: 1, filter: stock > 0 // in stock, record: yes}
home:
  n: 12
  min-count: 3
  exclude: [007, 8]
  filter: price < 20
  variants:
    cheap: {share: 100%, min_count: 4, filter: price < 10 || sale}
`)
	choice, err := ask(f, "user=1&placement=home&offset=2&filter=price>1")
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(choice.Variant, choice.N, choice.Offset, choice.MinCount, choice.Exclude, choice.Record)
	if got != "cheap12 2 4 [007 8] true" {
		t.Error(got)
	}
	keeps := func(stock, price float64, sale bool) bool {
		return choice.Filter.Keeps("7", &store.Description{Attributes: map[string]any{"stock": stock, "price": price, "sale": sale}})
	}
	kept := []bool{keeps(1, 5, false), keeps(1, 15, true), keeps(0, 5, true), keeps(1, 25, true), keeps(1, 15, false), keeps(1, 1, true)}
	if !slices.Equal(kept, []bool{true, true, false, false, false, false}) {
		t.Error(kept)
	}
	if choice, _ := ask(f, "filter="); choice.N != 5 || choice.Variant != "" || choice.Filter == nil {
		t.Errorf("with no placement: %+v", choice)
	}
	if _, err := ask(f, "filter=true) || (true"); err == nil || !strings.Contains(err.Error(), "character 5") {
		t.Errorf("a filter that closes the file's bracket: %v", err)
	}
}

func TestUsersKeepTheirVariants(t *testing.T) {
	const users = 20_000
	variants := func(content, placement string) (names []string) {
		p := mustParse(t, content).placements[placement]
		for user := range users {
			names = append(names, p.variants[p.variantOf(fmt.Sprint(user))].name)
		}
		return names
	}
	first := variants("home: {variants: {control: {share: 0.1}, a: {share: 0.2}}}", "home")
	raised := variants("home: {variants: {a: {share: 0.5}, control: {share: 0.2}}}", "home")
	other := variants("cart: {variants: {control: {share: 0.1}, a: {share: 0.2}}}", "cart")
	counts := map[string]float64{}
	for user, name := range first {
		counts[name]++
		if name == "a" && other[user] == "a" {
			counts["a in both"]++
		}
		if name != Default && raised[user] != name {
			t.Fatalf("user %d went from %s to %s", user, name, raised[user])
		}
	}
	for name, share := range map[string]float64{Control: 0.1, "a": 0.2, Default: 0.7, "a in both": 0.04} {
		if math.Abs(counts[name]/users-share) > 0.01 {
			t.Errorf("%s has %v users", name, counts[name])
		}
	}
	// Python's hashlib gave these.
	if got := strings.Join(first[:8], " "); got != "control default a default default a default default" {
		t.Errorf("the hash has changed: %s", got)
	}
}

func TestABadFileIsRefusedWithItsLine(t *testing.T) {
	const variants = "home:\n  variants:\n"
	for content, want := range map[string]string{
		"home:\n  filtr: a":                        `line 2: unknown key "filtr": did you mean filter?`,
		"home:\n  n: 0":                            "line 2: n is 0",
		"home:\n  n: [1, 2]":                       "line 2: n has 2 values",
		"home:\n  filter:":                         "line 2: filter needs a plain value",
		"home:\n\n  filter: price <":               "line 3: cannot read filter",
		"home:\n  filter: !sale":                   "line 2: YAML gives the start",
		"home:\n  filter: ! sale":                  "line 2: YAML gives the start",
		"home:\n  filter: “a > 1”":                 "line 2: filter: its value is in curly quotes",
		"home:\n  boost: a ? 2 : 1":                "line 2",
		"home:\n\tn: 2":                            "line 2",
		"home:\n  user: 2":                         "line 2: user belongs in the request",
		"home:\n  exclude_types: [purchse]":        "line 1: in home, exclude_types names the type",
		"home:\n  by: purchse":                     "did you mean purchase?",
		"home:\n  list: best":                      "line 2: list is",
		"home:\n  record: maybe":                   "line 2: record is",
		"home:\n  sort: rating\n  explore: 0.1":    "line 1: in home, new items",
		"home:\nn: 2":                              "line 2: n stands where a name belongs",
		"home:\n---\nhome:":                        "line 3: home is already on line 1",
		"- home":                                   "line 1: write each name",
		"<b>:":                                     "cannot be a name",
		"all:\n  variants:":                        "line 2: variants belongs under a placement",
		variants + "    a: {n: 2}":                 "line 3: the variant a has no share",
		variants + "    a: {share: 10}":            `line 3: share is "10"`,
		variants + "    a:\n      share: 0,1":      `line 4: share is "0,1"`,
		variants + "    a: {share: 0,1}":           `line 3: unknown key "1"`,
		variants + "    default: {share: 0.1}":     "line 3: default is",
		variants + "    Control: {share: 0.1}":     "line 3: results compare",
		variants + "    a: {share: 1, record: no}": "line 3: record belongs",

		variants + "    a: {share: .6}\n    b: {share: .5}": "line 3: the shares of home add up to 1.1",
	} {
		if _, err := parse(content, feedback{types: map[string]string{"purchase": "8"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v; want %s", content, err, want)
		}
	}
}

func TestTheLastGoodFileStays(t *testing.T) {
	path := filepath.Join(t.TempDir(), "placements.yaml")
	save := func(content string) {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	save("\ufeffhome:\r\n  n: 2\r\n")
	source, err := Open(path, false, nil)
	if err != nil {
		t.Fatal(err)
	}
	expect := func(reloads int, name, refusal string) {
		t.Helper()
		for range reloads {
			_, _ = source.Reload()
		}
		names, got := source.File().Names(), source.Refusal()
		if !slices.Equal(names, []string{name}) || !strings.Contains(got, refusal) || refusal == "" && got != "" {
			t.Errorf("%q, and the refusal %q", names, got)
		}
	}
	save("") // an editor has begun to save
	expect(1, "home", "")
	expect(1, "home", "is empty")
	save("cart:\n  n: many")
	expect(2, "home", "line 2")
	save("cart:")
	expect(2, "cart", "")
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	expect(2, "cart", "placements.yaml")
}
