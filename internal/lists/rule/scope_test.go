package rule

import (
	"strings"
	"testing"
	"time"

	"fancl/store"
)

var (
	noon = time.Date(2026, 3, 11, 12, 0, 0, 0, time.UTC)
	lamp = &store.Description{Categories: []string{"home"}, Attributes: map[string]any{
		"price": 30.0, "seller": 42.0, "shops": []any{1.0, 2.0}, "code": "A1", "released": "2026-03-01", "List Price": 35.0,
		"ends": "2026-03-11T12:30:00+01:00", "added": "2026-03-10 12:00:00", "unix": float64(noon.Unix() - 86400),
		"millis": float64(noon.UnixMilli() + 43_200_000),
	}}
	onKettlesPage = Scope{Now: noon, PageID: "k", Page: kettle}
)

func filterWithin(t *testing.T, text string, scope Scope) *Filter {
	t.Helper()
	filter, err := NewFilter(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return filter.Within(scope)
}

func TestARuleKnowsTheIDTheTimeAndThePage(t *testing.T) {
	for _, text := range []string{
		`item == "7"`, `item not in ["8"]`, `price > page.price`, `page.item == "k"`, `"sale" in page.categories`,
		`page.size.width == 3`, `page.absent == nil`, `days_since(released) == 10.5`, `days_since(added) == 1`,
		`days_since(unix) == 1`, `days_since(millis) == -0.5`, `days_since(page.since) == 10.5`, `days_since(code) == nil`,
		`released < now`, `ends < now`, `ends > now - 3600`, `unix < now`, `millis > now`, `(now - unix) / 86400 == 1`,
		`now == "2026-03-11T13:00:00+01:00"`, `(code < now) == nil`,
	} {
		if !filterWithin(t, text, onKettlesPage).Keeps("7", lamp) {
			t.Errorf("%s is not true", text)
		}
	}
	own := &store.Description{Attributes: map[string]any{"item": "own", "now": 1.0, "page": 2.0, "days_since": 3.0}}
	if !filterWithin(t, `item == "own" && now == 1 && page == 2 && days_since == 3`, onKettlesPage).Keeps("7", own) {
		t.Error("an attribute does not win over a name of the scope")
	}
	if !filterWithin(t, `item == "7" && page.price == nil`, Scope{}).Keeps("7", nil) {
		t.Error("an item with no description has no id, or a list with no item has a page")
	}
}

func TestAKeyChangesOnlyWithWhatTheRuleUses(t *testing.T) {
	later, elsewhere := onKettlesPage, onKettlesPage
	later.Now = noon.Add(time.Second)
	elsewhere.Page = lamp
	for text, want := range map[string][2]bool{
		`price > 1`: {false, false}, `ends > now`: {true, false}, `days_since(ends) > 1`: {true, false}, `price > page.price`: {false, true},
	} {
		differs := func(scope Scope) bool {
			return filterWithin(t, text, scope).Key() != filterWithin(t, text, onKettlesPage).Key()
		}
		if got := [2]bool{differs(later), differs(elsewhere)}; got != want {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
}

func TestABoundCoversABoostByID(t *testing.T) {
	for text, want := range map[string]float32{`(item == "7" ? 3 : 1) * (sale ? 2 : 1)`: 6, `item == "7" ? 3 : price`: maxFactor} {
		boost, _ := NewBoost(text)
		if highest, known := boost.Highest(); highest != want || !known {
			t.Errorf("%s is at most %v, known: %v", text, highest, known)
		}
	}
}

func TestWarnings(t *testing.T) {
	var schema Schema
	gone := &store.Description{Attributes: map[string]any{"gone": 1.0, "price": "cheap"}}
	for _, d := range []*store.Description{kettle, lamp, gone, {Attributes: map[string]any{"code": 7.0, "stock": 1.0}}} {
		schema.Replace(nil, d)
	}
	schema.Replace(gone, nil)
	for text, want := range map[string]string{
		`price < 20 && brand != "x" && "de" in regions && title contains "a" && "sale" in categories`:   "",
		`size.width > page.size.width && $env["list-price"] > 1 && item != page.item && since > "2026"`: "",
		`days_since(released) < 9 && ends > now - 60 && unix < now && (stock ?? 0) > 0 && code != nil`:  "",

		`stok > 0 || stok < 0`:    "names stok, which no item has: did you mean stock?",
		`gone > 0`:                "names gone, which no item has: check",
		`size.widht > 0`:          "did you mean size.width?",
		`price > page.prise`:      "did you mean page.price?",
		`PRICE > 0`:               "did you mean price?",
		`list_price > 0`:          `did you mean $env["List Price"]?`,
		`seller != "42"`:          "compares text with seller, which is a number:",
		`(seller ?? 0) in ["42"]`: "compares text with seller",
		`"1" in shops`:            "compares text with shops",
		`item == 7`:               "compares item, which is text, with a number",
		`code == 7`:               "code, which is text in some items,",
		`released > 2020`:         "compares released, which is text,",
		`page.brand < price * 2`:  "compares page.brand",
		`brand * 2 > 1`:           "needs a number, and gets brand",
		`now - released > 1`:      "days_since",
		`seller startsWith "4"`:   "needs text, and gets seller",
		`days_since(brand) > 1`:   "takes brand, which is text, for a time",
		`brand > now - 60`:        "for a time",
	} {
		got := filterWithin(t, text, onKettlesPage).Warnings(&schema)
		if len(got) != min(len(want), 1) || !strings.Contains(strings.Join(got, ""), want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
	if got := filterWithin(t, `price > page.price`, Scope{}).Warnings(&schema); len(got) != 1 || !strings.Contains(got[0], "names page") {
		t.Errorf("with no page: got %q", got)
	}
}
