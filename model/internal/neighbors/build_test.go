package neighbors

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"fancl/internal/cluster/collective"
	"fancl/internal/testutil/workers"
	"fancl/model/dense"
	"fancl/model/internal/timeline"
)

func tablesOf(histories [][]int, items int) Tables {
	return tablesOfWorker(context.Background(), nil, histories, items, Reuse{})
}

// tablesOfWorker builds the tables of histories whose events are an hour apart.
// A worker holds every so many users, except that a third holds none.
func tablesOfWorker(ctx context.Context, g *collective.Group, histories [][]int, items int, reuse Reuse) Tables {
	const hour = 3600e9
	team := dense.NewTeam(2, nil)
	defer team.Close()
	source := timeline.Source{Items: make([]string, items)}
	var own [][]int
	var ids []string
	for u, history := range histories {
		if u%min(g.Workers(), 2) == g.Worker() {
			ids = append(ids, strconv.Itoa(u))
			own = append(own, history)
		}
	}
	source.Users = len(ids)
	source.UserID = func(u int) string { return ids[u] }
	source.Append = func(events []timeline.Event, u int) ([]timeline.Event, bool) {
		for position, item := range own[u] {
			events = append(events, timeline.Event{Time: int64(position) * hour, Item: int32(item)})
		}
		return events, false
	}
	all := func(history []timeline.Event) []timeline.Event { return history }
	index := NewIndex(timeline.New(team, g, source), Options{Items: items, Ordered: true, Pairing: all})
	return index.Build(ctx, reuse)
}

func TestWorkersBuildTheTablesOfOneAlone(t *testing.T) {
	const items = 3000 // some have too many occurrences to read, and some so few that their rows are sparse
	random := rand.New(rand.NewPCG(5, 6))
	histories := make([][]int, 2000)
	for u := range histories {
		for range 1 + random.IntN(1+random.IntN(100)) {
			histories[u] = append(histories[u], int(math.Pow(items, random.Float64())))
		}
	}
	want := tablesOf(histories, items)
	workers.Run(t.Context(), 3, func(ctx context.Context, g *collective.Group) {
		if got := tablesOfWorker(ctx, g, histories, items, Reuse{}); g.Err() != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("worker %d has other tables; its error is %v", g.Worker(), g.Err())
		}
	})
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
			if got := float64(table.Score(int32(a), int32(b))); math.Abs(got-want) > want/250 {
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
		for item := range int32(items) {
			if row := table.Row(item); len(row) > Kept {
				t.Fatalf("item %d has %d neighbours", item, len(row))
			}
		}
	}
}

func TestAReusedRowIsRenumberedAndTheOthersAreCounted(t *testing.T) {
	earlier := tablesOf([][]int{{0, 1, 2}, {0, 1}}, 3)
	reuse := NewReuse(earlier, 3, []int32{1, 3, 0}) // 0 and 1 have other numbers, 2 is gone, and one item is new
	reuse.Keep(2)
	now := [][]int{{2, 0, 1}, {2, 1}}
	got, counted := tablesOfWorker(t.Context(), nil, now, 3, reuse), tablesOf(now, 3)
	if want := []Neighbor{{Item: 0, Score: earlier.Follows.Score(0, 1)}}; !slices.Equal(got.Follows.Row(2), want) {
		t.Errorf("the reused row is %v, not %v", got.Follows.Row(2), want)
	}
	for item := range int32(2) {
		if !slices.Equal(got.Together.Row(item), counted.Together.Row(item)) {
			t.Errorf("row %d is %v, not %v", item, got.Together.Row(item), counted.Together.Row(item))
		}
	}
}
