package rank

import (
	"sync"

	"fancl/internal/support/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/itemset"
	"fancl/model/internal/neighbors"
)

// workspace is the buffers of one list. Its tables outlast the list, as a user
// who has just been read is ranked next, most often with the same workspace.
type workspace struct {
	scratch     factor.Scratch
	tables      tableSums
	summed      *User       // if not nil, tables has this user's scores of every item
	sieve       sieve       // of the items whose scores are summed, if not of all
	own         itemset.Set // one more than each item's place in User.own
	together    itemset.Set // the items that Together proposes
	pool        pool
	tops        [Own]best.Collector[best.Entry] // by source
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

// start readies w for a user with up to so many items.
func (w *workspace) start(ownItems int) {
	const leastRoom = 256 // most questions are about other items, which an emptier table answers sooner
	w.own.Reset(leastRoom + ownItems)
	w.pool.reset()
}

// resume leaves w as newUser did for u.
func (w *workspace) resume(u *User) {
	w.start(len(u.own))
	for i := range u.own {
		w.own.Add(u.own[i].item)
	}
}

func (w *workspace) had(item int32) bool { return w.own.Number(item) != 0 }

// sumAll leaves the user's scores of every item in w.tables.
func (w *workspace) sumAll(s *Sources, u *User) {
	if w.summed == u {
		return
	}
	w.startAllSums(s, u)
	w.tables.addSeeds(s, u.latest)
	w.tables.addNearby(s, u.nearby)
	w.summed = u
}

// sumFor leaves the user's scores of at least the given items in w.tables.
func (w *workspace) sumFor(s *Sources, u *User, items []int32) {
	if w.summed == u {
		return
	}
	w.startSums(s, u, 2*len(items))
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

// startAllSums is startSums with the room that all items need, as a rule.
func (w *workspace) startAllSums(s *Sources, u *User) {
	const usualItems = 4095
	w.startSums(s, u, min(usualItems, neighbors.Kept*3*len(u.latest)))
}

// startSums empties w.tables, with room for so many items. It also asks memory for the rows of the user's seeds.
// The sums would wait for one cache line after another, while these reads overlap.
func (w *workspace) startSums(s *Sources, u *User, items int) {
	w.summed = nil
	w.tables.reset(items)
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
