package store

import (
	"bytes"

	"fancl/internal/support/hugepages"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
)

// EventList holds copies of events for a [Batch]. A rating takes a third of the memory
// of an [Event], and no pointer, so a backlog is stored sooner. The zero value is empty.
type EventList struct {
	entries []listEntry
	text    []byte  // the long ids
	others  []Event // all but the valid ratings with no details
}

// listEntry is a valid rating, or else has no ids and stands for one of the list's others.
type listEntry struct {
	user, item ids.Ref
	time       int64
	rating     float32
	other      int32
}

func (e *listEntry) isRating() bool { return e.user != 0 }

// Len returns the number of events.
func (l *EventList) Len() int { return len(l.entries) }

// Reset empties l for reuse.
func (l *EventList) Reset() {
	clear(l.others)
	*l = EventList{entries: l.entries[:0], text: l.text[:0], others: l.others[:0]}
}

// Add appends events. It copies their ids, but not a Change, a Shown or Details.
func (l *EventList) Add(events []Event) {
	for i := range events {
		e := &events[i]
		if e.Op == OpRate && e.Details == nil {
			l.AddRating(e.User, e.Item, e.Rating, e.Time)
		} else {
			l.addOther(*e)
		}
	}
}

// AddRating is Add for one event of OpRate that has no Details.
func (l *EventList) AddRating(user, item []byte, rating float32, time int64) {
	if rating == 0 {
		rating = 0 // a block does not keep the sign
	}
	switch {
	case !ids.Valid(user) || !ids.Valid(item) || !record.IsFinite(rating):
		l.addOther(Event{User: user, Item: item, Rating: rating, Time: time})
	case len(user) > ids.ShortBytes || len(item) > ids.ShortBytes || len(l.entries) == cap(l.entries):
		l.append(listEntry{user: ids.NewRef(user, &l.text), item: ids.NewRef(item, &l.text), time: time, rating: rating})
	default: // this does the same for short ids, and is faster because it makes no call
		entry := listEntry{user: ids.ShortRef(user), item: ids.ShortRef(item), time: time, rating: rating}
		l.entries = append(l.entries, entry)
	}
}

func (l *EventList) append(entry listEntry) { l.entries = append(hugepages.Grow(l.entries, 1), entry) }

func (l *EventList) addOther(e Event) {
	e.User = bytes.Clone(e.User)
	e.Item = bytes.Clone(e.Item)
	e.From = bytes.Clone(e.From)
	l.append(listEntry{other: int32(len(l.others))})
	l.others = append(l.others, e)
}

// event returns the event of an entry. A rating's ids may lie in the buffers.
func (l *EventList) event(entry *listEntry, buffers *[2][8]byte) Event {
	if !entry.isRating() {
		return l.others[entry.other]
	}
	return Event{
		User:   entry.user.Bytes(l.text, &buffers[0]),
		Item:   entry.item.Bytes(l.text, &buffers[1]),
		Rating: entry.rating,
		Time:   entry.time,
	}
}
