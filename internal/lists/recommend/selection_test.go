package recommend

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"fancl/internal/lists/rule"
	"fancl/store"
)

// priced returns events that give so many random books a random price below 100.
func priced(random *rand.Rand, prices map[string]int, count int) (events []store.Event) {
	for range count {
		id := book(random.IntN(genres), random.IntN(booksPerGenre))
		prices[id] = random.IntN(100)
		events = append(events, describe(id, store.ItemChange{Attributes: &map[string]any{"price": float64(prices[id])}}))
	}
	return events
}

// The reference excludes the same items by their ids, which takes no subset.
func TestARememberedFilterEqualsItsExclusionsWhileDescriptionsChange(t *testing.T) {
	f := libraryFixture(t)
	f.writeTimed(hit("new", 40)...)
	settle() // or the trend may be counted again between two lists that are compared
	view := f.engine.View()
	kinds := map[string]Request{
		"ranked":   {},
		"trending": {Kind: Trending},
		"similar":  {Kind: Similar, Items: []string{book(1, 1)}},
		"taste":    {Sort: ByTaste},
	}
	random := rand.New(rand.NewPCG(1, 2))
	prices := map[string]int{}
	for _, changes := range []int{2000, 1, 300, 5000, 40} { // the store lists fewer changes than 5,000
		f.writeTimed(priced(random, prices, changes)...)
		for _, limit := range []int{4, 30, 97} {
			filter, err := rule.NewFilter(fmt.Sprint("price < ", limit))
			if err != nil {
				t.Fatal(err)
			}
			dear := []string{"new"}
			for _, id := range view.Model().Items() {
				price, known := prices[id]
				if !known || price >= limit {
					dear = append(dear, id)
				}
			}
			for _, user := range []string{reader(1), reader(2), "nobody", reader(1)} {
				for name, request := range kinds {
					request.User = user
					request.N = 1 + random.IntN(2)*random.IntN(400)
					filtered, excluding := request, request
					filtered.Filter = filter
					excluding.Exclude = dear
					expectAlike(t, fmt.Sprint(name, ", ", filter), view.Recommend(filtered), view.Recommend(excluding))
				}
			}
			if used := (&job{plan: view.gather(Request{Filter: filter})}); used.query(1).Among == nil {
				t.Errorf("%v is still judged item by item", filter)
			}
		}
	}
}
