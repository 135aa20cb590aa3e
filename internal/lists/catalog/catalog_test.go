package catalog

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/store"
)

func TestASnapshotStaysAsItWasAndKnowsWhatChanged(t *testing.T) {
	s, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	const items = 3 * blockItems
	titles := func(describe func(int32) *store.Description) (titles [items]string) {
		for number := range int32(items) {
			titles[number] = NewItem("", describe(number)).Title
		}
		return titles
	}
	c, random := New(s), rand.New(rand.NewPCG(1, 2))
	for round, changes := range []int{1, 40, 5000, 3} { // the store lists fewer changes than 5,000
		before := c.Snapshot()
		titlesBefore := titles(before.Description)
		var events []store.Event
		for range changes {
			change := &store.ItemChange{Title: new(fmt.Sprint("round ", round))}
			events = append(events, store.Event{Op: store.OpItem, Item: fmt.Append(nil, random.IntN(items)), Change: change, Time: int64(round + 1)})
		}
		if err := s.Write(store.Batch{Events: events}); err != nil {
			t.Fatal(err)
		}
		changed := map[int32]bool{}
		for _, event := range events {
			changed[s.Item(string(event.Item)).Number] = true
		}
		after := c.Snapshot()
		if titles(before.Description) != titlesBefore || titles(after.Description) != titles(s.Description) {
			t.Fatalf("round %d: a snapshot does not have the descriptions of its moment", round)
		}
		if got := slices.Collect(after.ChangedSince(before.Revision)); !slices.Equal(got, slices.Sorted(maps.Keys(changed))) {
			t.Fatalf("round %d: it says that %v changed", round, got)
		}
	}
}

func TestAMemoIsBounded(t *testing.T) {
	var m Memo[int, int]
	for key := range 100 {
		*m.Get(key, 10) = key
		if *m.Get(key, 10) != key || len(m.values) > 10 {
			t.Fatalf("after key %d it holds %d", key, len(m.values))
		}
	}
}
