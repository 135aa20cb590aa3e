package store

import (
	"slices"
	"sync"

	"fancl/internal/hugepages"
)

// applyRun is how many records are applied under one lock, so that readers never wait long.
const applyRun = 128

// groupSize is how many records are worth sorting at once.
func groupSize(users int) int { return min(max(8*users, 1<<16), 1<<22) }

// replayer applies blocks to memory. Users do not affect each other, so it sorts
// their records by user first, which turns several cache misses for each record
// into several for each user.
type replayer struct {
	memory    *memory
	limit     int32 // above every number
	waiting   []userRecord
	deletions []record // those among waiting, in full

	// The buffers of the sort.
	sorted []userRecord
	starts []int32
}

// userRecord is a rating or a deletion, in 24 bytes with no pointer, to be quick to sort.
type userRecord struct {
	rating   pairEvent
	user     int32
	deletion int32 // which of replayer.deletions it is, counting from 1; 0 for a rating
}

func (r *userRecord) isRating() bool { return r.deletion == 0 }

// replayers keeps the buffers, which are large, from one commit to the next.
var replayers = sync.Pool{New: func() any { return new(replayer) }}

// newReplayer returns a replayer that refuses numbers from limit on. Release it when done.
func newReplayer(m *memory, limit int32) *replayer {
	r := replayers.Get().(*replayer)
	r.memory = m
	r.limit = limit
	return r
}

func (r *replayer) release() {
	r.reset()
	r.memory = nil
	replayers.Put(r)
}

func (r *replayer) reset() {
	clear(r.deletions) // they point into blocks
	r.deletions = r.deletions[:0]
	r.waiting = r.waiting[:0]
}

// replayAll applies blocks whose numbers are below limit.
func (m *memory) replayAll(blocks [][]byte, limit int32) error {
	r := newReplayer(m, limit)
	defer r.release()
	for _, block := range blocks {
		if err := r.add(block); err != nil {
			return err
		}
	}
	return r.flush()
}

// add applies at once what touches no user's ratings. The rest may wait until flush.
func (r *replayer) add(block []byte) error {
	var buffer [applyRun]record
	reader := blockReader{rest: block}
	for len(reader.rest) > 0 {
		records, err := reader.read(buffer[:])
		if err != nil {
			return err
		}
		if err := r.addRecords(records); err != nil {
			return err
		}
	}
	if len(r.waiting) >= groupSize(r.userCount()) {
		return r.applyWaiting()
	}
	return nil
}

func (r *replayer) addRecords(records []record) error {
	for len(records) > 0 {
		shared, rest := r.setAside(records)
		if err := r.memory.applyShared(shared, r.limit); err != nil {
			return err
		}
		if len(rest) == 0 {
			break
		}
		// A merge touches two users, so all that came before it must be applied first.
		if err := r.applyWaiting(); err != nil {
			return err
		}
		if err := r.memory.applyShared(rest[:1], r.limit); err != nil {
			return err
		}
		records = rest[1:]
	}
	return nil
}

// setAside moves the records of users to waiting, and returns the others. It
// stops at a merge, with which rest then starts.
func (r *replayer) setAside(records []record) (shared, rest []record) {
	shared = records[:0]
	r.waiting = hugepages.Grow(r.waiting, len(records))
	for i := range records {
		rec := &records[i]
		switch {
		case rec.kind == kindRating:
			rating := pairEvent{Item: rec.item, Value: rec.value, Time: rec.time}
			r.waiting = append(r.waiting, userRecord{user: rec.user, rating: rating})
		case rec.user != none && slices.Contains(deletionKinds, rec.kind):
			r.deletions = append(r.deletions, *rec)
			r.waiting = append(r.waiting, userRecord{user: rec.user, deletion: int32(len(r.deletions))})
		case isMerge(*rec):
			return shared, records[i:]
		default:
			shared = append(shared, *rec)
		}
	}
	return shared, nil
}

// flush applies all that waits.
func (r *replayer) flush() error {
	if err := r.applyWaiting(); err != nil {
		return err
	}
	r.memory.eraseDeletedItems()
	return nil
}

func (r *replayer) applyWaiting() error {
	defer r.reset()
	records, err := r.sortByUser()
	if err != nil {
		return err
	}
	for run := range slices.Chunk(records, applyRun) {
		if err := r.memory.applyToUsers(run, r.deletions); err != nil {
			return err
		}
	}
	return nil
}

// sortByUser is a stable counting sort. With few records for each user it would not pay.
func (r *replayer) sortByUser() ([]userRecord, error) {
	users := r.userCount()
	if len(r.waiting) < users/2 {
		return r.waiting, nil
	}
	r.starts = slices.Grow(r.starts[:0], users+1)[:users+1]
	clear(r.starts)
	for i := range r.waiting {
		user := r.waiting[i].user
		if user < 0 || int(user) >= users {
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

func (r *replayer) userCount() int {
	r.memory.mu.RLock()
	defer r.memory.mu.RUnlock()
	return len(r.memory.rows)
}
