package store

import (
	"math"
	"slices"
	"sync"

	"fancl/internal/hugepages"
)

// applyRun is how many records are applied under one lock, so that readers never wait long.
const applyRun = 128

// replayer applies blocks to memory. Users do not affect each other, so it sorts
// their records by user first, which turns several cache misses for each record
// into several for each user.
type replayer struct {
	*memory
	limit   int32 // above every number
	waiting []userRecord
	sorted  []userRecord
	forgets []record
	starts  []int32
}

// userRecord is a rating, or with NaN the deletion forgets[item].
type userRecord struct {
	user, item int32
	value      float32
	time       int64
}

func (r *userRecord) isDeletion() bool { return r.value != r.value }

var replayers = sync.Pool{New: func() any { return new(replayer) }}

// groupSize is how many records are worth sorting at once.
func groupSize(users int) int { return min(max(8*users, 1<<16), 1<<22) }

// replay applies the blocks that next returns, until it returns nil.
func (m *memory) replay(limit int32, next func() ([]byte, error)) error {
	r := replayers.Get().(*replayer)
	r.memory, r.limit = m, limit
	defer func() {
		clear(r.forgets)
		r.memory, r.waiting, r.forgets = nil, r.waiting[:0], r.forgets[:0]
		replayers.Put(r)
	}()
	for {
		block, err := next()
		if err != nil {
			return err
		}
		if block == nil {
			return r.flush()
		}
		if err := r.take(block); err != nil {
			return err
		}
	}
}

func (r *replayer) userCount() int {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return len(r.rows)
}

// take applies at once what belongs to no user, and the definitions of ids.
func (r *replayer) take(block []byte) error {
	var buffer [applyRun]record
	for reader := (blockReader{rest: block}); len(reader.rest) > 0; {
		records, err := reader.read(buffer[:])
		if err != nil {
			return err
		}
		now := records[:0]
		r.waiting = hugepages.Grow(r.waiting, len(records))
		for i := range records {
			switch rec := &records[i]; {
			case rec.kind == kindRating:
				r.waiting = append(r.waiting, userRecord{rec.user, rec.item, rec.value, rec.time})
			case rec.kind == kindForget && rec.user != none:
				r.waiting = append(r.waiting, userRecord{user: rec.user, item: int32(len(r.forgets)), value: float32(math.NaN())})
				r.forgets = append(r.forgets, *rec)
			default:
				now = append(now, *rec)
			}
		}
		if len(now) > 0 {
			if err := r.apply(now, r.limit); err != nil {
				return err
			}
		}
	}
	if len(r.waiting) >= groupSize(r.userCount()) {
		return r.flush()
	}
	return nil
}

// byUser is a stable counting sort. With few records for each user it would not pay.
func (r *replayer) byUser() ([]userRecord, error) {
	users := r.userCount()
	if len(r.waiting) < users/2 {
		return r.waiting, nil
	}
	r.starts = slices.Grow(r.starts[:0], users+1)[:users+1]
	clear(r.starts)
	for i := range r.waiting {
		user := r.waiting[i].user
		if uint(user) >= uint(users) {
			return nil, errBadRecord
		}
		r.starts[user+1]++
	}
	for user := range users {
		r.starts[user+1] += r.starts[user]
	}
	r.sorted = hugepages.Grow(r.sorted[:0], len(r.waiting))[:len(r.waiting)]
	for _, rec := range r.waiting {
		r.sorted[r.starts[rec.user]] = rec
		r.starts[rec.user]++
	}
	return r.sorted, nil
}

func (r *replayer) flush() error {
	records, err := r.byUser()
	for run := range slices.Chunk(records, applyRun) {
		if err = r.applyToUsers(run, r.forgets); err != nil {
			break
		}
	}
	clear(r.forgets)
	r.waiting, r.forgets = r.waiting[:0], r.forgets[:0]
	return err
}
