package store

import (
	"bytes"
	"encoding/binary"

	"fancl/internal/support/hugepages"
)

// EventList holds copies of events for a [Batch]. A rating takes a third of the memory
// of an [Event], and no pointer, so a backlog is stored sooner. The zero value is empty.
type EventList struct {
	entries []listEntry
	text    []byte  // the long ids
	others  []Event // those that are not valid ratings
}

// listEntry is a valid rating, or else has no ids and stands for one of the list's others.
type listEntry struct {
	user, item listedID
	time       int64
	rating     float32
	other      int32
}

func (e *listEntry) isRating() bool { return e.user != 0 }

// listedID is a short id's cell, or says where in a list's text a long one is.
type listedID uint64

func (id listedID) isLong() bool { return id >= longFlag }

func (id listedID) long(text []byte) []byte { return text[(id-longFlag)>>16:][:uint16(id)] }

// Len returns the number of events.
func (l *EventList) Len() int { return len(l.entries) }

// Reset empties l for reuse.
func (l *EventList) Reset() {
	clear(l.others)
	*l = EventList{entries: l.entries[:0], text: l.text[:0], others: l.others[:0]}
}

// Add appends events. It copies their ids, but not a Change.
func (l *EventList) Add(events []Event) {
	for i := range events {
		if e := &events[i]; e.Op == OpRate {
			l.AddRating(e.User, e.Item, e.Rating, e.Time)
		} else {
			l.addOther(*e)
		}
	}
}

// AddRating is Add for one event of OpRate.
func (l *EventList) AddRating(user, item []byte, rating float32, time int64) {
	if rating == 0 {
		rating = 0 // a block does not keep the sign
	}
	switch {
	case !validID(user) || !validID(item) || !finite(rating):
		l.addOther(Event{User: user, Item: item, Rating: rating, Time: time})
	case len(user) > shortID || len(item) > shortID || len(l.entries) == cap(l.entries):
		l.append(listEntry{user: l.addID(user), item: l.addID(item), time: time, rating: rating})
	default: // the same with no call
		entry := listEntry{user: listedID(shortWord(user)), item: listedID(shortWord(item)), time: time, rating: rating}
		l.entries = append(l.entries, entry)
	}
}

func (l *EventList) append(entry listEntry) { l.entries = append(hugepages.Grow(l.entries, 1), entry) }

func (l *EventList) addID(id []byte) listedID {
	if len(id) <= shortID {
		return listedID(shortWord(id))
	}
	start := len(l.text)
	l.text = append(l.text, id...)
	return longFlag | listedID(start)<<16 | listedID(len(id))
}

func (l *EventList) addOther(e Event) {
	e.User = bytes.Clone(e.User)
	e.Item = bytes.Clone(e.Item)
	e.From = bytes.Clone(e.From)
	l.append(listEntry{other: int32(len(l.others))})
	l.others = append(l.others, e)
}

// event undoes Add. The ids of a rating may lie in cells.
func (l *EventList) event(entry *listEntry, cells *[2]idCell) Event {
	if !entry.isRating() {
		return l.others[entry.other]
	}
	return Event{
		User:   l.id(entry.user, &cells[0]),
		Item:   l.id(entry.item, &cells[1]),
		Rating: entry.rating,
		Time:   entry.time,
	}
}

func (l *EventList) id(id listedID, cell *idCell) []byte {
	if id.isLong() {
		return id.long(l.text)
	}
	binary.LittleEndian.PutUint64(cell[:], uint64(id))
	return cell[:cell[shortID]]
}
