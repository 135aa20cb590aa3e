package rank

import (
	"sync"

	"fancl/model/internal/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/neighbors"
)

// workspace is the buffers of one list. Between lists, its arrays by item are zero, but for those of
// tables: a user who has just been read is ranked next, most often with the same workspace.
type workspace struct {
	scratch     factor.Scratch
	tables      tableSums
	summed      *User   // if not nil, tables has this user's scores of every item
	sieve       sieve   // of the items whose scores are summed, if not of all
	ownPlaces   []int32 // by item: one more than its place in User.own, or 0
	pool        pool
	tops        [Own]best.Collector // by source
	features    matrix
	activations activations
	known       []int32 // the pool's items, with new ones replaced by one that the factors have
	row         sparseRow
	fetched     int32 // only keeps the compiler from dropping the reads of fetch
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// sparseRow is some items, each with a value.
type sparseRow struct {
	items  []int32
	values []float32
}

func (r *sparseRow) reset() {
	r.items = r.items[:0]
	r.values = r.values[:0]
}

func (r *sparseRow) add(item int32, value float32) {
	r.items = append(r.items, item)
	r.values = append(r.values, value)
}

// markOwn sets w up for a user, until release.
func (w *workspace) markOwn(u *User) {
	for place := range u.own {
		w.mark(u.own[place].item, place)
	}
}

func (w *workspace) mark(item int32, place int) {
	if int(item) >= len(w.ownPlaces) {
		w.ownPlaces = grown(w.ownPlaces, item)
	}
	w.ownPlaces[item] = int32(place + 1)
}

func (w *workspace) had(item int32) bool {
	return int(item) < len(w.ownPlaces) && w.ownPlaces[item] != 0
}

// sumAll leaves the user's scores of every item in w.tables.
func (w *workspace) sumAll(s *Sources, u *User) {
	if w.summed == u {
		return
	}
	w.startSums(s, u)
	w.tables.addSeeds(s, u.latest)
	w.tables.addNearby(s, u.nearby)
	w.summed = u
}

// sumFor leaves the user's scores of at least the given items in w.tables.
func (w *workspace) sumFor(s *Sources, u *User, items []int32) {
	if w.summed == u {
		return
	}
	w.startSums(s, u)
	w.tables.reserve(len(s.Counts), len(items))
	for _, item := range items {
		if s.knows(item) {
			w.tables.touch(item)
		}
	}
	w.sieve.set(items, 1)
	w.tables.sieve = &w.sieve
	w.tables.addSeeds(s, u.latest)
	w.tables.addNearby(s, u.nearby)
	w.tables.sieve = nil
	w.sieve.set(items, 0)
}

// startSums empties w.tables, and asks memory for the rows of the user's seeds.
// The sums would wait for one cache line after another, while these reads overlap.
func (w *workspace) startSums(s *Sources, u *User) {
	w.summed = nil
	w.tables.clear()
	for i := range u.latest {
		w.fetched += fetch(s.Tables.Together.Row(u.latest[i].item))
		if u.latest[i].weights[tableSoon] != 0 {
			w.fetched += fetch(s.Tables.Follows.Row(u.latest[i].item))
		}
	}
	for i := range u.nearby {
		w.fetched += fetch(s.Tables.Together.Row(u.nearby[i].item))
	}
}

// fetch reads each cache line of a row.
func fetch(row []neighbors.Neighbor) (sum int32) {
	const perLine = 8
	for i := 0; i < len(row); i += perLine {
		sum += row[i].Item
	}
	return sum
}

// release readies w for another user.
func (w *workspace) release(u *User) {
	for i := range u.own {
		w.ownPlaces[u.own[i].item] = 0
	}
	w.pool.clear()
}

// sieveSlots is few enough for the first cache, and enough for a pool to leave nearly all empty.
const sieveSlots = 1 << 14

// sieve lets some items through, and the few others that share a slot with one.
type sieve struct {
	open   [sieveSlots]uint8
	passed []neighbors.Neighbor
}

func (s *sieve) set(items []int32, open uint8) {
	for _, item := range items {
		s.open[uint32(item)%sieveSlots] = open
	}
}

// sift returns the neighbours that pass, which last until the next call. A nil sieve passes all.
func (s *sieve) sift(row []neighbors.Neighbor) []neighbors.Neighbor {
	if s == nil {
		return row
	}
	if len(s.passed) < len(row) {
		s.passed = make([]neighbors.Neighbor, len(row))
	}
	// Every neighbour is copied, so that the loop has no branch to mispredict.
	passed, count := s.passed, 0
	for _, neighbor := range row {
		passed[count] = neighbor
		count += int(s.open[uint32(neighbor.Item)%sieveSlots])
	}
	return passed[:count]
}
