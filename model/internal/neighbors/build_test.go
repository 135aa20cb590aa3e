package neighbors

import (
	"math"
	"math/rand/v2"
	"testing"

	"fancl/model/dense"
	"fancl/model/internal/timeline"
)

// tablesOf builds the tables of histories whose events are an hour apart.
func tablesOf(histories [][]int, items int) Tables {
	const hour = 3600e9
	team := dense.NewTeam(2, nil)
	defer team.Close()
	users := make([]timeline.User, len(histories))
	for u, history := range histories {
		users[u].Hash = timeline.Mix(uint64(u))
		for position, item := range history {
			users[u].Events = append(users[u].Events, timeline.Event{Time: int64(position) * hour, Item: int32(item)})
		}
	}
	t := timeline.New(team, users, make([]uint64, items))
	return Build(team, t, items, true, func(timeline.Event) bool { return true })
}

func TestTogetherEqualsItsFormula(t *testing.T) {
	const items = 90 // so that no row is cut
	random := rand.New(rand.NewPCG(1, 2))
	histories := make([][]int, 60)
	var sums [items][items]float64
	var counts [items]float64
	for u := range histories {
		histories[u] = random.Perm(items)[:1+random.IntN(2*togetherWindow)]
		for i, a := range histories[u] {
			counts[a]++
			for j, b := range histories[u] {
				if i != j && max(i-j, j-i) <= togetherWindow {
					sums[a][b] += math.Pow(float64(len(histories[u])), -userDamping)
				}
			}
		}
	}
	table := tablesOf(histories, items).Together
	for a := range items {
		for b := range items {
			want := sums[a][b] * math.Pow(counts[a], -rowDamping) * math.Pow(counts[b], -columnDamping)
			if got := float64(table.Score(int32(a), int32(b))); math.Abs(got-want) > 1e-4*want {
				t.Fatalf("%d and %d: got %v, want %v", a, b, got, want)
			}
		}
	}
}

func TestWhatFollowsCountsMoreThanWhatCameBeforeOrLater(t *testing.T) {
	follows := tablesOf([][]int{{0, 1, 2, 3}, {0, 1, 2, 3}}, 4).Follows
	next, later, before := follows.Score(1, 2), follows.Score(1, 3), follows.Score(1, 0)
	if !(next > later && later > before && before > 0) {
		t.Errorf("next %v, later %v, before %v", next, later, before)
	}
}

func TestCrawlersCountForLittleAndRowsStayShort(t *testing.T) {
	const items, rare, companion = 2000, 1000, 7
	random := rand.New(rand.NewPCG(3, 4))
	histories := [][]int{{rare, companion}}
	for range 400 {
		histories = append(histories, random.Perm(500)[:30])
	}
	catalog := make([]int, items)
	for item := range catalog {
		catalog[item] = item
	}
	for range 5 {
		histories = append(histories, catalog)
	}
	tables := tablesOf(histories, items)
	for _, table := range []Table{tables.Together, tables.Follows} {
		if person, crawlers := table.Score(rare, companion), table.Score(rare, rare+1); person <= crawlers {
			t.Errorf("one person gives %v, and five crawlers %v", person, crawlers)
		}
		for item, row := range table {
			if len(row) > Kept {
				t.Fatalf("item %d has %d neighbours", item, len(row))
			}
		}
	}
}
