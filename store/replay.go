package store

import (
	"slices"
	"sync"
)

// applyRun is about how many records are applied under one lock, so that readers never wait long.
const applyRun = 256

// replayer applies records to memory. Users do not affect each other, so ratings
// wait in a queue until there are many, or until a record needs them in place.
type replayer struct {
	memory *memory
	limit  int32 // above every number
	queue  *ratingQueue

	users, items int32 // memory has the numbers below these, and perhaps more by now
	locked       bool  // whether the replayer holds memory's lock
	work         int   // records applied since it took the lock
}

// queues keeps the buffers, which are large, from one commit to the next.
var queues = sync.Pool{New: func() any { return new(ratingQueue) }}

// newReplayer returns a replayer that refuses numbers from limit on. Release it when done.
func newReplayer(m *memory, limit int32) *replayer {
	return &replayer{memory: m, limit: limit, queue: queues.Get().(*ratingQueue)}
}

func (r *replayer) release() {
	r.unlock()
	if r.queue.ratings == 0 {
		queues.Put(r.queue)
	}
}

// lock takes memory's lock for so many records. It keeps the lock from one call to the next for a while.
func (r *replayer) lock(records int) {
	if r.work >= applyRun {
		r.unlock()
	}
	if !r.locked {
		r.memory.mu.Lock()
		r.locked = true
	}
	r.work += records
}

func (r *replayer) unlock() {
	if r.locked {
		r.memory.journal.publish()
		r.memory.mu.Unlock()
		r.locked = false
	}
	r.work = 0
}

// add applies a block, but for the ratings that may wait until flush.
func (r *replayer) add(block []byte) error {
	defer r.unlock()
	var buffer [applyRun]userEvent
	var rec record
	reader := blockReader{rest: block}
	for len(reader.rest) > 0 {
		if ratings := reader.readUsual(buffer[:], r.users, r.items); len(ratings) > 0 {
			r.enqueue(ratings)
			continue
		}
		if err := reader.readAny(&rec); err != nil {
			return err
		}
		if !r.addRecord(&rec) {
			return errBadRecord
		}
	}
	r.applyShare()
	return nil
}

// addList is add for the records of a commit.
func (r *replayer) addList(list *recordList) error {
	defer r.unlock()
	queued := 0
	for i := range list.others {
		other := &list.others[i]
		r.enqueue(list.ratings[queued:other.ratingsBefore])
		queued = other.ratingsBefore
		if !r.apply(&other.record) {
			return errBadRecord
		}
	}
	r.enqueue(list.ratings[queued:])
	r.applyShare()
	return nil
}

// addRecord takes any record, and reports whether it is sound.
func (r *replayer) addRecord(rec *record) bool {
	if rec.kind == kindRating && uint32(rec.user) < uint32(r.users) && uint32(rec.item) < uint32(r.items) {
		r.enqueue([]userEvent{{user: rec.user, event: rec.event()}})
		return true
	}
	return r.apply(rec)
}

// enqueue needs no lock, and lets go of one that has been held for long.
func (r *replayer) enqueue(ratings []userEvent) {
	r.work += len(ratings)
	if r.work >= applyRun {
		r.unlock()
	}
	r.queue.add(ratings)
}

// apply takes any record, and reports whether it is sound.
func (r *replayer) apply(rec *record) bool {
	switch {
	case isMerge(rec): // it touches two users
		r.applyQueue()
	case rec.user != none && slices.Contains(deletionKinds, rec.kind):
		r.applySegment(rec.user / segmentUsers)
	}
	m := r.memory
	r.lock(1)
	if rec.kind == kindRating && m.hasUser(rec.user) && m.hasItem(rec.item) {
		r.queue.add([]userEvent{{user: rec.user, event: rec.event()}})
	} else if max(rec.user, rec.item) >= r.limit || !m.apply(rec) {
		return false
	}
	r.users, r.items = int32(m.rows.users), int32(len(m.totals))
	return true
}

// flush applies all that waits.
func (r *replayer) flush() {
	r.applyQueue()
	r.unlock()
	r.memory.eraseDeletedItems()
}

func (r *replayer) applyQueue() { r.applyDownTo(0) }

// applyShare applies about as many ratings as have come, once the queue is long enough. That spreads the work evenly.
func (r *replayer) applyShare() { r.applyDownTo(r.queue.usualLength()) }

// applyDownTo takes the segments in turn, so that each has about twice the mean when its turn comes.
func (r *replayer) applyDownTo(ratings int) {
	for r.queue.ratings > ratings {
		r.applySegment(r.queue.nextSegment())
	}
}

func (r *replayer) applySegment(segment int32) {
	if r.queue.waiting(segment) > applyRun {
		r.unlock() // the sort needs no lock
	}
	for runs := range slices.Chunk(r.queue.take(segment), prefetchRuns) {
		r.lock(0)
		r.memory.prefetch(runs)
		for _, run := range runs {
			for events := range slices.Chunk(run.events, applyRun) {
				r.lock(len(events))
				r.memory.rateAll(run.user, events)
			}
		}
	}
}
