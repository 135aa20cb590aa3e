package store

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

var shopWeights = map[string]Weight{"view": {Factor: 1}, "purchase": {Factor: 8}, "refund": {Factor: -8}, "dislike": {Dislike: true}}

func openTyped(t testing.TB, dir string, weights map[string]Weight) *Store {
	t.Helper()
	s, err := OpenWith(t.Context(), dir, Options{Repeats: SumRepeats, Weights: &weights})
	must(t, err)
	s.disk.DB().NoSync = true
	t.Cleanup(func() { s.Close() })
	return s
}

func typed(name string, time int64) Event {
	return withDetails(rate("ann", "p1", shopWeights[name].Of(1), time), Details{Type: name, Number: 1})
}

func withDetails(event Event, details Details) Event {
	event.Details = &details
	return event
}

func TestWhatAPairsEventsAddUpTo(t *testing.T) {
	const second = 1e9
	retry := func(time int64) Event {
		return withDetails(typed("purchase", time), Details{Type: "purchase", Number: 1, ID: "e-1"})
	}
	plain := func(value float32, time int64) Event { return rate("ann", "p1", value, time) }
	views := many(100, func(i int) Event { return typed("view", int64(i+2)*second) })
	refund := withDetails(typed("refund", 2), Details{Type: "refund", Number: -1})
	for name, c := range map[string]struct {
		events []Event
		value  float32
		kept   int
	}{
		"two types at one time":        {[]Event{typed("view", 1), typed("purchase", 1), typed("view", 1)}, 9, 2},
		"views after a purchase":       {append(views, typed("purchase", second)), 8 + 32, 33},
		"a retry":                      {[]Event{retry(1), retry(2), retry(3)}, 8, 1},
		"a refund of -1":               {[]Event{typed("purchase", 1), refund}, 0, 2},
		"a dislike":                    {[]Event{typed("purchase", 1), typed("purchase", 2), typed("dislike", 2)}, -1, 3},
		"a purchase after a dislike":   {[]Event{typed("view", 1), typed("dislike", 2), typed("purchase", 3)}, 8, 3},
		"a history that is sent again": {[]Event{plain(1, 1), plain(5, 1), plain(5, 2), typed("view", 1), typed("purchase", 1), retry(2)}, 17, 3},
	} {
		for seed := range uint64(4) {
			events := slices.Clone(c.events)
			rand.New(rand.NewPCG(seed, 0)).Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
			s := openTyped(t, t.TempDir(), shopWeights)
			write(t, s, append(events, events...)...)
			value, _ := s.Events().Value("ann", "p1")
			got := []float32{value, s.Ratings("ann").Values[0], float32(s.Stats().Mean), float32(len(s.Events().Of("ann")))}
			if want := []float32{c.value, c.value, c.value, float32(c.kept)}; !slices.Equal(got, want) {
				t.Errorf("%s, order %d: the values and the count of events are %v, want %v", name, seed, got, want)
			}
		}
	}
}

func TestAPairKeepsABoundedCountOfTypes(t *testing.T) {
	s := openTyped(t, t.TempDir(), nil)
	write(t, s, many(600, func(i int) Event {
		return withDetails(rate("ann", fmt.Sprint(i/300), 1, int64(i)), Details{Type: fmt.Sprint(i), Number: 1})
	})...)
	if got := len(reopen(t, s).Events().Of("ann")); got != 2*256 {
		t.Errorf("two pairs keep %d events", got)
	}
}

func TestNewWeightsReweighThePast(t *testing.T) {
	dir := t.TempDir()
	s := openTyped(t, dir, shopWeights)
	write(t, s, rate("ann", "p1", 8, 1), typed("view", 2), typed("purchase", 3), typed("purchase", 4))
	changes := s.Stats().Changes
	closeWithImage(t, s)

	s = openTyped(t, dir, map[string]Weight{"purchase": {Factor: 10}})
	ratings := s.Ratings("ann")
	wantEarlier := []EarlierRating{{Value: 8, Time: 1}, {Value: 1, Time: 2}, {Value: 10, Time: 3}}
	if ratings.Values[0] != 29 || !slices.Equal(ratings.Earlier, wantEarlier) || s.Item("p1").Mean != 29 {
		t.Errorf("the ratings are %+v", ratings)
	}
	if s.Stats().Changes <= changes {
		t.Error("the new weights count as no change, so nothing would be trained on them")
	}
}

// typedOracle keeps every event, and works out from them all what a store should hold.
type typedOracle struct {
	events  []Event
	deleted map[[2]string]int64
}

func (o *typedOracle) lines(weights map[string]Weight) (lines []string) {
	sums, seen := map[[2]string]float32{}, map[string]bool{}
	for _, e := range slices.SortedStableFunc(slices.Values(o.events), func(a, b Event) int { return cmp.Compare(a.Time, b.Time) }) {
		pair := [2]string{string(e.User), string(e.Item)}
		line := fmt.Sprint(pair, e.Time, *e.Details)
		if e.Time < o.deleted[pair] || e.Time < o.deleted[[2]string{pair[0]}] || seen[line] {
			continue
		}
		seen[line] = true
		lines = append(lines, line)
		sums[pair] += float32(weights[e.Details.Type].Factor) * e.Details.Number
	}
	for pair, sum := range sums {
		lines = append(lines, fmt.Sprint(pair, sum))
	}
	return slices.Sorted(slices.Values(lines))
}

func typedLines(s *PackedSnapshot) (lines []string) {
	for user := range int32(s.Users()) {
		for _, e := range s.ReadEvents(user, nil) {
			lines = append(lines, fmt.Sprint([2]string{s.UserID(user), s.Items[e.Item]}, e.Time, e.Details))
		}
		items, values := s.ReadValues(user, nil, nil)
		for i, item := range items {
			lines = append(lines, fmt.Sprint([2]string{s.UserID(user), s.Items[item]}, values[i]))
		}
	}
	return slices.Sorted(slices.Values(lines))
}

func TestTypedEventsEqualAPlainListAcrossCompactionAndReweighing(t *testing.T) {
	for seed := range uint64(3) {
		random := rand.New(rand.NewPCG(seed, 1))
		dir, weights := t.TempDir(), shopWeights
		s := openTyped(t, dir, weights)
		want := typedOracle{deleted: map[[2]string]int64{}}
		for now := int64(30); now < 60; now++ {
			before, wantBefore := s.PackedSnapshot(), want.lines(weights)
			compacted := make(chan error, 1)
			go func() { compacted <- s.Compact(t.Context()) }()
			write(t, s, many(100, func(int) Event { return want.draw(random, now) })...)
			must(t, <-compacted)
			switch random.IntN(4) {
			case 0:
				s = reopen(t, s)
			case 1:
				closeWithImage(t, s)
				weights = map[string]Weight{"view": {Factor: 0.25}, "purchase": {Factor: float64(now)}}
				s = openTyped(t, dir, weights)
			}
			if !slices.Equal(typedLines(s.PackedSnapshot()), want.lines(weights)) || !slices.Equal(typedLines(before), wantBefore) {
				t.Fatalf("seed %d, time %d: the store or its earlier snapshot differs from the list", seed, now)
			}
			checkCounts(t, s)
		}
	}
}

// draw returns a random event, and notes it. Ratings have even times and deletions odd ones, so they never tie.
func (o *typedOracle) draw(random *rand.Rand, now int64) Event {
	e := randomEvent(random, now)
	e.Time *= 2
	if e.Op != OpRate {
		e.Time++
		pair := [2]string{string(e.User), string(e.Item)}
		o.deleted[pair] = max(o.deleted[pair], e.Time)
		return e
	}
	e.Details = &Details{Type: "view", Number: float32(1 + random.IntN(2))}
	if random.IntN(3) == 0 {
		e.Details = &Details{Type: "purchase", Number: 1, ID: fmt.Sprint("order-", e.Time), Revenue: float64(e.Time) / 10}
	}
	o.events = append(o.events, e)
	return e
}

func TestAMergeMovesDetailsAndADeletionErasesThem(t *testing.T) {
	dir := t.TempDir()
	s := openTyped(t, dir, shopWeights)
	details := Details{Type: "purchase", Number: 1, ID: "order-of-ann", Revenue: 25}
	write(t, s, withDetails(typed("purchase", 1), details), Event{Op: OpMerge, User: []byte("bob"), From: []byte("ann"), Time: 2})
	if got := s.Events().Of("bob"); !slices.Equal(got, []StoredEvent{{Value: 8, Time: 1, Details: details}}) {
		t.Errorf("after a merge, the events are %+v", got)
	}
	write(t, s, deleteUser("bob", 3))
	must(t, s.Compact(t.Context()))
	write(t, s, withDetails(typed("purchase", 1), details))
	closeWithImage(t, s)
	files, err := filepath.Glob(filepath.Join(dir, "*"))
	must(t, err)
	for _, file := range files {
		content, err := os.ReadFile(file)
		must(t, err)
		if bytes.Contains(content, []byte(details.ID)) {
			t.Errorf("%s still holds the event's id", file)
		}
	}
}
