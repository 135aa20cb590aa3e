package recommend

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"fancl/internal/testutil/dataset"
	"fancl/internal/testutil/published"
	"fancl/store"
)

// retailRows returns the first 60,000 purchases of Online Retail to learn from, and the next 20,000 to score on.
// That keeps each test to a few seconds.
func retailRows(t *testing.T) (known, later []dataset.Row) {
	if testing.Short() {
		t.Skip("reads real data; skipped under -short")
	}
	rows := dataset.Rows(t, dataset.OnlineRetail)
	slices.SortStableFunc(rows, func(a, b dataset.Row) int { return cmp.Compare(a.Seconds, b.Seconds) })
	cut := 60_000
	for rows[cut].Seconds == rows[cut-1].Seconds { // so that no order is on both sides
		cut++
	}
	return rows[:cut], rows[cut : cut+20_000]
}

func retailEvent(row dataset.Row, eventType string, before time.Duration) store.Event {
	return typed(row.User, row.Item, eventType, time.Duration(row.Seconds*1e9-libraryOpens)-before)
}

// mostCounted returns the keys by falling counts.
func mostCounted(counts map[string]int) []string {
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
}

// hitShare returns the share of the first n places that are wanted, of as many as could be.
func hitShare(list, wanted []string, n int) float64 {
	hits := 0
	for _, id := range list[:min(n, len(list))] {
		if slices.Contains(wanted, id) {
			hits++
		}
	}
	return float64(hits) / float64(min(n, len(wanted)))
}

// expectScores holds each row's mean to the manual's table, and the winner, unless that is "", to being the best.
func expectScores(t *testing.T, column string, sums map[string]float64, cases int, winner string) {
	for row, sum := range sums {
		t.Logf("%s, %s: %.4f over %d cases", column, row, sum/float64(cases), cases)
		if winner != "" && sum > sums[winner] {
			t.Errorf("%s does better than %s", row, winner)
		}
		published.Figure(t, "docs/evaluation.md", row, column).ExpectScore(sum / float64(cases))
	}
}

// Before each purchase its customer views one other item, which is drawn by its sales.
// Each later order then gives one of its items, for the list to find the rest.
func TestBoughtTogetherFindsTheRestOfAnOrder(t *testing.T) {
	known, later := retailRows(t)
	random := rand.New(rand.NewPCG(1, 2))
	var events []store.Event
	sales := map[string]int{}
	for _, row := range known {
		sales[row.Item]++
		viewed := row
		viewed.Item = known[random.IntN(len(known))].Item
		events = append(events, retailEvent(viewed, "view", time.Duration(1+random.IntN(1200))*time.Second), retailEvent(row, "purchase", 0))
	}
	s := newShop(t)
	s.write(events...)
	s.train(retailLambda)

	var orders [][]string
	places := map[dataset.Row]int{}
	for _, row := range later {
		item := row.Item
		row.Item = ""
		if _, seen := places[row]; !seen {
			places[row] = len(orders)
			orders = append(orders, nil)
		}
		orders[places[row]] = append(orders[places[row]], item)
	}
	bestSellers := mostCounted(sales)
	sums, cases := map[string]float64{}, 0
	for _, order := range orders {
		order = distinct(order)
		at := random.IntN(len(order))
		given, rest := order[at], slices.Delete(slices.Clone(order), at, at+1)
		if len(rest) == 0 || sales[given] == 0 {
			continue
		}
		cases++
		r := Request{Kind: Similar, Items: []string{given}, N: 10}
		sums["Plain `/v1/similar`"] += hitShare(idsOf(s.engine.View().Recommend(r)), rest, 10)
		r.By = "purchase"
		sums["`by=purchase`"] += hitShare(idsOf(s.engine.View().Recommend(r)), rest, 10)
		others := slices.DeleteFunc(slices.Clone(bestSellers[:11]), func(id string) bool { return id == given })
		sums["The best sellers"] += hitShare(others, rest, 10)
	}
	expectScores(t, "Recall@10", sums, cases, "`by=purchase`")
}

const retailLambda = 30

// An item's next buyers are the known customers who first buy it later. Items with fewer than five are not scored.
func TestAnAudienceFindsAnItemsNextBuyers(t *testing.T) {
	known, later := retailRows(t)
	events, _ := readDescriptions(t, dataset.Path(t, "online-retail/items.tsv"))
	purchases, sales := map[string]int{}, map[string]int{}
	for _, row := range known {
		purchases[row.User]++
		sales[row.Item]++
		events = append(events, retailEvent(row, "purchase", 0))
	}
	s := newShop(t)
	s.write(events...)
	s.train(retailLambda)

	has := func(user, item string) bool {
		_, found := s.store.Events().Value(user, item)
		return found
	}
	buyers := map[string][]string{}
	for _, row := range later {
		if purchases[row.User] > 0 && !has(row.User, row.Item) && !slices.Contains(buyers[row.Item], row.User) {
			buyers[row.Item] = append(buyers[row.Item], row.User)
		}
	}
	mostActive := mostCounted(purchases)
	type tally struct {
		sums  map[string]float64
		cases int
	}
	sold, unsold := &tally{sums: map[string]float64{}}, &tally{sums: map[string]float64{}}
	for item, wanted := range buyers {
		if len(wanted) < 5 {
			continue
		}
		scores := sold
		if sales[item] == 0 {
			scores = unsold
		}
		scores.cases++
		members, _ := s.engine.View().Audience(Request{Kind: Audience, Items: []string{item}, N: 100})
		var audience []string
		for _, member := range members {
			audience = append(audience, member.User)
		}
		scores.sums["`/v1/audience`"] += hitShare(audience, wanted, 100)
		lacking := slices.DeleteFunc(slices.Clone(mostActive[:600]), func(user string) bool { return has(user, item) })
		scores.sums["The most active customers"] += hitShare(lacking, wanted, 100)
	}
	expectScores(t, "Recall@100", sold.sums, sold.cases, "`/v1/audience`")
	expectScores(t, "With only a description", unsold.sums, unsold.cases, "")
}
