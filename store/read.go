package store

import (
	"fancl/internal/history"
	"fancl/store/internal/rows"
	"fancl/store/internal/tables"
)

// Stats counts what a store holds.
type Stats struct {
	Ratings, Users, Items int64 // current pairs, and who has any
	Mean                  float64
	Events, Rejected      int64 // since the store was made
	Changes               int64 // events that added, altered or removed a rating
	Bytes                 int64
	Paused                string // why the last write failed
}

// Stats returns the current counts.
func (s *Store) Stats() Stats {
	committed := s.log.state.Load()
	v := s.tables.View()
	counts := v.Counts()
	v.Close()
	stats := Stats{
		Ratings:  counts.Pairs,
		Users:    counts.Users,
		Items:    counts.Items,
		Events:   committed.Events,
		Rejected: committed.Rejected,
		Changes:  counts.Changes,
		Bytes:    s.disk.Size(),
	}
	if counts.Pairs > 0 {
		stats.Mean = counts.Sum / float64(counts.Pairs)
	}
	reason := s.disk.paused.Load()
	if reason != nil {
		stats.Paused = *reason
	}
	return stats
}

// Ratings are one user's, in no order. Items are numbered as in [Store.ItemIDs].
type Ratings struct {
	Items    []int32
	Values   []float32 // of each pair's latest event, or under [SumRepeats] of all together
	Times    []int64   // of each pair's latest event
	Revision uint64
	Earlier  []EarlierRating // by item, then by time
	User     string          // the id; empty if there are no ratings
}

// EarlierRating is an event of a pair that is not its latest. See [Repeats].
type EarlierRating struct {
	Item  int32
	Value float32
	Time  int64
}

// read fills r with a copy of a user's events, and reuses its slices.
func (r *Ratings) read(id string, row rows.Row, overflow rows.Overflow, rules *history.Rules) {
	r.Items, r.Values = appendPairs(r.Items[:0], r.Values[:0], row, overflow.Earlier, rules.Repeats)
	r.Times = row.AppendTimes(r.Times[:0])
	r.Earlier = r.Earlier[:0]
	for _, event := range overflow.AllEarlier(rules) {
		r.Earlier = append(r.Earlier, EarlierRating(event))
	}
	r.Revision, r.User = 0, ""
	if row.Len() > 0 {
		r.Revision, r.User = row.Revision(), id
	}
}

// appendPairs appends the item and the value of each of a user's pairs to slices that are empty.
func appendPairs(items []int32, values []float32, row rows.Row, earlier []history.Event, repeats history.Repeats) ([]int32, []float32) {
	items, values = row.AppendItems(items), row.AppendValues(values)
	if len(earlier) > 0 && repeats == history.Sum {
		for at, item := range items {
			values[at] = repeats.Value(values[at], rows.EventsOf(earlier, item))
		}
	}
	return items, values
}

// Ratings returns a copy of a user's current ratings.
func (s *Store) Ratings(user string) Ratings {
	v := s.tables.View()
	defer v.Close()
	var ratings Ratings
	id, row := v.Row(v.User([]byte(user)))
	ratings.read(id, row, row.Overflow(), s.tables.Rules())
	return ratings
}

// ReadUser is [Store.Ratings] by a user's number, as in [Store.ChangedUsers] and
// a [Snapshot]. It reuses the slices of into, and returns the id of a user who has ratings.
func (s *Store) ReadUser(user int32, into *Ratings) (id string) {
	v := s.tables.View()
	defer v.Close()
	id, row := v.Row(user)
	into.read(id, row, row.Overflow(), s.tables.Rules())
	return id
}

// Revision differs whenever a user's ratings or their times do. It is 0 while they have none.
func (s *Store) Revision(user string) uint64 {
	v := s.tables.View()
	defer v.Close()
	_, row := v.Row(v.User([]byte(user)))
	return row.Revision()
}

// LatestRevision rises by one for each event stored and each pair erased. It takes no lock.
// Revisions start again when a store is opened.
func (s *Store) LatestRevision() uint64 { return s.tables.Revision() }

// ChangedUsers returns the numbers of the users whose ratings changed after a
// revision, each once, and the revision to ask from next. From revision 0 that
// is every user. Its cost is in proportion to the changes, or to the users if
// there were over 65,536.
//
// A compaction may renumber the users. Then every number counts as changed,
// those that are now unused too.
func (s *Store) ChangedUsers(since uint64) (users []int32, revision uint64) {
	v := s.tables.View()
	defer v.Close()
	return v.ChangedUsers(since)
}

// User is a user who has ratings.
type User struct {
	ID      string `json:"user"`
	Ratings int    `json:"ratings"`
}

// Users returns up to n users from a cursor on, and the next cursor, or 0 at the end.
func (s *Store) Users(cursor, n int) (users []User, next int) {
	v := s.tables.View()
	defer v.Close()
	for number := max(cursor, 0); number < v.Users(); number++ {
		id, row := v.Row(int32(number))
		if id == "" {
			continue
		}
		if len(users) == n {
			return users, number
		}
		users = append(users, User{ID: id, Ratings: row.Len()})
	}
	return users, 0
}

// ItemIDs returns the ids by number. Numbers last until Close. The slice must not be changed.
func (s *Store) ItemIDs() []string {
	v := s.tables.View()
	defer v.Close()
	return v.ItemIDs()
}

// Item is what the ratings say about an item.
type Item struct {
	Number int32 // -1 if the store has never seen it
	Count  int
	Mean   float64
}

func itemOf(v tables.View, number int32) Item {
	total := v.ItemTotal(number)
	if total.Count == 0 {
		return Item{Number: number}
	}
	return Item{Number: number, Count: int(total.Count), Mean: total.Sum / float64(total.Count)}
}

// Item looks an item up.
func (s *Store) Item(id string) Item {
	v := s.tables.View()
	defer v.Close()
	return itemOf(v, v.Item([]byte(id)))
}

// RatedItems returns every item that has a rating.
func (s *Store) RatedItems() []Item {
	v := s.tables.View()
	defer v.Close()
	items := make([]Item, 0, v.Counts().Items)
	for number := range v.ItemIDs() {
		item := itemOf(v, int32(number))
		if item.Count > 0 {
			items = append(items, item)
		}
	}
	return items
}

// Description is what item events have said about an item. It must not be changed.
type Description struct {
	Title      string
	Categories []string
	Hidden     bool           // it is on no list, as an event has hidden or delisted it
	Attributes map[string]any // as encoding/json decodes them, but a whole number from 2^53 on is a json.Number
	Expires    int64          // Unix nanoseconds; 0 for never
	Deleted    bool           // the item was deleted, and has had no event since
	Delisted   bool           // its source has dropped it, and nothing has described it since
	Revived    int64          // the time of its deletion, if it has been rated since but not described; otherwise 0
	Starts     int64          // Unix nanoseconds before which it is on no list; 0 for none
}

// Description returns nil for an item that has none. It takes no lock.
func (s *Store) Description(item int32) *Description {
	return (*Description)(s.tables.Description(item))
}

// Described returns a number that changes whenever any Description does.
func (s *Store) Described() uint64 { return s.tables.CatalogRevision() }

// Redescribed returns the items whose descriptions have changed since Described had a value, perhaps
// with repeats, and its value now. If there were over 4,096 changes, it cannot tell which, and known is false.
func (s *Store) Redescribed(since uint64) (items []int32, described uint64, known bool) {
	v := s.tables.View()
	defer v.Close()
	return v.Catalog().Changed(since)
}
