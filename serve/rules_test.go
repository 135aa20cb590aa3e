package serve

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// priceOf is the number in an item's id. The items that end in 0 have no description.
func priceOf(id string) (price int, described bool) {
	price, _ = strconv.Atoi(id[2:])
	return price, price%10 != 0
}

// describeTribes gives the items of tribes a price, and their letter as a category.
func (s *site) describeTribes() {
	var events []string
	for _, id := range slices.Concat(numbered("a-", 20), numbered("b-", 20), numbered("c-", 20)) {
		if price, described := priceOf(id); described {
			const event = `{"item":%q,"categories":[%q],"attributes":{"price":%d}}`
			events = append(events, fmt.Sprintf(event, id, id[:1], price))
		}
	}
	s.ok("POST /v1/items", events...)
}

var listRoutes = []string{
	"GET /v1/recommend?user=a1", "GET /v1/recommend?user=a1&sort=taste", "GET /v1/trending?user=a1",
	"GET /v1/similar?item=a-1", "GET /v1/similar?item=a-1&item=b-1",
}

func TestRulesApplyOnEveryListRoute(t *testing.T) {
	eachState(t, nil, func(t *testing.T, s *site) {
		s.describeTribes()
		for _, route := range listRoutes {
			all := s.ok(route + "&n=60").ids()
			want := slices.DeleteFunc(slices.Clone(all), func(id string) bool {
				price, described := priceOf(id)
				return !described || price >= 8
			})
			// The ranker's scores depend on its pool, which a filter changes. So only the items are compared.
			got := s.ok(route + "&n=60&filter=" + url.QueryEscape("!(price >= 8)")).ids()
			if len(want) < 10 || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
				t.Errorf("%s, filtered: got %v, want %v", route, got, want)
			}

			favourite, _ := priceOf(want[5])
			boost := url.QueryEscape(fmt.Sprintf("price == %d ? 1000000 : 0", favourite))
			if price, _ := priceOf(s.ok(route + "&boost=" + boost).ids()[0]); price != favourite {
				t.Errorf("%s, boosted for the price %d, starts with one of %d", route, favourite, price)
			}

			varied := s.ok(route + "&n=3&max_per_category=1&filter=price>0").ids()
			if letters := varied[0][:1] + varied[1][:1] + varied[2][:1]; strings.Trim("abc", letters) != "" {
				t.Errorf("%s, with one of each category: %v", route, varied)
			}
		}
	})
}

func TestRulesInBodiesAndExports(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	s.describeTribes()
	query := url.Values{"filter": {"price > 4"}, "boost": {"price"}, "max_per_category": {"2"}}.Encode()
	const fields = `"filter":"price > 4","boost":"price","max_per_category":2`
	want := places(s.ok("GET /v1/recommend?user=a1&" + query).Items)
	for _, got := range [][]entry{
		s.ok("POST /v1/recommend", `{"user":"a1",`+fields+`}`).Items,
		s.ok("POST /v1/recommend/batch", `{"users":["a1"],`+fields+`}`).Results[0].Items,
		csvLists(t, s.ok("GET /v1/export/recommendations?"+query).text)["a1"],
	} {
		if len(want) != 10 || !slices.Equal(places(got), want) {
			t.Errorf("got %v, want %v", places(got), want)
		}
	}
	s.refuses(400, "filter: at character 7", "GET /v1/recommend?filter=price+%3D+3", "")
	s.refuses(400, "boost: at character 6", "POST /v1/recommend", `{"boost":"price<3"}`)
	s.refuses(400, "max_per_category is 0", "POST /v1/recommend", `{"max_per_category":0}`)
	s.refuses(200, `"attributes":{"price":3}`, "GET /v1/items?item=a-3", "")
}

func TestAnItemLeavesEvenARememberedListWhenItExpires(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	const list = "GET /v1/recommend?user=a1"
	top := s.ok(list).ids()[0]
	expireIn := func(wait time.Duration) {
		s.ok("POST /v1/items", jsonOf(map[string]any{"item": top, "expires": time.Now().Add(wait).UTC()}))
	}
	expireIn(1000 * time.Hour)
	if s.ok(list).ids()[0] != top {
		t.Error("an item left before its time")
	}
	expireIn(500 * time.Millisecond)
	eventually(t, "the item has expired", func() bool { return !slices.Contains(s.ok(list).ids(), top) })
	s.refuses(200, `"expires":"20`, "GET /v1/items?item="+top, "")
}

func TestABasketScoresByTheMeanOverItsKnownItems(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	means := map[string]float64{}
	for _, item := range []string{"a-1", "b-1"} {
		for _, similar := range s.ok("GET /v1/similar?n=60&item=" + item).Items {
			means[similar.Item] += similar.Score / 2
		}
	}
	basket := s.ok("GET /v1/similar?n=60&item=a-1&item=b-1&item=unknown&item=a-1")
	if len(basket.Items) != 58 || basket.Source != "model" || basket.Items[0].Item[0] == 'c' {
		t.Errorf("got %s", basket.text)
	}
	for _, got := range basket.Items {
		if difference := got.Score - means[got.Item]; difference < -1e-6 || difference > 1e-6 {
			t.Errorf("%s scores %v, want %v", got.Item, got.Score, means[got.Item])
		}
	}
	s.refuses(200, `"source":"popular"`, "GET /v1/similar?item=unknown&item=other", "")
	s.refuses(400, "at most 50", "GET /v1/similar?item="+strings.Join(numbered("i", 51), "&item="), "")
}

func TestAKeptModelAnswersAsItDidWhenServed(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	const list = "GET /v1/recommend?user=a1&sort=taste"
	first := s.ok(list).text
	retrain := func(version int) {
		for user := range 20 {
			s.ok("POST /v1/ratings", fmt.Sprintf("b%d,new%d,5", user, version))
		}
		s.ok("POST /v1/train?wait=true&force=true")
	}
	retrain(2)
	if got := s.ok(list + "&model=1").text; got != first || s.ok(list).Model != 2 {
		t.Errorf("got %s, want %s", got, first)
	}
	for _, route := range listRoutes {
		if got := s.ok(route + "&model=1").Model; got != 1 {
			t.Errorf("%s: model %d answered", route, got)
		}
	}
	retrain(3)
	retrain(4)
	s.refuses(404, "model 1 is not kept", list+"&model=1", "")
}
