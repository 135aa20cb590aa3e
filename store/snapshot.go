package store

import (
	"runtime"
	"slices"
)

// PackedSnapshot is all ratings at one moment, to be read a user at a time. It shares the
// store's memory, so it costs next to nothing. It is safe for concurrent use, and must not be changed.
type PackedSnapshot struct {
	Items   []string // by number; some have no ratings
	Ratings int64
	Changes int64 // as in Stats

	users   idList
	rows    rowTable              // their extras are the store's, and not to be read
	earlier map[int32][]pairEvent // of the users who have any
	sums    bool                  // whether a pair's value is the sum of its events
}

// PackedSnapshot copies no user's latest events, unless they change later.
func (s *Store) PackedSnapshot() *PackedSnapshot {
	p := s.memory.snapshot()
	p.sums = s.memory.repeats == SumRepeats
	return p
}

// Users is above every user's number. Some of those users have no ratings.
func (p *PackedSnapshot) Users() int { return p.rows.users }

// UserID returns the id of a user's number.
func (p *PackedSnapshot) UserID(user int32) string { return p.users.id(user) }

// Count returns how many ratings a user has.
func (p *PackedSnapshot) Count(user int32) int { return int(p.rows.row(user).size) }

// Prefetch brings the start of some users' ratings into the cache. Before reading a few dozen
// users whose numbers lie far apart, it lets the CPU wait for them all at once.
func (p *PackedSnapshot) Prefetch(users []int32) {
	var sum byte
	for _, user := range users { // the headers first, as they say where the ratings are
		sum += byte(p.rows.row(user).size)
	}
	for _, user := range users {
		if r := p.rows.row(user); r.size > 0 {
			sum += r.segment.data[r.offset()+r.filterBytes()]
		}
	}
	runtime.KeepAlive(sum)
}

// ReadUser copies a user's ratings, and reuses the slices of into.
func (p *PackedSnapshot) ReadUser(user int32, into *Ratings) {
	into.read(p.rows.row(user), p.UserID(user))
	into.Earlier = append(into.Earlier, p.earlier[user]...)
	if p.sums {
		addEarlier(into.Items, into.Values, into.Earlier)
	}
}

// ReadValues is ReadUser for the items and the values alone. It reuses the given slices.
func (p *PackedSnapshot) ReadValues(user int32, items []int32, values []float32) ([]int32, []float32) {
	r := p.rows.row(user)
	items = r.appendItems(items[:0])
	values = r.appendValues(values[:0])
	if p.sums {
		addEarlier(items, values, p.earlier[user])
	}
	return items, values
}

// ReadTimes returns the times of all a user's events, in no order. It reuses the given slice.
func (p *PackedSnapshot) ReadTimes(user int32, times []int64) []int64 {
	times = p.rows.row(user).appendTimes(times[:0])
	for _, event := range p.earlier[user] {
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

// Snapshot unpacks every rating, into up to 16 bytes each and 88 for a user.
// [Store.PackedSnapshot] needs none of that. Neither holds up a write.
func (s *Store) Snapshot() *Snapshot { return s.PackedSnapshot().unpack() }

func (p *PackedSnapshot) unpack() *Snapshot {
	snapshot := &Snapshot{
		Users:   make([]string, p.Users()),
		Items:   p.Items,
		Index:   make([][]int32, p.Users()),
		Values:  make([][]float32, p.Users()),
		Times:   p.unpackTimes(),
		Earlier: p.earlier,
		Ratings: p.Ratings,
		Changes: p.Changes,
	}
	items, values := make([]int32, p.Ratings), make([]float32, p.Ratings)
	for user := range int32(p.Users()) {
		snapshot.Users[user] = p.UserID(user)
		r := p.rows.row(user)
		if r.size == 0 {
			continue
		}
		snapshot.Index[user] = r.appendItems(items[:0:r.size])
		snapshot.Values[user] = r.appendValues(values[:0:r.size])
		items, values = items[r.size:], values[r.size:]
		if p.sums {
			addEarlier(snapshot.Index[user], snapshot.Values[user], p.earlier[user])
		}
	}
	return snapshot
}

// unpackTimes lets users whose events all have one time, as from a file with no times, share an array.
func (p *PackedSnapshot) unpackTimes() [][]int64 {
	const slabTimes = 1 << 16
	times := make([][]int64, p.Users())
	var slab, same []int64
	for user := range int32(p.Users()) {
		r := p.rows.row(user)
		size, oneTime := int(r.size), r.packing.timeBytes == 0
		if size == 0 {
			continue
		}
		if oneTime && size <= len(same) && same[0] == r.base {
			times[user] = same[:size:size]
			continue
		}
		if len(slab) < size {
			slab = make([]int64, max(size, min(slabTimes, int(p.Ratings))))
		}
		times[user] = r.appendTimes(slab[:0:size])
		slab = slab[size:]
		if oneTime {
			same = times[user]
		}
	}
	return times
}

// userChunk is a chunk of a user's history.
type userChunk struct {
	user   int32
	events []pairEvent
}

// snapshot returns the events as they are, with no sums.
func (m *memory) snapshot() *PackedSnapshot {
	p, chunks := m.share()
	p.earlier = joinChunks(chunks)
	return p
}

// share returns a snapshot of the rows, and the chunks of their histories.
func (m *memory) share() (p *PackedSnapshot, chunks []userChunk) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	m.epoch.Add(1)
	for user, extras := range m.rows.allExtras() {
		for _, chunk := range extras.history.chunks {
			chunks = append(chunks, userChunk{user: user, events: chunk.events})
		}
	}
	return &PackedSnapshot{
		Items:   slices.Clip(m.itemIDs),
		Ratings: m.ratings,
		Changes: m.changes,
		users:   m.users.idList,
		rows:    rowTable{segments: slices.Clone(m.rows.segments), users: m.rows.users},
	}, chunks
}

// joinChunks copies only the histories that have several chunks.
func joinChunks(chunks []userChunk) map[int32][]EarlierRating {
	if len(chunks) == 0 {
		return nil
	}
	earlier := make(map[int32][]EarlierRating, len(chunks))
	for _, chunk := range chunks {
		if joined, ok := earlier[chunk.user]; ok {
			earlier[chunk.user] = append(joined, chunk.events...)
		} else {
			earlier[chunk.user] = slices.Clip(chunk.events)
		}
	}
	return earlier
}
