package rule

import (
	"strings"
	"testing"

	"fancl/store"
)

var kettle = &store.Description{
	Title:      "Steel kettle",
	Categories: []string{"kitchen", "sale"},
	Attributes: map[string]any{
		"price": 12.5, "brand": "acme", "type": "tool", "stocked": true, "list-price": 20.0, "since": "2026-03-01",
		"regions": []any{"de", "at", []any{}}, "size": map[string]any{"width": 3.0},
	},
}

func TestFilters(t *testing.T) {
	cases := map[bool][]string{
		true: {
			`price < 20 && brand != "other"`, `10 < price <= 12.5`, `stocked and not (price >= 13)`, `type == "tool"`,
			`"de" in regions`, `"fr" not in regions`, `brand in ["a", "acme"]`, `-price in [1, -12.5]`,
			`"sale" in categories`, `title contains "kettle"`, `brand startsWith "ac"`, `since > "2026-01-01"`,
			`size.width * 2 - 1 == 5`, `$env["list-price"] / 2 == 10`, `price ** 2 % 100 == 56.25`,
			`absent == nil`, `nil != price`, `absent > 1 || stocked`, `!(absent > 1 && false)`, `(absent ?? 3) == 3`,
		},
		false: {
			`price > 20`, `absent`, `absent != "acme"`, `!(absent < 20)`, `absent not in ["a"]`, `"de" not in absent`,
			`absent.width < 9`, `brand < 20`, `!(brand < 20)`, `regions == regions`, `regions in ["de"]`, `price`,
			`price / 0 > 1`, `size && size`, `absent == absent`,
		},
	}
	for want, texts := range cases {
		for _, text := range texts {
			filter, err := NewFilter(text)
			if err != nil {
				t.Errorf("%s: %v", text, err)
			} else if filter.Keeps("7", kettle) != want {
				t.Errorf("%s is not %v", text, want)
			}
		}
	}
}

func TestBoosts(t *testing.T) {
	for _, c := range []struct {
		text                         string
		kettle, undescribed, highest float32 // a highest of 0 is not known
	}{
		{text: `price > 10 ? 1.5 : 1`, kettle: 1.5, undescribed: 1, highest: 1.5},
		{text: `price > 20 ? 3 : stocked ? 2 : 0.5`, kettle: 2, undescribed: 0.5, highest: 3},
		{text: `stocked ? price : 2`, kettle: 12.5, undescribed: 2},
		{text: `1 - price`, kettle: 0, undescribed: 1},
		{text: `price * 1e300`, kettle: maxFactor, undescribed: 1},
		{text: `brand`, kettle: 1, undescribed: 1},
	} {
		boost, err := NewBoost(c.text)
		if err != nil {
			t.Fatalf("%s: %v", c.text, err)
		}
		highest, known := boost.Highest()
		if boost.Factor("7", kettle) != c.kettle || boost.Factor("8", nil) != c.undescribed {
			t.Errorf("%s gives %v and %v", c.text, boost.Factor("7", kettle), boost.Factor("8", nil))
		}
		if highest != c.highest || known != (c.highest > 0) {
			t.Errorf("%s is at most %v, known: %v", c.text, highest, known)
		}
	}
}

func TestFaultsNameTheirPlace(t *testing.T) {
	for text, want := range map[string]string{
		`price = 20`:                       "at character 7",
		`price < 20 && (a`:                 "at character 16",
		`price + 1`:                        "at character 7: this is a number, where true or false belongs",
		`stocked && "yes"`:                 "at character 12: this is text",
		`a || all(1..1000000, # > 0)`:      "at character 6: only attributes",
		`title matches "(a+)+$"`:           "at character 7: the operator matches",
		`1 in 1..9`:                        "the operator ..",
		`brand in [acme]`:                  "at character 11: a list holds only",
		strings.Repeat("a || ", 60) + "a":  "over 100 parts",
		strings.Repeat("a || ", 600) + "a": "bytes long",
		// The parser gives the middle of a chain of comparisons to both its sides, which doubles at each level.
		strings.Repeat("a < (", 60) + "a" + strings.Repeat(") < a", 60): "over 100 parts",
	} {
		if _, err := NewFilter(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", text, err, want)
		}
	}
	if _, err := NewBoost(`price < 20`); err == nil {
		t.Error("a condition passes for a boost")
	}
}
