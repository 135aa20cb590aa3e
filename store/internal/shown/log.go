// Package shown keeps the lists that each user was shown, packed and in time order. It holds only those within the
// retention, and each user's latest MaxPerUser. Which user a showing belongs to is for the caller to say.
// It does no I/O and takes no lock: the caller keeps a change apart from all other use.
package shown

import (
	"bytes"
	"iter"
	"math"
	"slices"
	"sync/atomic"

	"fancl/store/internal/ids"
	"fancl/store/internal/packed"
	"fancl/store/internal/record"
)

// MaxPerUser is how many showings one user keeps. It bounds what a late one can cost.
const MaxPerUser = 2000

// Log is all users' showings. Use New.
type Log struct {
	rows   []*row // by user; nil for one who has none
	labels labels
	swept  int // the user whose expired showings were dropped last

	users, showings int64

	revision atomic.Uint64
	horizon  atomic.Int64 // showings that are dated before it have expired, though a row may still hold them
}

// row is one user's showings. Its bytes are only ever appended to, so a Row can share them.
type row struct {
	entries  entries
	latest   int64 // no entry is dated later
	revision uint64
	count    int32
}

// New returns an empty log.
func New() *Log {
	l := &Log{}
	l.horizon.Store(math.MinInt64)
	return l
}

// Revision differs whenever the showings do, and is 0 until there has been one. It needs no lock.
func (l *Log) Revision() uint64 { return l.revision.Load() }

// Expire ends the showings that are dated before a time. It needs no lock, as later changes free their memory.
func (l *Log) Expire(horizon int64) {
	if l.horizon.Swap(horizon) != horizon && l.Revision() > 0 {
		l.revision.Add(1)
	}
}

// Counts returns how many users have showings, and how many those are. It includes some that have expired.
func (l *Log) Counts() (users, showings int64) { return l.users, l.showings }

// Numbers returns a bound that is above the number of every user who has showings.
func (l *Log) Numbers() int32 { return int32(len(l.rows)) }

// ChangedAfter reports whether a user has showings, and has had one added after a revision.
func (l *Log) ChangedAfter(user int32, revision uint64) bool {
	r := l.row(user)
	return r != nil && r.revision > revision
}

// row takes any number, and returns nil unless that user has showings.
func (l *Log) row(user int32) *row {
	if user < 0 || int(user) >= len(l.rows) {
		return nil
	}
	return l.rows[user]
}

// Add stores a showing, unless it has expired or the user has it already.
func (l *Log) Add(user int32, s record.Showing) {
	if s.Time < l.horizon.Load() {
		return
	}
	r := l.row(user)
	if r == nil {
		r = &row{latest: math.MinInt64}
		l.rows = packed.Extend(l.rows, int(user)+1)
		l.rows[user] = r
		l.users++
	}
	added := l.labels.encode(s)
	if s.Time > r.latest {
		r.entries = r.entries.append(added)
	} else {
		at, found := r.entries.search(added)
		if found {
			return
		}
		r.entries = slices.Concat(r.entries[:at], added, r.entries[at:])
	}
	r.latest = max(r.latest, s.Time)
	r.revision = l.revision.Add(1)
	r.count++
	l.showings++
	l.trim(user)
	l.sweep()
}

// Forget erases one showing.
func (l *Log) Forget(user int32, s record.Showing) {
	r := l.row(user)
	if r == nil {
		return
	}
	forgotten := l.labels.encode(s)
	at, found := r.entries.search(forgotten)
	if found {
		l.shorten(user, slices.Concat(r.entries[:at], r.entries[at+len(forgotten):]), 1)
	}
}

// Take removes and returns a user's showings up to a time.
func (l *Log) Take(user int32, upTo int64) (taken []record.Showing) {
	r := l.row(user)
	if r == nil {
		return nil
	}
	rest := r.entries
	for len(rest) > 0 && rest.time() <= upTo {
		taken = append(taken, l.labels.decode(rest))
		rest = rest.next()
	}
	if len(taken) > 0 {
		l.shorten(user, bytes.Clone(rest), len(taken))
	}
	return taken
}

// shorten gives a user the entries that are left once so many are removed.
func (l *Log) shorten(user int32, left entries, removed int) {
	r := l.rows[user]
	r.entries = left
	r.count -= int32(removed)
	l.showings -= int64(removed)
	l.revision.Add(1)
	if r.count == 0 {
		l.rows[user] = nil
		l.users--
	}
}

// trim drops those of a user's showings that have expired, or are too many.
func (l *Log) trim(user int32) {
	r := l.row(user)
	if r == nil {
		return
	}
	rest, dropped := r.entries, 0
	for len(rest) > 0 && (rest.time() < l.horizon.Load() || int(r.count)-dropped > MaxPerUser) {
		rest = rest.next()
		dropped++
	}
	if dropped > 0 {
		l.shorten(user, rest, dropped)
	}
}

// sweep trims a few more users, so that those who never come back lose their showings faster than new ones arrive.
func (l *Log) sweep() {
	const usersPerShowing = 4
	for range usersPerShowing {
		l.swept = (l.swept + 1) % len(l.rows)
		l.trim(int32(l.swept))
	}
}

// Renumber gives users new numbers, and drops those whose new number is ids.None or missing.
func (l *Log) Renumber(numbers []int32) {
	old := l.rows
	l.rows, l.users, l.showings = nil, 0, 0
	for user, r := range old[:min(len(old), len(numbers))] {
		if r != nil && numbers[user] != ids.None {
			l.rows = packed.Extend(l.rows, int(numbers[user])+1)
			l.rows[numbers[user]] = r
			l.users++
			l.showings += int64(r.count)
		}
	}
}

// Row is one user's showings at one moment. Later changes do not affect it, so it may be read without the caller's lock.
type Row struct {
	entries entries
	labels  []label
}

// Row returns a user's showings that have not expired. The number may be any, even ids.None.
func (l *Log) Row(user int32) Row {
	r := l.row(user)
	if r == nil {
		return Row{}
	}
	rest := r.entries
	for len(rest) > 0 && rest.time() < l.horizon.Load() {
		rest = rest.next()
	}
	return Row{entries: rest, labels: l.labels.list}
}

// Rows returns every user's Row, by number.
func (l *Log) Rows() map[int32]Row {
	rows := make(map[int32]Row, l.users)
	for user := range l.Numbers() {
		r := l.Row(user)
		if !r.IsEmpty() {
			rows[user] = r
		}
	}
	return rows
}

// IsEmpty reports whether there are no showings.
func (r Row) IsEmpty() bool { return len(r.entries) == 0 }

// All yields the showings in time order.
func (r Row) All() iter.Seq[record.Showing] {
	return func(yield func(record.Showing) bool) {
		known := labels{list: r.labels}
		for rest := r.entries; len(rest) > 0; rest = rest.next() {
			if !yield(known.decode(rest)) {
				return
			}
		}
	}
}

// BeforeVisit returns the showings before the visit that goes on at a time, and when that began. A visit
// is showings with no longer gap than a pause, up to that time or past it. It begins then if it has none yet.
func (r Row) BeforeVisit(now, pause int64) (earlier Row, start int64) {
	start, last := now, int64(math.MinInt64)
	visit := r.entries[len(r.entries):]
	rest := r.entries
	for ; len(rest) > 0 && rest.time() <= now; rest = rest.next() {
		if rest.time() > last+pause {
			visit, start = rest, rest.time()
		}
		last = rest.time()
	}
	if now > last+pause {
		visit, start = rest, now
	}
	return Row{entries: r.entries[:len(r.entries)-len(visit)], labels: r.labels}, start
}
