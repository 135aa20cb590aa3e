package store

import (
	"bytes"
	"sync"

	"fancl/internal/support/hugepages"
)

// recordList is the records of a commit as its blocks would give them back. It spares the replayer their decoding.
type recordList struct {
	ratings []userEvent
	others  []listedRecord
}

type listedRecord struct {
	record
	ratingsBefore int
}

var recordLists = sync.Pool{New: func() any { return new(recordList) }}

func newRecordList() *recordList { return recordLists.Get().(*recordList) }

func (l *recordList) recycle() {
	clear(l.others)
	*l = recordList{ratings: l.ratings[:0], others: l.others[:0]}
	recordLists.Put(l)
}

func (l *recordList) size() int { return len(l.ratings) + len(l.others) }

// add takes a record of any kind, and copies its text.
func (l *recordList) add(rec record) {
	if rec.kind == kindRating {
		l.ratings = append(l.ratings, userEvent{user: rec.user, event: rec.event()})
		return
	}
	rec.text = bytes.Clone(rec.text)
	l.others = append(l.others, listedRecord{record: rec, ratingsBefore: len(l.ratings)})
}

// room returns the places of the next n ratings, to be filled before addRatings.
func (l *recordList) room(n int) []userEvent {
	l.ratings = hugepages.Grow(l.ratings, n)
	return l.ratings[len(l.ratings):][:n]
}

func (l *recordList) addRatings(n int) { l.ratings = l.ratings[:len(l.ratings)+n] }
