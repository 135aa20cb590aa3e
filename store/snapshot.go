package store

import (
	"runtime"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/rows"
)

// PackedSnapshot is all ratings at one moment, to be read a user at a time. It shares the
// store's memory, so it costs next to nothing. It is safe for concurrent use, and must not be changed.
type PackedSnapshot struct {
	Items   []string // by number; some have no ratings
	Ratings int64
	Changes int64 // as in Stats

	users ids.List
	rows  rows.Snapshot
	rules *history.Rules
}

// PackedSnapshot copies no user's latest events, unless they change later.
func (s *Store) PackedSnapshot() *PackedSnapshot {
	v := s.tables.View()
	defer v.Close()
	taken := v.Snapshot()
	return &PackedSnapshot{
		Items:   taken.Items,
		Ratings: taken.Counts.Pairs,
		Changes: taken.Counts.Changes,
		users:   taken.Users,
		rows:    taken.Rows,
		rules:   s.tables.Rules(),
	}
}

// Users returns a bound that is above every user's number. Some of those users have no ratings.
func (p *PackedSnapshot) Users() int { return p.rows.Users() }

// UserID returns the id of a user's number.
func (p *PackedSnapshot) UserID(user int32) string { return p.users.ID(user) }

// Count returns how many ratings a user has.
func (p *PackedSnapshot) Count(user int32) int { return p.rows.Row(user).Len() }

// Prefetch brings the start of some users' ratings into the cache. Before reading a few dozen
// users whose numbers lie far apart, it lets the CPU wait for them all at once.
func (p *PackedSnapshot) Prefetch(users []int32) {
	var sum byte
	for _, user := range users { // the headers come first, as they say where the ratings are
		sum += byte(p.Count(user))
	}
	for _, user := range users {
		sum += p.rows.Row(user).Prefetch()
	}
	runtime.KeepAlive(sum)
}

// ReadUser copies a user's ratings, and reuses the slices of into.
func (p *PackedSnapshot) ReadUser(user int32, into *Ratings) {
	into.read(p.UserID(user), p.rows.Row(user), p.rows.Overflow(user), p.rules)
}

// ReadValues is ReadUser for the items and the values alone. It reuses the given slices.
func (p *PackedSnapshot) ReadValues(user int32, items []int32, values []float32) ([]int32, []float32) {
	var earlier []history.Event
	if p.rules.Repeats == history.Sum { // no other rule needs them, and finding them may miss the cache
		earlier = p.rows.Earlier(user)
	}
	return appendPairs(items[:0], values[:0], p.rows.Row(user), earlier, p.rules.Repeats)
}

// ReadTimes returns the times of all a user's events, in no order. It reuses the given slice.
func (p *PackedSnapshot) ReadTimes(user int32, times []int64) []int64 {
	times = p.rows.Row(user).AppendTimes(times[:0])
	for _, event := range p.rows.Overflow(user).AllEarlier(p.rules) {
		times = append(times, event.Time)
	}
	return times
}

// Snapshot is all ratings at one moment, by user, as in [Ratings]. It must not be changed.
type Snapshot struct {
	Users, Items []string // some have no ratings
	Index        [][]int32
	Values       [][]float32
	Times        [][]int64
	Earlier      map[int32][]EarlierRating // of the users who have any
	Ratings      int64
	Changes      int64 // as in Stats
}

// Snapshot unpacks every event, into 16 bytes each and 88 for a user.
// [Store.PackedSnapshot] needs none of that. Neither holds up a write.
func (s *Store) Snapshot() *Snapshot { return s.PackedSnapshot().unpack() }

func (p *PackedSnapshot) unpack() *Snapshot {
	snapshot := &Snapshot{
		Users:   make([]string, p.Users()),
		Items:   p.Items,
		Index:   make([][]int32, p.Users()),
		Values:  make([][]float32, p.Users()),
		Times:   make([][]int64, p.Users()),
		Ratings: p.Ratings,
		Changes: p.Changes,
	}
	items, values, times := make([]int32, p.Ratings), make([]float32, p.Ratings), make([]int64, p.Ratings)
	for user := range int32(p.Users()) {
		snapshot.Users[user] = p.UserID(user)
		n := p.Count(user)
		if n == 0 {
			continue
		}
		ratings := Ratings{Items: items[:0:n], Values: values[:0:n], Times: times[:0:n]}
		items, values, times = items[n:], values[n:], times[n:]
		p.ReadUser(user, &ratings)
		snapshot.Index[user], snapshot.Values[user], snapshot.Times[user] = ratings.Items, ratings.Values, ratings.Times
		if len(ratings.Earlier) == 0 {
			continue
		}
		if snapshot.Earlier == nil {
			snapshot.Earlier = map[int32][]EarlierRating{}
		}
		snapshot.Earlier[user] = ratings.Earlier
	}
	return snapshot
}
