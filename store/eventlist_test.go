package store

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/internal/testutil/oracle"
)

// A backlog this long is applied a share at a time, while more is committed.
func TestABacklogEndsAsAPlainMapAndAsItsReplay(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := open(t, t.TempDir())
	var want oracle.Map
	var list EventList
	for range 12 {
		list.Reset()
		for range 10_000 {
			item := fmt.Sprint([]string{"", "0", "a-long-id-"}[random.IntN(3)], random.IntN(1<<random.IntN(15)))
			pair := oracle.Pair{User: fmt.Sprint(random.IntN(1 << random.IntN(13))), Item: item}
			value, time := float32(random.IntN(10))/2, 1e6*random.Int64N(1e9)
			if random.IntN(5000) == 0 {
				list.Add([]Event{deleteRating(pair.User, pair.Item, time)})
				want.Delete(pair, time)
			} else {
				list.AddRating([]byte(pair.User), []byte(pair.Item), value, time)
				want.Rate(pair, value, time)
			}
		}
		_, err := s.Append(Batch{List: &list})
		must(t, err)
	}
	write(t, s)
	for _, when := range []string{"before", "after"} {
		if difference := oracle.Difference(contents(s.Snapshot()), want.Ratings()); difference != "" {
			t.Fatalf("%s reopening: %s", when, difference)
		}
		s = reopen(t, s)
	}
}

func TestAListWithABadEventIsRefusedWhole(t *testing.T) {
	s := open(t, t.TempDir())
	for _, bad := range []Event{rate("", "i", 1, 1), rate("u", "i", float32(math.NaN()), 1), {Op: OpItem}} {
		var list EventList
		list.Add([]Event{rate("u", "i", 1, 1), bad})
		if err := s.Write(Batch{List: &list}); err == nil || s.Stats().Ratings > 0 {
			t.Errorf("%+v gave %v, and %d ratings", bad, err, s.Stats().Ratings)
		}
	}
}

func TestZeroLosesItsSignInMemoryAsOnDisk(t *testing.T) {
	s := open(t, t.TempDir())
	write(t, s, rate("u", "a", 0.3, 1), rate("u", "b", float32(math.Copysign(0, -1)), 1))
	if values := s.Ratings("u").Values; slices.ContainsFunc(values, func(v float32) bool { return math.Signbit(float64(v)) }) {
		t.Errorf("the values are %v", values)
	}
}
