package recommend

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/internal/lists/catalog"
	"fancl/internal/lists/rule"
	"fancl/model"
	"fancl/store"
)

// reorderWhole boosts, sorts and limits a whole list in the plainest way, and returns its ids.
func reorderWhole(list []Entry, factor func(id string) float32, limit int) (ids []string) {
	list = slices.Clone(list)
	slices.SortStableFunc(list, func(a, b Entry) int { return cmp.Compare(b.Score*factor(b.ID), a.Score*factor(a.ID)) })
	var later []string
	seen := map[string]int{}
	for _, entry := range list {
		category := fmt.Sprint(entry.Categories)
		seen[category]++
		if limit > 0 && entry.Categories != nil && seen[category] > limit {
			later = append(later, entry.ID)
		} else {
			ids = append(ids, entry.ID)
		}
	}
	return append(ids, later...)
}

// adjusted answers a request from a given ranking of stored items, and says how deep it had to look.
func (f *fixture) adjusted(whole []Entry, r Request) (list List, deepest int) {
	j := &job{plan: f.engine.View().gather(r)}
	list = j.run(func(_ *job, depth int) (items []model.Scored, source string) {
		deepest = depth
		for _, entry := range whole[:min(depth, len(whole))] {
			items = append(items, model.Scored{Item: f.store.Item(entry.ID).Number, Score: entry.Score})
		}
		return items, ""
	})
	return list, deepest
}

func TestAReorderedPageIsThatOfTheWholeList(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	var whole []Entry
	var events []store.Event
	prices := map[string]float32{}
	for i := range 3000 { // deep enough for several fetches
		entry := Entry{Item: catalog.Item{ID: fmt.Sprint(i)}, Score: 1 / float32(1+i/2)} // with ties
		if i%1000 != 999 {
			entry.Categories = []string{fmt.Sprint(random.IntN(1 + random.IntN(30)))}
		}
		whole = append(whole, entry)
		prices[entry.ID] = float32(random.IntN(500))
		attributes := map[string]any{"price": float64(prices[entry.ID])}
		events = append(events, describe(entry.ID, store.ItemChange{Attributes: &attributes, Categories: &entry.Categories}))
	}
	f := newFixture(t)
	f.write(events...)

	for text, factor := range map[string]func(price float32) float32{
		"1":                     func(float32) float32 { return 1 },
		"price":                 func(price float32) float32 { return price },
		"price == 0 ? 1000 : 1": func(price float32) float32 { return max(1, 1000-1000*price) },
	} {
		boost, err := rule.NewBoost(text)
		if err != nil {
			t.Fatal(err)
		}
		for limit := range 4 {
			want := reorderWhole(whole, func(id string) float32 { return factor(prices[id]) }, limit)
			for range 10 {
				r := Request{N: 1 + random.IntN(40), Offset: random.IntN(2) * random.IntN(100)}
				r.Boost = boost
				if limit > 0 {
					r.MaxPer = []catalog.Limit{{Most: limit}}
				}
				got, _ := f.adjusted(whole, r)
				want := want[r.Offset:r.Places()]
				falls := slices.IsSortedFunc(got.Items, func(a, b Entry) int { return cmp.Compare(b.Score, a.Score) })
				if !falls || !slices.Equal(idsOf(got), want) {
					t.Fatalf("boost %s, %+v:\n got %v\nwant %v", text, r, got.Items, want)
				}
			}
		}
	}
}

func TestALimitLooksNoDeeperThanItsCategoriesReach(t *testing.T) {
	const items = 5000
	f := newFixture(t)
	var whole []Entry
	var events []store.Event
	for i := range items {
		entry := Entry{Item: catalog.Item{ID: fmt.Sprint(i), Categories: []string{fmt.Sprint(i % 2)}}, Score: 1 / float32(1+i)}
		whole = append(whole, entry)
		events = append(events, describe(entry.ID, store.ItemChange{Categories: &entry.Categories}))
	}
	f.write(events...)
	var deepest int
	list := func() []string {
		var list List
		list, deepest = f.adjusted(whole, Request{N: 4, MaxPer: []catalog.Limit{{Most: 1}}})
		return idsOf(list)
	}
	expectIDs(t, "two categories", list(), "0", "1", "2", "3")
	if deepest != firstDepth {
		t.Errorf("it read %d places", deepest)
	}
	last := &whole[items-1]
	last.Categories = []string{"rare"}
	f.write(describe(last.ID, store.ItemChange{Categories: &last.Categories}))
	expectIDs(t, "a third at the end", list(), "0", "1", last.ID, "2")

	boost, err := rule.NewBoost("price")
	if err != nil {
		t.Fatal(err)
	}
	for _, price := range []float32{3, 7} {
		f.write(describe("9", store.ItemChange{Attributes: &map[string]any{"price": float64(price)}}))
		if got := f.engine.catalog.Snapshot().HighestFactor(boost, func() bool { return false }); got != price {
			t.Errorf("the highest factor is %v, want %v", got, price)
		}
	}
}
