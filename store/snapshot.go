package store

import "slices"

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

// Snapshot copies no user's latest events, unless they change later.
func (s *Store) Snapshot() *Snapshot {
	snapshot := s.memory.snapshot()
	if s.memory.repeats == SumRepeats {
		for user, earlier := range snapshot.Earlier {
			snapshot.Values[user] = slices.Clone(snapshot.Values[user])
			addEarlier(snapshot.Index[user], snapshot.Values[user], earlier)
		}
	}
	return snapshot
}

// userChunk is a chunk of a user's history.
type userChunk struct {
	user   int32
	events []pairEvent
}

// snapshot returns the events as they are, with no sums.
func (m *memory) snapshot() *Snapshot {
	// Allocating is the slow part, so it comes before the lock.
	m.mu.RLock()
	room := len(m.rows) + len(m.rows)/16
	m.mu.RUnlock()
	snapshot := &Snapshot{
		Index:  make([][]int32, 0, room),
		Values: make([][]float32, 0, room),
		Times:  make([][]int64, 0, room),
	}
	snapshot.Earlier = joinChunks(m.share(snapshot))
	return snapshot
}

// share points a snapshot at the rows, and returns the chunks of their histories.
func (m *memory) share(snapshot *Snapshot) (chunks []userChunk) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	m.epoch.Add(1)
	snapshot.Users = slices.Clip(m.users.ids)
	snapshot.Items = slices.Clip(m.items.ids)
	snapshot.Ratings = m.ratings
	snapshot.Changes = m.changes
	for user := range m.rows {
		r := &m.rows[user]
		snapshot.Index = append(snapshot.Index, r.items())
		snapshot.Values = append(snapshot.Values, r.values())
		snapshot.Times = append(snapshot.Times, r.times())
		for _, chunk := range r.historyChunks() {
			chunks = append(chunks, userChunk{user: int32(user), events: chunk.events})
		}
	}
	return chunks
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
