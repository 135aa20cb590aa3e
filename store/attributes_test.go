package store

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func changeItem(change ItemChange, time int64) Event {
	return Event{Op: OpItem, Item: []byte("a"), Change: &change, Time: time}
}

func setAttributes(values map[string]any, time int64) Event {
	return changeItem(ItemChange{Set: &values}, time)
}

func randomItemEvent(random *rand.Rand, item string, time int64) Event {
	values := map[string]any{}
	for range 1 + random.IntN(3) {
		values[fmt.Sprint("n", random.IntN(5))] = float64(random.IntN(1000))
	}
	event := setAttributes(values, time)
	switch random.IntN(12) {
	case 0:
		return deleteItem(item, time)
	case 1, 2:
		event.Change = &ItemChange{Attributes: &values}
	case 3:
		event.Change.Starts = new(random.Int64N(1000))
	case 4, 5, 6:
		values[fmt.Sprint("n", random.IntN(5))] = nil
	}
	event.Item = []byte(item)
	return event
}

// plainDescription applies an item's events in the order of their times, and at one time in that of their arrival.
func plainDescription(events []Event) (attributes map[string]any, starts int64) {
	attributes = map[string]any{}
	deletedAt := int64(-1)
	for _, e := range slices.SortedStableFunc(slices.Values(events), func(a, b Event) int { return cmp.Compare(a.Time, b.Time) }) {
		switch {
		case e.Op == OpDeleteItem:
			attributes, starts, deletedAt = map[string]any{}, 0, e.Time
		case e.Time == deletedAt:
		case e.Change.Attributes != nil:
			attributes = maps.Clone(*e.Change.Attributes)
		default:
			maps.Copy(attributes, *e.Change.Set)
			maps.DeleteFunc(attributes, func(_ string, value any) bool { return value == nil })
			starts = *cmp.Or(e.Change.Starts, &starts)
		}
	}
	return attributes, starts
}

func restored(t *testing.T, s *Store) *Store {
	var backup bytes.Buffer
	must(t, s.Backup(&backup))
	dir := t.TempDir()
	_, err := Restore(t.Context(), &backup, dir, false)
	must(t, err)
	return open(t, dir)
}

func TestEachAttributeKeepsItsLatestInAnyOrderOfArrival(t *testing.T) {
	const items, rounds = 200, 16
	random := rand.New(rand.NewPCG(1, 2))
	s := open(t, t.TempDir())
	sent := map[string][]Event{}
	for round := range rounds {
		var events []Event
		for i := range items {
			item := fmt.Sprint("i", i)
			event := randomItemEvent(random, item, 1+random.Int64N(30))
			events = append(events, event)
			sent[item] = append(sent[item], event)
		}
		write(t, s, events...)
		switch round % 4 {
		case 1:
			must(t, s.Compact(t.Context()))
			s = reopen(t, s)
		case 2:
			must(t, s.writeImage(t.Context()))
			s = reopen(t, s)
		case 3:
			s = restored(t, s)
		}
		for item, events := range sent {
			got := s.Description(s.Item(item).Number)
			attributes, starts := plainDescription(events)
			if !maps.Equal(got.Attributes, attributes) || got.Starts != starts {
				t.Fatalf("round %d, %s: got %+v, want %v from %d", round, item, got, attributes, starts)
			}
		}
	}
}

func TestAnItemKeepsItsLatestThousandSingleAttributes(t *testing.T) {
	s := open(t, t.TempDir())
	var events []Event
	for _, time := range rand.New(rand.NewPCG(1, 2)).Perm(11) {
		values := map[string]any{}
		for i := range 100 {
			values[fmt.Sprint(time, "/", i)] = true
		}
		events = append(events, setAttributes(values, int64(time)))
	}
	write(t, s, events...)
	if got := s.Description(0).Attributes; len(got) != 1000 || got["0/99"] != nil || got["1/0"] != true {
		t.Errorf("it has %d attributes, and of the oldest %v and %v", len(got), got["0/99"], got["1/0"])
	}
}

func TestASingleAttributeDoesNotRelistAnItem(t *testing.T) {
	s := open(t, t.TempDir())
	write(t, s, changeItem(ItemChange{Delisted: new(true)}, 1), setAttributes(map[string]any{"stock": 0.0}, 2))
	if d := s.Description(0); !d.Hidden || d.Attributes["stock"] != 0.0 {
		t.Errorf("got %+v", d)
	}
}

func TestASingleAttributeThatIsDatedAhead(t *testing.T) {
	const now = 10
	s := open(t, t.TempDir())
	ahead := setAttributes(map[string]any{"stock": 1.0}, 99)
	write(t, s, ahead)
	later := []Event{setAttributes(map[string]any{"stock": 2.0}, now), setAttributes(map[string]any{"price": 2.0}, now)}
	if got := s.Events().Outdated(later, now); got != 1 {
		t.Errorf("%d events are outdated, want 1", got)
	}
	write(t, s, s.ItemDeletion("a", now)...)
	write(t, s, ahead)
	if d := s.Description(0); !d.Deleted || len(d.Attributes) > 0 {
		t.Errorf("after its deletion the item is %+v", d)
	}
}
