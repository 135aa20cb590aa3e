package store

import (
	"cmp"
	"iter"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/rows"
)

// Events answers for the single events from which a store's ratings and descriptions come:
// which are kept, and which are too old to be.
type Events struct{ store *Store }

// Events returns the stored events, as opposed to what they add up to.
func (s *Store) Events() Events { return Events{s} }

// StoredEvent is one of the events that a user's ratings come from.
type StoredEvent struct {
	Item  int32   // as in [Store.ItemIDs]
	Value float32 // under the store's weights
	Time  int64
	Details
}

// Of returns all of a user's stored events, by item and then by time.
func (e Events) Of(user string) []StoredEvent {
	v := e.store.tables.View()
	defer v.Close()
	_, row := v.Row(v.User([]byte(user)))
	return readEvents(nil, row, row.Overflow(), e.store.tables.Rules())
}

// ReadEvents is [Events.Of] by a user's number. It reuses the given slice.
func (p *PackedSnapshot) ReadEvents(user int32, into []StoredEvent) []StoredEvent {
	return readEvents(into, p.rows.Row(user), p.rows.Overflow(user), p.rules)
}

func readEvents(into []StoredEvent, row rows.Row, overflow rows.Overflow, rules *history.Rules) []StoredEvent {
	events := slices.Grow(into[:0], row.Len()+len(overflow.Earlier))
	for e := range row.EventsWith(overflow) {
		events = append(events, StoredEvent{Item: e.Item, Value: rules.Weigh(e), Time: e.Time, Details: Details(e.Detail())})
	}
	slices.SortStableFunc(events, func(a, b StoredEvent) int { return cmp.Compare(a.Item, b.Item) })
	return events
}

// Has reports whether any rating of a user is stored.
func (e Events) Has(user string) bool { return e.store.Revision(user) != 0 }

// Value returns what the events of one pair add up to, as in [Ratings].
func (e Events) Value(user, item string) (value float32, found bool) {
	v := e.store.tables.View()
	defer v.Close()
	_, row := v.Row(v.User([]byte(user)))
	at := row.Find(v.Item([]byte(item)))
	if at == rows.NotFound {
		return 0, false
	}
	return e.store.tables.Rules().Value(row.Pair(at, nil)), true
}

// Descriptions yields, for each item that has a description, one event that gives all of it.
// The event has the time of the description's latest part. Its Change must not be altered.
func (e Events) Descriptions() iter.Seq[Event] {
	return func(yield func(Event) bool) {
		for item, id := range e.store.ItemIDs() {
			change, time := e.store.tables.ItemChange(int32(item))
			if change != nil && !yield(Event{Op: OpItem, Item: []byte(id), Change: (*ItemChange)(change), Time: time}) {
				return
			}
		}
	}
}
