package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"fancl/internal/testutil/oracle"
)

func rate(user, item string, value float32, time int64) Event {
	return Event{User: []byte(user), Item: []byte(item), Rating: value, Time: time}
}

func open(t testing.TB, dir string) *Store { return openWith(t, dir, "") }

func openWith(t testing.TB, dir string, repeats Repeats) *Store {
	t.Helper()
	s, err := OpenWith(t.Context(), dir, Options{Repeats: repeats})
	must(t, err)
	s.db.NoSync = true // no test here cuts the power
	t.Cleanup(func() { s.Close() })
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, s *Store, events ...Event) {
	t.Helper()
	must(t, s.Write(Batch{Events: events}))
}

func contents(s *Snapshot) map[oracle.Pair]oracle.Rating {
	all := map[oracle.Pair]oracle.Rating{}
	for user, items := range s.Index {
		for e, item := range items {
			all[oracle.Pair{User: s.Users[user], Item: s.Items[item]}] = oracle.Rating{Value: s.Values[user][e], Time: s.Times[user][e]}
		}
	}
	return all
}

// randomEvent draws from few ids and times, so that repeats, ties and late events are common.
func randomEvent(random *rand.Rand, now int64) Event {
	user := fmt.Sprint([]string{"", "a-long-user-id-"}[random.IntN(2)], random.IntN(6))
	e := rate(user, fmt.Sprint(random.IntN(60)), []float32{0, 0.5, 5, 119.5, 120, -3, 4.37}[random.IntN(7)], now-random.Int64N(30))
	if n := random.IntN(200); n == 0 {
		e.Op, e.Item = OpDeleteUser, nil
	} else if n < 30 {
		e.Op = OpDelete
	}
	return e
}

func tell(o *oracle.Map, e Event) {
	switch pair := (oracle.Pair{User: string(e.User), Item: string(e.Item)}); e.Op {
	case OpRate:
		o.Rate(pair, e.Rating, e.Time)
	default:
		o.Delete(pair, e.Time)
	}
}

func TestStoreEqualsAPlainMapAcrossCompactionAndReopening(t *testing.T) {
	for seed := range uint64(6) {
		random, dir := rand.New(rand.NewPCG(seed, 0)), t.TempDir()
		s, want := open(t, dir), &oracle.Map{}
		for now := range int64(60) {
			before, wantBefore := s.Snapshot(), want.Ratings()
			compacted := make(chan error, 1)
			if random.IntN(6) == 0 {
				go func() { compacted <- s.Compact(t.Context()) }()
			} else {
				compacted <- nil
			}
			for range 3 {
				events := make([]Event, random.IntN(40))
				for i := range events {
					events[i] = randomEvent(random, now)
					tell(want, events[i])
				}
				write(t, s, events...)
			}
			must(t, <-compacted)
			if stats := s.Stats(); random.IntN(8) == 0 {
				must(t, s.Close())
				s = open(t, dir)
				again := s.Stats()
				if again.Mean = stats.Mean; again != stats {
					t.Fatalf("seed %d: %+v before reopening, %+v after", seed, stats, again)
				}
			}
			got := contents(s.Snapshot())
			if !maps.Equal(got, want.Ratings()) || !maps.Equal(contents(before), wantBefore) {
				t.Fatalf("seed %d, time %d: %s; the earlier snapshot: %s", seed, now, oracle.Difference(got, want.Ratings()), oracle.Difference(contents(before), wantBefore))
			}
			users, items := map[string]int{}, map[string]int{}
			for pair := range got {
				users[pair.User]++
				items[pair.Item]++
			}
			if stats := s.Stats(); stats.Ratings != int64(len(got)) || stats.Users != int64(len(users)) || stats.Items != int64(len(items)) ||
				s.Item("7").Count != items["7"] || len(s.Ratings("3").Items) != users["3"] {
				t.Fatalf("seed %d: %+v for %d ratings by %d users on %d items", seed, stats, len(got), len(users), len(items))
			}
		}
	}
}

func reopen(t testing.TB, s *Store) *Store {
	t.Helper()
	must(t, s.Close())
	return open(t, s.folder.name())
}
