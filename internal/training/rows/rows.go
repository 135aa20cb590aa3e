// Package rows is how a fit reads ratings: a user at a time, from wherever they are kept.
package rows

// Reader holds the ratings of users who are numbered from 0. It is safe for concurrent use.
type Reader interface {
	// Users is above every user's number. Some of those users may have no ratings.
	Users() int
	// UserID returns a user's id.
	UserID(user int) string
	// Count returns how many ratings a user has.
	Count(user int) int
	// Prefetch may ask memory for the ratings of users who are about to be read in no order.
	Prefetch(users []int32)
	// Read copies a user's Items and Values, and reuses the slices of into.
	Read(user int, into *Row)
	// ReadEvents is Read with Times and Earlier too. It needs HasTimes.
	ReadEvents(user int, into *Row)
	// HasTimes reports whether the ratings have times.
	HasTimes() bool
}

// Showings is a Reader that also knows which items its users were shown.
type Showings interface {
	// ShownTo returns the time at which a user was first shown each item, by its id.
	ShownTo(user int) map[string]int64
}

// Row is one user's ratings, with each item at most once and in any order.
type Row struct {
	Items   []int32
	Values  []float32
	Times   []int64 // Unix nanoseconds
	Earlier []Event // those that the ratings have replaced
}

// Event is one thing that a user did with an item.
type Event struct {
	Time  int64
	Item  int32
	Value float32
}

// Each calls visit for each of the users in [from, to) who has ratings. The row is valid during the call.
func Each(r Reader, from, to int, visit func(user int, row *Row)) {
	var row Row
	for user := from; user < to; user++ {
		r.Read(user, &row)
		if len(row.Items) > 0 {
			visit(user, &row)
		}
	}
}

// Slices is a Reader of ratings that have no times. User IDs[u] gave Values[u] to the items in Index[u].
type Slices struct {
	IDs    []string
	Index  [][]int32
	Values [][]float32
}

// Users implements Reader.
func (s Slices) Users() int { return len(s.Index) }

// UserID implements Reader.
func (s Slices) UserID(user int) string { return s.IDs[user] }

// Count implements Reader.
func (s Slices) Count(user int) int { return len(s.Index[user]) }

// Prefetch implements Reader.
func (s Slices) Prefetch([]int32) {}

// Read implements Reader.
func (s Slices) Read(user int, into *Row) {
	into.Items = append(into.Items[:0], s.Index[user]...)
	into.Values = append(into.Values[:0], s.Values[user]...)
}

// ReadEvents implements Reader.
func (s Slices) ReadEvents(user int, into *Row) { s.Read(user, into) }

// HasTimes implements Reader.
func (s Slices) HasTimes() bool { return false }
