package store

import (
	"fmt"
	"math/rand/v2"
	"slices"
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
	s.disk.DB().NoSync = true // no test here cuts the power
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
			pair := oracle.Pair{User: s.Users[user], Item: s.Items[item]}
			all[pair] = oracle.Rating{Value: s.Values[user][e], Time: s.Times[user][e]}
		}
	}
	return all
}

// randomEvent draws from few ids and times, so that repeats, ties and late events are common.
func randomEvent(random *rand.Rand, now int64) Event {
	user := fmt.Sprint([]string{"", "a-long-user-id-"}[random.IntN(2)], random.IntN(6))
	item := fmt.Sprint(random.IntN(60))
	time := now - random.Int64N(30)
	switch kind := random.IntN(200); {
	case kind == 0:
		return deleteUser(user, time)
	case kind < 30:
		return deleteRating(user, item, time)
	}
	values := []float32{0, 0.5, 5, 119.5, 120, -3, 4.37} // on both sides of what fits in a byte
	return rate(user, item, values[random.IntN(len(values))], time)
}

// writeRandom makes a few commits, and tells the oracle.
func writeRandom(t *testing.T, s *Store, want *oracle.Map, random *rand.Rand, now int64) {
	t.Helper()
	for range 3 {
		events := many(random.IntN(40), func(int) Event { return randomEvent(random, now) })
		for _, e := range events {
			pair := oracle.Pair{User: string(e.User), Item: string(e.Item)}
			if e.Op == OpRate {
				want.Rate(pair, e.Rating, e.Time)
			} else {
				want.Delete(pair, e.Time)
			}
		}
		listed := random.IntN(len(events) + 1)
		batch := Batch{Events: events[:listed], List: &EventList{}}
		batch.List.Add(events[listed:])
		_, err := s.Append(batch)
		must(t, err)
	}
	write(t, s)
}

// checkCounts compares the store's counts with its ratings.
func checkCounts(t *testing.T, s *Store) {
	t.Helper()
	ratings := contents(s.Snapshot())
	users, items := map[string]int{}, map[string]int{}
	for pair := range ratings {
		users[pair.User]++
		items[pair.Item]++
	}
	stats := s.Stats()
	got := []int{int(stats.Ratings), int(stats.Users), int(stats.Items), s.Item("7").Count, len(s.Ratings("3").Items)}
	want := []int{len(ratings), len(users), len(items), items["7"], users["3"]}
	if !slices.Equal(got, want) {
		t.Fatalf("the counts are %v, want %v", got, want)
	}
}

func TestStoreEqualsAPlainMapAcrossCompactionAndReopening(t *testing.T) {
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := openWith(t, t.TempDir(), []Repeats{ReplaceRepeats, KeepRepeats}[seed%2])
		var want oracle.Map
		for now := range int64(60) {
			before, wantBefore := s.PackedSnapshot(), want.Ratings()
			compacted := make(chan error, 1)
			if random.IntN(6) == 0 {
				go func() { compacted <- s.Compact(t.Context()) }()
			} else {
				compacted <- nil
			}
			writeRandom(t, s, &want, random, now)
			must(t, <-compacted)
			if random.IntN(8) == 0 {
				stats := s.Stats()
				s = reopen(t, s)
				again := s.Stats()
				again.Mean = stats.Mean // which may round otherwise
				if again != stats {
					t.Fatalf("seed %d: %+v before reopening, %+v after", seed, stats, again)
				}
			}
			if difference := oracle.Difference(contents(s.Snapshot()), want.Ratings()); difference != "" {
				t.Fatalf("seed %d, time %d: %s", seed, now, difference)
			}
			if difference := oracle.Difference(contents(before.unpack()), wantBefore); difference != "" {
				t.Fatalf("seed %d, time %d: in the earlier snapshot, %s", seed, now, difference)
			}
			checkCounts(t, s)
		}
	}
}

// reopen goes by a new image half of the time, and else by an older one or by none.
func reopen(t testing.TB, s *Store) *Store {
	t.Helper()
	if s.Stats().Events%2 == 0 {
		closeWithImage(t, s)
		records := s.log.state.Load().Records
		s = open(t, s.disk.folder.Name())
		if s.imaged != records {
			t.Fatal("the image was not used")
		}
		return s
	}
	must(t, s.Close())
	return open(t, s.disk.folder.Name())
}
