package store

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"fancl/internal/testutil/oracle"
)

// histories is every stored event of each pair, oldest first.
type histories map[oracle.Pair][]oracle.Rating

func compareRatings(a, b oracle.Rating) int {
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Value, b.Value))
}

func historiesOf(snapshot *Snapshot) histories {
	all := histories{}
	for pair, latest := range contents(snapshot) {
		all[pair] = []oracle.Rating{latest}
	}
	for user, events := range snapshot.Earlier {
		for _, e := range events {
			pair := oracle.Pair{User: snapshot.Users[user], Item: snapshot.Items[e.Item]}
			all[pair] = append(all[pair], oracle.Rating{Value: e.Value, Time: e.Time})
		}
	}
	for _, events := range all {
		slices.SortFunc(events, compareRatings)
	}
	return all
}

func checkHistories(t *testing.T, when string, got, want histories) {
	t.Helper()
	for _, pair := range slices.Concat(slices.Collect(maps.Keys(got)), slices.Collect(maps.Keys(want))) {
		if !slices.Equal(got[pair], want[pair]) {
			t.Fatalf("%s: %v has %v, want %v", when, pair, got[pair], want[pair])
		}
	}
}

// expected works out the histories from the set of events alone, with no regard to their order.
func expected(events []Event) histories {
	var rules []Event
	for _, e := range events {
		if e.Op != OpRate {
			rules = append(rules, e)
		}
	}
	all := histories{}
	for _, e := range events {
		if e.Op != OpRate {
			continue
		}
		pair := oracle.Pair{User: string(e.User), Item: string(e.Item)}
		for _, rule := range rules {
			if rule.Op == OpMerge && string(rule.From) == pair.User && e.Time <= rule.Time {
				pair.User = string(rule.User)
			}
		}
		if !slices.ContainsFunc(rules, func(rule Event) bool { return erases(rule, pair, e.Time) }) {
			all[pair] = append(all[pair], oracle.Rating{Value: e.Rating, Time: e.Time})
		}
	}
	for pair, ratings := range all {
		slices.SortFunc(ratings, compareRatings)
		ratings = slices.Compact(ratings)
		all[pair] = ratings[max(0, len(ratings)-32):]
	}
	return all
}

func erases(rule Event, pair oracle.Pair, time int64) bool {
	sameUser, sameItem := string(rule.User) == pair.User, string(rule.Item) == pair.Item
	switch rule.Op {
	case OpDelete:
		return sameUser && sameItem && time <= rule.Time
	case OpDeleteUser:
		return sameUser && time <= rule.Time
	case OpDeleteItem:
		return sameItem && time <= rule.Time
	case OpRate, OpItem, OpMerge, OpShown:
	}
	return false
}

// randomHistory has ratings at even times and all else at odd ones, since a tie
// between the two goes by arrival. Each visitor is merged into an account once. That account
// is deleted only after the merge, since an earlier deletion goes by arrival too.
func randomHistory(random *rand.Rand, ratings, items int) (events []Event) {
	const span = 2000
	account := func() string { return fmt.Sprint("account", random.IntN(3)) }
	odd := func() int64 { return 2*random.Int64N(span/2) + 1 }
	item := func() string { return fmt.Sprint(random.IntN(1 + random.IntN(items))) }
	for range ratings {
		user := account()
		if random.IntN(3) == 0 {
			user = fmt.Sprint("visitor", random.IntN(4))
		}
		time := 2 * random.Int64N(span)
		if time%1000 == 0 {
			time += 2 // on a whole microsecond, it would be taken for a rounded copy of a later event that came first
		}
		events = append(events, rate(user, item(), float32(random.IntN(3)-1), time))
	}
	for range 20 {
		events = append(events, deleteRating(account(), item(), odd()))
	}
	for visitor := range 4 {
		events = append(events, deleteItem(item(), odd()))
		if name := fmt.Sprint("visitor", visitor); visitor < 2 {
			events = append(events, mergeUsers("account0", name, 2*odd()+1))
		} else {
			events = append(events, mergeUsers("account1", name, odd()/2|1))
		}
	}
	return append(events, deleteUser("account1", span/2+1+odd()/4*2), deleteUser("account2", odd()))
}

func TestHistoriesDependOnlyOnTheSetOfEvents(t *testing.T) {
	for seed := range uint64(8) {
		random := rand.New(rand.NewPCG(seed, 1))
		ratings, items := 3000, 30 // pairs with over 32 events
		if seed%4 == 0 {
			ratings, items = 30_000, 6000 // rows that are long enough to get an index
		}
		events := randomHistory(random, ratings, items)
		events = append(events, events[len(events)/2:]...) // redeliveries
		random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })

		dir := t.TempDir()
		s := openWith(t, dir, KeepRepeats)
		for batch := range slices.Chunk(events, len(events)/6+1) {
			before := s.PackedSnapshot()
			wantBefore := historiesOf(before.unpack())
			compacted := make(chan error)
			go func() { compacted <- s.Compact(t.Context()) }()
			write(t, s, batch...)
			must(t, <-compacted)
			checkHistories(t, "an older snapshot", historiesOf(before.unpack()), wantBefore)
			if random.IntN(2) == 0 {
				s = reopen(t, s)
			}
		}
		want := expected(events)
		checkHistories(t, fmt.Sprint("seed ", seed), historiesOf(s.Snapshot()), want)

		revision := s.LatestRevision()
		older := slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return e.Op == OpRate && e.Rating != 0 })
		write(t, s, older...)
		checkHistories(t, "after a replay", historiesOf(s.Snapshot()), want)
		if ties := s.LatestRevision() - revision; ties > uint64(len(older)/20) {
			t.Errorf("a replay of %d events made %d revisions", len(older), ties)
		}
		must(t, s.Close())
		checkSums(t, openWith(t, dir, SumRepeats), want)
	}
}

func checkSums(t *testing.T, s *Store, want histories) {
	t.Helper()
	sums, total := map[oracle.Pair]float32{}, 0.0
	for pair, events := range want {
		for _, e := range events {
			sums[pair] += e.Value
			total += float64(e.Value)
		}
	}
	for pair, got := range contents(s.Snapshot()) {
		if got.Value != sums[pair] {
			t.Fatalf("%v sums to %v in a snapshot, want %v", pair, got.Value, sums[pair])
		}
	}
	ratings := s.Ratings("account0")
	for at, item := range ratings.Items {
		pair := oracle.Pair{User: ratings.User, Item: s.ItemIDs()[item]}
		if ratings.Values[at] != sums[pair] {
			t.Fatalf("%v sums to %v, want %v", pair, ratings.Values[at], sums[pair])
		}
	}
	if stats := s.Stats(); stats.Ratings != int64(len(want)) || stats.Mean != total/float64(len(want)) {
		t.Errorf("%+v for %d pairs that add up to %v", stats, len(want), total)
	}
}

func TestEarlierEventsAreKeptOnlyIfAskedFor(t *testing.T) {
	for repeats, want := range map[Repeats][]EarlierRating{
		"":          nil,
		KeepRepeats: {{Item: 0, Value: 1, Time: 10}},
	} {
		s := openWith(t, t.TempDir(), repeats)
		write(t, s, rate("u", "i", 2, 20), rate("u", "i", 1, 10))
		s = reopen(t, s) // with no options, as fancl compact does
		must(t, s.Compact(t.Context()))
		if got := reopen(t, s).Ratings("u"); !slices.Equal(got.Earlier, want) || got.Values[0] != 2 {
			t.Errorf("repeats %q: %+v", repeats, got)
		}
	}
}

// listing returns each current rating as "user item=value", sorted.
func listing(s *Store) string {
	var lines []string
	for pair, rating := range contents(s.Snapshot()) {
		lines = append(lines, fmt.Sprintf("%s %s=%v", pair.User, pair.Item, rating.Value))
	}
	slices.Sort(lines)
	return strings.Join(lines, ", ")
}
