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
	f.writeTimed(rush("new", 40)...)
	settle() // or the trend may be counted again between two lists that are compared
	view := f.engine.View()
	kinds := map[string]func(Request) List{
		"ranked":   view.Recommend,
		"trending": view.Trending,
		"similar":  func(r Request) List { return view.Similar(book(1, 1), r) },
		"taste": func(r Request) List {
			r.ByTaste = true
			return view.Recommend(r)
		},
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
				for name, list := range kinds {
					n := 1 + random.IntN(2)*random.IntN(400)
					got := list(Request{User: user, N: n, Filter: filter})
					expectAlike(t, fmt.Sprint(name, ", ", filter), got, list(Request{User: user, N: n, Exclude: dear}))
				}
			}
			used := newFilter(&Request{Filter: filter})
			if view.narrow(&used).Among == nil {
				t.Errorf("%v is still judged item by item", filter)
			}
		}
	}
}

func TestAMemoIsBounded(t *testing.T) {
	var m memo[int, int]
	for key := range 100 {
		*m.get(key, 10) = key
		if *m.get(key, 10) != key || len(m.values) > 10 {
			t.Fatalf("after key %d it holds %d", key, len(m.values))
		}
	}
}
