package store

import "slices"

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
	committed := s.state.Load()
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	stats := Stats{
		Ratings:  m.ratings,
		Users:    m.raters,
		Items:    m.ratedItems,
		Events:   committed.Events,
		Rejected: committed.Rejected,
		Changes:  m.changes,
		Bytes:    s.bytes.Load(),
	}
	if m.ratings > 0 {
		stats.Mean = m.sum / float64(m.ratings)
	}
	if reason := s.paused.Load(); reason != nil {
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

// Ratings returns a copy of a user's current ratings.
func (s *Store) Ratings(user string) Ratings {
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	var ratings Ratings
	m.copyRatings(m.users.find([]byte(user)), &ratings)
	return ratings
}

// ReadUser is [Store.Ratings] by a user's number, as in [Store.ChangedUsers] and
// a [Snapshot]. It reuses the slices of into, and returns the id of a user who has ratings.
func (s *Store) ReadUser(user int32, into *Ratings) (id string) {
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	m.copyRatings(user, into)
	return into.User
}

// emptyRow is that of every user who has no ratings. It is only read.
var emptyRow = row{rowHeader: &rowHeader{}, segment: &segment{}}

// rowOf takes any number, and returns a row for reading.
func (m *memory) rowOf(user int32) row {
	if !m.hasUser(user) || m.rows.row(user).size == 0 {
		return emptyRow
	}
	return m.rows.row(user)
}

// read fills all but Earlier, which it empties.
func (ratings *Ratings) read(r row, id string) {
	ratings.Items = r.appendItems(ratings.Items[:0])
	ratings.Values = r.appendValues(ratings.Values[:0])
	ratings.Times = r.appendTimes(ratings.Times[:0])
	ratings.Earlier = ratings.Earlier[:0]
	ratings.Revision, ratings.User = 0, ""
	if r.size > 0 {
		ratings.Revision, ratings.User = r.revision, id
	}
}

func (m *memory) copyRatings(user int32, into *Ratings) {
	if !m.hasUser(user) {
		into.read(emptyRow, "")
		return
	}
	r := m.rows.row(user)
	into.read(r, m.users.id(user))
	for _, chunk := range r.historyChunks() {
		into.Earlier = append(into.Earlier, chunk.events...)
	}
	if m.repeats == SumRepeats {
		addEarlier(into.Items, into.Values, into.Earlier)
	}
}

// Revision differs whenever a user's ratings or their times do. It is 0 while they have none.
func (s *Store) Revision(user string) uint64 {
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.rowOf(m.users.find([]byte(user))).revision
}

// User is a user who has ratings.
type User struct {
	ID      string `json:"user"`
	Ratings int    `json:"ratings"`
}

// Users returns up to n users from a cursor on, and the next cursor, or 0 at the end.
func (s *Store) Users(cursor, n int) (users []User, next int) {
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	for number := max(cursor, 0); number < m.rows.users; number++ {
		size := m.rows.row(int32(number)).size
		if size == 0 {
			continue
		}
		if len(users) == n {
			return users, number
		}
		users = append(users, User{ID: m.users.id(int32(number)), Ratings: int(size)})
	}
	return users, 0
}

// ItemIDs returns the ids by number. Numbers last until Close. The slice must not be changed.
func (s *Store) ItemIDs() []string {
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	return slices.Clip(m.itemIDs)
}

// Item is what the ratings say about an item.
type Item struct {
	Number int32 // -1 if the store has never seen it
	Count  int
	Mean   float64
}

func (m *memory) item(number int32) Item {
	if number == none || m.totals[number].count == 0 {
		return Item{Number: number}
	}
	total := m.totals[number]
	return Item{Number: number, Count: int(total.count), Mean: total.sum / float64(total.count)}
}

// Item looks an item up.
func (s *Store) Item(id string) Item {
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.item(m.items.find([]byte(id)))
}

// RatedItems returns every item that has a rating.
func (s *Store) RatedItems() []Item {
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	items := make([]Item, 0, m.ratedItems)
	for number, total := range m.totals {
		if total.count > 0 {
			items = append(items, m.item(int32(number)))
		}
	}
	return items
}
