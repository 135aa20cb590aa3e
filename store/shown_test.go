package store

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/store/internal/shown"
)

func show(user string, time int64, placement string, items ...string) Event {
	return Event{Op: OpShown, User: []byte(user), Time: time, Shown: &Shown{Items: items, Placement: placement}}
}

func showingLine(user string, e Event) string {
	return fmt.Sprintf("%s %06d %s/%s %v", user, e.Time, e.Shown.Placement, e.Shown.Variant, e.Shown.Items)
}

// showingsIn returns a line for each showing, by user and then in the store's order.
func showingsIn(s *Store) (lines []string) {
	all := maps.Collect(s.Showings().All())
	for _, user := range slices.Sorted(maps.Keys(all)) {
		for _, showing := range all[user] {
			lines = append(lines, showingLine(user, showing.Event(user, s.ItemIDs())))
		}
	}
	return lines
}

func expectShowings(t *testing.T, s *Store, want ...string) {
	t.Helper()
	if got := showingsIn(s); !slices.Equal(got, want) {
		t.Fatalf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// shownStep is over a day, as the order of arrival decides between a deletion and a merge that are closer.
const shownStep = int64(25 * time.Hour)

// shownHistory makes up events, and works out from their times alone which showings they leave.
// Each visitor is merged once, and each account is deleted at most once.
func shownHistory(random *rand.Rand, retention int64) (events []Event, want []string) {
	const steps, span = 100, 100 * shownStep
	someTime := func() int64 { return (1 + random.Int64N(steps)) * shownStep }
	deleted := map[string]int64{"a0": someTime(), "a1": someTime()}
	merges := map[string]Event{}
	for _, user := range []string{"a0", "a1"} {
		events = append(events, deleteUser(user, deleted[user]))
	}
	for _, visitor := range []string{"v0", "v1", "v2"} {
		merges[visitor] = mergeUsers(fmt.Sprint("a", random.IntN(3)), visitor, someTime())
		events = append(events, merges[visitor])
	}
	events = append(events, rate("other", "i0", 1, span))
	for range 120 {
		user := fmt.Sprint([]string{"a", "v"}[random.IntN(2)], random.IntN(4))
		e := show(user, someTime(), []string{"", "home"}[random.IntN(2)])
		e.Shown.Variant = []string{"", "control"}[random.IntN(2)]
		for range random.IntN(3) {
			e.Shown.Items = append(e.Shown.Items, fmt.Sprint("i", random.IntN(5)))
		}
		events = append(events, e)
		merge, merged := merges[user]
		if merged && e.Time <= merge.Time {
			user = string(merge.User)
		}
		if e.Time > deleted[user] && e.Time >= span-retention {
			want = append(want, showingLine(user, e))
		}
	}
	slices.Sort(want)
	return events, slices.Compact(want)
}

func TestShowingsCountOnceInAnyOrderAndOutlastRestarts(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		retention := (30 + random.Int64N(100)) * shownStep
		events, want := shownHistory(random, retention)
		events = append(events, events[:len(events)/2]...)
		random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })

		dir := t.TempDir()
		s, err := OpenWith(t.Context(), dir, Options{ShownRetention: time.Duration(retention)})
		must(t, err)
		for some := range slices.Chunk(events, 30) {
			write(t, s, some...)
			switch random.IntN(5) {
			case 0:
				must(t, s.Compact(t.Context()))
			case 1:
				closeWithImage(t, s)
				s = open(t, dir)
			case 2:
				must(t, s.Close())
				s = open(t, dir)
			}
		}
		got := showingsIn(s)
		if !slices.Equal(slices.Sorted(slices.Values(got)), want) {
			t.Fatalf("seed %d: got %q, want %q", seed, got, want)
		}

		replica, err := OpenWith(t.Context(), t.TempDir(), Options{ShownRetention: time.Duration(retention)})
		must(t, err)
		slices.Reverse(events)
		write(t, replica, events...)
		expectShowings(t, replica, got...)
		must(t, replica.Close())

		var backup bytes.Buffer
		must(t, s.Backup(&backup))
		must(t, s.Close())
		restored := t.TempDir()
		must(t, os.WriteFile(filepath.Join(restored, "fancl.db"), backup.Bytes(), 0o600))
		expectShowings(t, open(t, restored), got...)
	}
}

func TestShowingsAreNoRatings(t *testing.T) {
	s := open(t, t.TempDir())
	write(t, s, rate("u", "a", 5, 1))
	before, revision, described := s.Stats(), s.LatestRevision(), s.Described()
	write(t, s, show("u", 2, "", "a", "b"), show("new", 2, "", "a"))
	after := s.Stats()
	after.Events, after.Bytes = before.Events, before.Bytes
	users, _ := s.Users(0, 10)
	if after != before || s.LatestRevision() != revision || s.Described() != described || len(users) != 1 || len(s.RatedItems()) != 1 {
		t.Errorf("showings changed %+v to %+v, or a revision, or the users %v", before, after, users)
	}
}

func TestShowingsDatedAheadFollowTheirUser(t *testing.T) {
	const now = 100
	dir := t.TempDir()
	s := open(t, dir)
	stored := []Event{show("by-route", 200, "secret"), show("by-event", 200, "secret"), show("visitor", 200, "", "a")}
	write(t, s, stored...)
	write(t, s, s.Deletion("by-route", "", now)...)
	write(t, s, ahead(deleteUser("by-event", now)), s.Merge("account", "visitor", now))
	for range 2 {
		must(t, s.Compact(t.Context()))
		write(t, s, stored...)
		expectShowings(t, s, "account 000100 / [a]")
	}
	for _, trace := range []string{"by-route", "by-event", "secret"} {
		if bytes.Contains(fileOf(t, dir), []byte(trace)) {
			t.Errorf("the file holds %q", trace)
		}
	}
	write(t, s, show("by-route", 101, ""), show("visitor", 101, ""))
	expectShowings(t, s, "account 000100 / [a]", "by-route 000101 / []", "visitor 000101 / []")
}

func TestShowingsAreBoundedAndLeaveTheDisk(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	// Each has a placement of its own, so that there are more than get numbers, and enough users for a renumbering.
	const visitors = 5000
	write(t, s, many(visitors, func(i int) Event { return show(fmt.Sprint("passer-by", i), 1, fmt.Sprint("p", i), "a") })...)
	if got := s.Showings().Of("passer-by4999"); len(got) != 1 || got[0].Placement != "p4999" {
		t.Errorf("got %+v", got)
	}
	later := int64(DefaultShownRetention) + 2
	write(t, s, many(shown.MaxPerUser+5, func(i int) Event { return show("busy", later+int64(i), "", "a") })...)
	must(t, s.Compact(t.Context()))
	got := s.Showings().Of("busy")
	if len(showingsIn(s)) != shown.MaxPerUser || len(got) != shown.MaxPerUser || got[0].Time != later+5 {
		t.Errorf("%d showings are left, and %d of them the busy user's", len(showingsIn(s)), len(got))
	}
	if bytes.Contains(fileOf(t, dir), []byte("passer-by")) || s.tables.Numbers() != 1 {
		t.Errorf("the file holds a user whose showings have expired, or %d numbers are in use", s.tables.Numbers())
	}
}

// BenchmarkShownItem measures the memory of a million shown items from a catalogue of 50,000, with all that their users take.
func BenchmarkShownItem(b *testing.B) {
	const shownItems, catalogue = 1_000_000, 50_000
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, shape := range []struct{ lists, items int }{{1, 10}, {10, 10}, {100, 1}} {
		b.Run(fmt.Sprintf("%d lists of %d for each user", shape.lists, shape.items), func(b *testing.B) {
			s := open(b, b.TempDir())
			write(b, s, grid(1, catalogue, 1, 0)...)
			random := rand.New(rand.NewPCG(1, 2))
			before, users := heap(), shownItems/shape.lists/shape.items
			write(b, s, many(users*shape.lists, func(i int) Event {
				e := show(fmt.Sprint(i%users), int64(i), "home")
				for range shape.items {
					e.Shown.Items = append(e.Shown.Items, fmt.Sprint("i", random.IntN(catalogue)))
				}
				return e
			})...)
			b.ReportMetric((heap()-before)/shownItems, "bytes/item")
			runtime.KeepAlive(s)
		})
	}
}
