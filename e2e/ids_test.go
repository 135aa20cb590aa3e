package e2e

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestLongWholeNumbersInAttributesStayExact(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	mustFancl(t, "import", "--user", "ann", writeFile(t, "mine.csv", "item,rating\nodd,4\neven,5\n"), "--server", p.URL)
	p.Post("/v1/items", `{"item":"odd","attributes":{"seller":9007199254740993}}`, nil)
	items := writeFile(t, "items.csv", "item,seller\neven,9007199254740992\n")
	mustFancl(t, "import", "--items", "--columns", "attributes=*", items, "--server", p.URL)
	check := func() {
		t.Helper()
		if answer := p.Get("/v1/items?item=odd", nil); !strings.Contains(answer, "9007199254740993") {
			t.Errorf("the item is %s", answer)
		}
		for filter, want := range map[string]string{
			"seller == 9007199254740993":                  "odd",
			"seller in [9007199254740992] and seller > 1": "even",
		} {
			var got list
			p.Get("/v1/recommend?user=stranger&filter="+url.QueryEscape(filter), &got)
			if ids := strings.Join(got.ids(), ","); ids != want {
				t.Errorf("%s keeps %q, want %q", filter, ids, want)
			}
		}
	}
	check()
	p = p.Restart()
	check()
}

func TestAMergeWithAPlaceholderIsRefused(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	for _, query := range []string{"user=undefined&from=cookie", "user=ann&from=null"} {
		status, answer, err := p.Try(http.MethodPost, "/v1/users/merge?"+query, "")
		if err != nil || status != http.StatusBadRequest || !strings.Contains(answer, "missing id") {
			t.Errorf("%s: %d, %s, %v", query, status, answer, err)
		}
	}
}
