package serve

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestEveryListWarnsOfARuleThatDoesNotFitTheCatalogue(t *testing.T) {
	eachState(t, nil, func(t *testing.T, s *site) {
		s.describeTribes()
		for _, route := range listRoutes {
			s.refuses(200, `"warnings":["filter names prise, which no item has: did you mean price?"]`, route+"&filter=prise>0", "")
			s.refuses(200, "boost compares text with price", route+"&boost="+url.QueryEscape(`price == "4" ? 2 : 1`), "")
			s.refuses(200, "max_per names price.net", route+"&max_per=price.net:1", "")
			if got := s.ok(route + "&filter=price>0&max_per=price:1&max_per=category:9").Warnings; got != nil {
				t.Errorf("%s warns of %q", route, got)
			}
		}
		s.refuses(200, "did you mean price?", "POST /v1/recommend/batch", `{"users":["a1"],"filter":"prise>0"}`)
		s.ok("POST /v1/items", `{"item":"a-1","set":{"prise":1}}`)
		if got := s.ok("GET /v1/trending?filter=prise>0").Warnings; got != nil {
			t.Errorf("once an item has the attribute, it warns of %q", got)
		}
		s.ok("POST /v1/items", `{"item":"a-1","set":{"prise":null}}`)
		response, err := s.client.Get(s.url + "/v1/export/recommendations?filter=prise>0")
		must(t, err)
		defer response.Body.Close()
		if got := response.Header.Get("Fancl-Warning"); !strings.Contains(got, "did you mean price?") {
			t.Errorf("the export warns of %q", got)
		}
	})
}

func TestIDsThatAreJoinedWithCommasGetAWarning(t *testing.T) {
	s := trainedSite(t, siteOptions{}, `a1,"x,y",5`)
	s.refuses(200, `item has \"a-1,a-2\", which is read as one id`, "GET /v1/similar?item=a-1,a-2", "")
	s.refuses(200, `"exclude has`, "GET /v1/recommend?user=a1&exclude=a-1,a-2", "")
	s.refuses(200, `"candidates has`, "GET /v1/recommend?user=a1&candidates=a-1,a-2", "")
	if got := s.ok("GET /v1/similar?item=x,y&item=unknown").Warnings; got != nil {
		t.Errorf("a known id with a comma: %q", got)
	}
}

func TestRulesByIDPageAndTime(t *testing.T) {
	eachState(t, nil, func(t *testing.T, s *site) {
		s.describeTribes()
		sorted := func(route, filter string) []string {
			return slices.Sorted(slices.Values(s.ok(route + "&filter=" + url.QueryEscape(filter)).ids()))
		}
		for range 3 { // by then the filters are remembered
			for page, want := range map[string][]string{"a-2": {"a-1", "b-1"}, "a-3": {"a-1", "a-2", "b-1", "b-2"}} {
				if got := sorted("GET /v1/similar?item="+page, `price < page.price && !(item startsWith "c")`); !slices.Equal(got, want) {
					t.Errorf("cheaper than %s: got %v", page, got)
				}
			}
		}
		if got := s.ok("GET /v1/trending?boost=" + url.QueryEscape(`item == "c-10" ? 1000000 : 1`)).ids()[0]; got != "c-10" {
			t.Errorf("a boost by the id of an item with no description puts %s first", got)
		}
		for item, days := range map[string]int{"a-1": 2, "a-2": 40} {
			s.ok("POST /v1/items", fmt.Sprintf(`{"item":%q,"set":{"released":%d}}`, item, time.Now().AddDate(0, 0, -days).Unix()))
		}
		if got := sorted("GET /v1/trending?n=60", "days_since(released) < 30 && released < now"); !slices.Equal(got, []string{"a-1"}) {
			t.Errorf("new items: got %v", got)
		}
	})
}

func TestABoostLiftsAnItemWithANegativeRating(t *testing.T) {
	s := newSite(t, siteOptions{})
	ratings := strings.NewReplacer(",1\n", ",-10\n", ",2\n", ",-6\n", ",4\n", ",-2\n", ",5\n", ",10\n")
	s.ok("POST /v1/ratings", ratings.Replace(strings.Join(tribes(20), "\n")+"\n"))
	const list = "GET /v1/recommend?user=a1&sort=rating&n=60"
	for _, trained := range []bool{false, true} {
		if trained {
			s.train()
		}
		plain := s.ok(list).Items
		last := len(plain) - 1
		low := plain[last]
		boosted := s.ok(list + "&boost=" + url.QueryEscape(fmt.Sprintf("item == %q ? 1000 : 1", low.Item)))
		place := slices.Index(boosted.ids(), low.Item)
		if trained && (low.Score >= 0 || place != 0) || boosted.Items[place].Score <= low.Score {
			t.Errorf("trained %v: %s of score %v went from place %d to %d", trained, low.Item, low.Score, last, place)
		}
	}
}
