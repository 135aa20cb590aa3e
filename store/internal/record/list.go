package record

import (
	"bytes"
	"sync"

	"fancl/internal/support/hugepages"
)

// List holds the records of one commit, just as decoding its blocks would return them. It saves that decoding.
type List struct {
	Ratings []Rating
	Others  []Listed
}

// Listed is a record other than a rating, with its place among the ratings of a List.
type Listed struct {
	Record
	RatingsBefore int
}

var spareLists = sync.Pool{New: func() any { return new(List) }}

// NewList returns an empty list.
func NewList() *List { return spareLists.Get().(*List) }

// Recycle gives the list's memory to a later NewList.
func (l *List) Recycle() {
	clear(l.Others)
	*l = List{Ratings: l.Ratings[:0], Others: l.Others[:0]}
	spareLists.Put(l)
}

// Len counts the records.
func (l *List) Len() int { return len(l.Ratings) + len(l.Others) }

// Latest returns the latest time of any record, and that of any rating or showing. Either may be 0.
func (l *List) Latest() (latest, latestUse int64) {
	for i := range l.Ratings {
		latestUse = max(latestUse, l.Ratings[i].Event.Time)
	}
	for i := range l.Others {
		latest = max(latest, l.Others[i].Time)
		if l.Others[i].Kind == KindShown || l.Others[i].Kind == KindDetailed {
			latestUse = max(latestUse, l.Others[i].Time)
		}
	}
	return max(latest, latestUse), latestUse
}

// Add appends a record of any kind, and copies its text.
func (l *List) Add(rec Record) {
	if rec.Kind == KindRating {
		l.Ratings = append(l.Ratings, rec.Rating())
		return
	}
	rec.Text = bytes.Clone(rec.Text)
	l.Others = append(l.Others, Listed{Record: rec, RatingsBefore: len(l.Ratings)})
}

// Reserve returns the places of the next n ratings. The caller fills some of them, and then calls Extend.
func (l *List) Reserve(n int) []Rating {
	l.Ratings = hugepages.Grow(l.Ratings, n)
	return l.Ratings[len(l.Ratings):][:n]
}

// Extend appends the first n ratings that were written into the result of Reserve.
func (l *List) Extend(n int) { l.Ratings = l.Ratings[:len(l.Ratings)+n] }
