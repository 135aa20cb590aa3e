package store

import (
	"cmp"
	"math"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/record"
	"fancl/store/internal/rows"
)

// Details is what only some ratings have. A store that is given none needs no room for them.
type Details struct {
	Type    string  // such as "purchase", of up to MaxIDBytes
	ID      string  // a pair's events with one id count once, at the earliest of their times; up to MaxIDBytes
	Revenue float64 // money, which never changes a weight
	Number  float32 // the rating before its type weighed it; it counts only with a Type
}

func (d *Details) valid() bool {
	return d == nil || len(d.Type) <= MaxIDBytes && len(d.ID) <= MaxIDBytes && record.IsFinite(d.Number) &&
		math.Abs(d.Revenue) <= math.MaxFloat64
}

// Weight is what the events of one type count for. Its Factor multiplies an event's Number, and one below 0 never adds,
// whatever the Number's sign. With Dislike, the event makes its pair's value -1, whatever came before it.
type Weight = history.Weight

// StoredEvent is one of the events that a user's ratings come from.
type StoredEvent struct {
	Item  int32   // as in [Store.ItemIDs]
	Value float32 // under the store's weights
	Time  int64
	Details
}

// Events returns all of a user's stored events, by item and then by time.
func (s *Store) Events(user string) []StoredEvent {
	v := s.tables.View()
	defer v.Close()
	_, row := v.Row(v.User([]byte(user)))
	return readEvents(nil, row, row.Overflow(), s.tables.Rules())
}

// ReadEvents is [Store.Events] by a user's number. It reuses the given slice.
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
