package eval

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"fancl/ingest"
	"fancl/internal/testutil/oracle"
	"fancl/store"
)

func TestATableKeepsWhatAStoreWould(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 300 {
		table := NewTable("")
		var want oracle.Map
		for i := range 60 {
			pair := oracle.Pair{User: fmt.Sprint(random.IntN(4)), Item: fmt.Sprint(random.IntN(6))}
			time := random.Int64N(8)
			event := store.Event{User: []byte(pair.User), Item: []byte(pair.Item), Rating: float32(i), Time: time}
			if random.IntN(4) == 0 {
				event.Time, time = ingest.NoTime, onArrival
			}
			switch kind := random.IntN(20); {
			case kind == 0:
				event.Op = store.OpDeleteUser
				want.Delete(oracle.Pair{User: pair.User}, time)
			case kind < 5:
				event.Op = store.OpDelete
				want.Delete(pair, time)
			default:
				want.Rate(pair, event.Rating, time)
			}
			table.add(&event)
		}

		table.keepCurrent()
		got := map[oracle.Pair]oracle.Rating{}
		for user, row := range table.rows {
			for place, item := range row.items {
				pair := oracle.Pair{User: table.users.IDs[user], Item: table.items.IDs[item]}
				got[pair] = oracle.Rating{Value: row.values[place], Time: row.time(place)}
			}
		}
		if difference := oracle.Difference(got, want.Ratings()); difference != "" || len(got) != table.count() {
			t.Fatalf("round %d: %d ratings of %d pairs; %s", round, table.count(), len(got), difference)
		}
	}
}

func TestATableHeedsADeletionsReach(t *testing.T) {
	table := NewTable("")
	user, a, b := []byte("u"), []byte("a"), []byte("b")
	table.Add([]store.Event{
		{User: user, Item: a, Rating: 1, Time: 5},
		{Op: store.OpDelete, Reach: store.ReachExact, User: user, Item: a, Time: 7},
		{User: user, Item: b, Rating: 2, Time: 9},
		{Op: store.OpDelete, Reach: store.ReachAhead, User: user, Item: b, Time: 8},
	})
	table.keepCurrent()
	if left := table.list(); len(left) != 1 || left[0].Item != "a" {
		t.Errorf("the table keeps %v", left)
	}
}

func TestATableAddsUpTypesAsAStoreWould(t *testing.T) {
	table := NewTable("")
	table.Weights = map[string]store.Weight{"view": {Factor: 1}, "purchase": {Factor: 8}, "dislike": {Dislike: true}}
	event := func(item, name string, time int64) store.Event {
		return store.Event{User: []byte("u"), Item: []byte(item), Time: time, Details: &store.Details{Type: name, Number: 1}}
	}
	table.Add([]store.Event{
		event("a", "purchase", 1), event("a", "purchase", 1), event("a", "view", ingest.NoTime), event("a", "view", ingest.NoTime),
		event("b", "purchase", 1), event("b", "dislike", 2),
	})
	table.keepCurrent()
	if got := fmt.Sprint(table.list()); got != "[{u b -1} {u a 10}]" {
		t.Errorf("the table keeps %v", got)
	}
}
