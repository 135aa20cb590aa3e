package store

import (
	"math"
	"slices"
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
	st := s.state.Load()
	stats := Stats{Events: st.Events, Rejected: st.Rejected, Bytes: s.bytes.Load()}
	if reason := s.paused.Load(); reason != nil {
		stats.Paused = *reason
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	stats.Ratings, stats.Users, stats.Items, stats.Changes = s.ratings, s.raters, s.ratedItems, s.changes
	if s.ratings > 0 {
		stats.Mean = s.sum / float64(s.ratings)
	}
	return stats
}

// Source returns a copy of how far Kafka has been read.
func (s *Store) Source() Source { return s.state.Load().Source.clone() }

// ItemsSource is Source for the topic of items.
func (s *Store) ItemsSource() Source { return s.state.Load().ItemsSource.clone() }

// Ratings are one user's, in no order. Items are numbered as in [Store.ItemIDs].
type Ratings struct {
	Items    []int32
	Values   []float32
	Times    []int64
	Revision uint64
	Earlier  []EarlierRating // by item, then by time; empty unless a pair has had several events
}

// EarlierRating is an event of a pair that a later one has replaced. A pair
// keeps its latest 32 events: the current rating, and up to 31 earlier ones.
type EarlierRating struct {
	Item  int32
	Value float32
	Time  int64
}

// Ratings returns a copy of a user's current ratings.
func (s *Store) Ratings(user string) Ratings {
	s.mu.RLock()
	defer s.mu.RUnlock()
	var ratings Ratings
	s.copyRatings(s.users.find([]byte(user)), &ratings)
	return ratings
}

// ReadUser is [Store.Ratings] by a user's number, as in [Store.ChangedUsers] and
// a [Snapshot]. It reuses the slices of into.
func (s *Store) ReadUser(user int32, into *Ratings) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	s.copyRatings(user, into)
}

func (m *memory) copyRatings(user int32, into *Ratings) {
	r := &row{}
	if uint(user) < uint(len(m.rows)) && m.rows[user].size > 0 {
		r = &m.rows[user]
	}
	into.Items = append(into.Items[:0], r.items()...)
	into.Values = append(into.Values[:0], r.values()...)
	into.Times = append(into.Times[:0], r.times()...)
	into.Earlier = into.Earlier[:0]
	into.Revision = r.revision
}

// Revision differs whenever a user's ratings or their times do. It is 0 while they have none.
func (s *Store) Revision(user string) uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if number := s.users.find([]byte(user)); number != none && s.rows[number].size > 0 {
		return s.rows[number].revision
	}
	return 0
}

// User is a user who has ratings.
type User struct {
	ID      string `json:"user"`
	Ratings int    `json:"ratings"`
}

// Users returns up to n users from a cursor on, and the next cursor, or 0 at the end.
func (s *Store) Users(cursor, n int) (users []User, next int) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for number := max(cursor, 0); number < len(s.rows); number++ {
		if size := s.rows[number].size; size > 0 {
			if len(users) == n {
				return users, number
			}
			users = append(users, User{s.users.ids[number], int(size)})
		}
	}
	return users, 0
}

// ItemIDs returns the ids by number. Numbers last until Close. The slice must not be changed.
func (s *Store) ItemIDs() []string {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.Clip(s.items.ids)
}

// Item is what the ratings say about an item.
type Item struct {
	Number int32 // -1 if the store has never seen it
	Count  int
	Mean   float64
}

func (s *Store) item(number int32) Item {
	if number == none || s.totals[number].count == 0 {
		return Item{Number: number}
	}
	total := s.totals[number]
	return Item{number, int(total.count), total.sum / float64(total.count)}
}

// Item looks an item up.
func (s *Store) Item(id string) Item {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.item(s.items.find([]byte(id)))
}

// RatedItems returns every item that has a rating.
func (s *Store) RatedItems() []Item {
	s.mu.RLock()
	defer s.mu.RUnlock()
	items := make([]Item, 0, s.ratedItems)
	for number, total := range s.totals {
		if total.count > 0 {
			items = append(items, s.item(int32(number)))
		}
	}
	return items
}

// Description is what item events have said about an item. It must not be changed.
type Description struct {
	Title      string
	Categories []string
	Hidden     bool
	times      [3]int64 // at which each was set
}

// change returns the fields that were ever set.
func (d *Description) change() *ItemChange {
	var c ItemChange
	if d.times[0] != math.MinInt64 {
		c.Title = &d.Title
	}
	if d.times[1] != math.MinInt64 {
		c.Categories = &d.Categories
	}
	if d.times[2] != math.MinInt64 {
		c.Hidden = &d.Hidden
	}
	return &c
}

// Description returns nil for an item that has none. It takes no lock.
func (s *Store) Description(item int32) *Description {
	if all := *s.descriptions.Load(); uint(item) < uint(len(all)) {
		return all[item].Load()
	}
	return nil
}

// Described differs whenever any Description does.
func (s *Store) Described() uint64 { return s.described.Load() }

// Snapshot is all ratings at one moment, by user. It must not be changed.
type Snapshot struct {
	Users, Items []string // some have no ratings
	Index        [][]int32
	Values       [][]float32
	Times        [][]int64
	Earlier      map[int32][]EarlierRating // by user, as in Ratings
	Ratings      int64
	Changes      int64 // as in Stats
}

// Snapshot copies no rating: a user's are copied only if they change later.
func (s *Store) Snapshot() *Snapshot {
	// Allocating is the slow part, so it comes before the lock.
	s.mu.RLock()
	room := len(s.rows) + len(s.rows)/16
	s.mu.RUnlock()
	out := &Snapshot{Index: make([][]int32, 0, room), Values: make([][]float32, 0, room), Times: make([][]int64, 0, room)}

	s.mu.RLock()
	defer s.mu.RUnlock()
	s.epoch.Add(1)
	out.Users, out.Items, out.Ratings, out.Changes = slices.Clip(s.users.ids), slices.Clip(s.items.ids), s.ratings, s.changes
	for number := range s.rows {
		r := &s.rows[number]
		out.Index, out.Values, out.Times = append(out.Index, r.items()), append(out.Values, r.values()), append(out.Times, r.times())
	}
	return out
}
