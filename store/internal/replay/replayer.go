// Package replay applies the store's records to its tables: those of the file when it is opened, and those of each commit
// afterwards. Both take the same way, so a restart changes nothing. The package decides when each record is applied, and
// leaves what it does to package tables.
package replay

import (
	"sync"

	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/rows"
	"fancl/store/internal/tables"
)

// Replayer applies records in an order that gives the same result as their own. Users do not affect
// each other, so ratings wait in a queue until there are many, or until another record needs them in place.
type Replayer struct {
	writer *tables.Writer
	queue  *queue
	limit  int32 // a record that defines this number or a higher one is malformed

	users, items int32 // the tables have the numbers below these, and perhaps more by now
}

// spareQueues keeps the buffers, which are large, from one commit to the next.
var spareQueues = sync.Pool{New: func() any { return new(queue) }}

// New returns a replayer that refuses numbers from limit on. Release it when done.
func New(t *tables.Tables, limit int32) *Replayer {
	return &Replayer{writer: t.NewWriter(), limit: limit, queue: spareQueues.Get().(*queue)}
}

// Release frees the replayer's buffers. It does not flush.
func (r *Replayer) Release() {
	r.writer.Unlock()
	if r.queue.ratings == 0 {
		spareQueues.Put(r.queue)
	}
}

// AddBlock applies a block. Some of its ratings may wait until Flush.
func (r *Replayer) AddBlock(block []byte) error {
	defer r.writer.Unlock()
	var buffer [tables.LockedRecords]record.Rating
	var rec record.Record
	for reader := record.NewReader(block); reader.More(); {
		ratings := reader.ReadRatings(buffer[:], r.users, r.items)
		if len(ratings) > 0 {
			r.enqueue(ratings)
			continue
		}
		if err := reader.Read(&rec); err != nil {
			return err
		}
		if !r.add(&rec) {
			return record.ErrMalformed
		}
	}
	r.applyDownTo(r.queue.idealLength())
	return nil
}

// addList is AddBlock for the records of a commit.
func (r *Replayer) addList(list *record.List) error {
	defer r.writer.Unlock()
	queued := 0
	for i := range list.Others {
		other := &list.Others[i]
		r.enqueue(list.Ratings[queued:other.RatingsBefore])
		queued = other.RatingsBefore
		if !r.add(&other.Record) {
			return record.ErrMalformed
		}
	}
	r.enqueue(list.Ratings[queued:])
	r.applyDownTo(r.queue.idealLength())
	return nil
}

func (r *Replayer) enqueue(ratings []record.Rating) {
	r.writer.Spend(len(ratings))
	r.queue.add(ratings)
}

// add takes a record of any kind, and reports whether it is valid.
func (r *Replayer) add(rec *record.Record) bool {
	switch rec.Kind {
	case record.KindRating:
		return r.addRating(rec.Rating())
	case record.KindMerge, record.KindMergeAhead, record.KindMergeDone:
		r.applyDownTo(0) // a merge touches other users than its own
	case record.KindDetailed, record.KindDelete, record.KindDeleteAhead, record.KindDeleteExact, record.KindForget:
		if rec.User != ids.None {
			r.applySegment(rec.User / rows.SegmentUsers)
		}
	case record.KindUser, record.KindItem:
		if max(rec.User, rec.Item) >= r.limit {
			return false
		}
	case record.KindShown: // no rating affects it
	case record.KindDeleteItem, record.KindTitle, record.KindCategories, record.KindHidden, record.KindAttributes, record.KindExpires:
		// These give the same result before the waiting ratings as after them.
	}
	if !r.writer.Apply(rec) {
		return false
	}
	r.users, r.items = r.writer.Numbers()
	return true
}

func (r *Replayer) addRating(rating record.Rating) bool {
	if rating.User >= r.users || rating.Event.Item >= r.items {
		r.users, r.items = r.writer.Numbers()
	}
	if uint32(rating.User) >= uint32(r.users) || uint32(rating.Event.Item) >= uint32(r.items) {
		return false
	}
	r.enqueue([]record.Rating{rating})
	return true
}

// Flush applies all that waits, and returns the tables' count of changes.
func (r *Replayer) Flush() (changes int64) {
	r.applyDownTo(0)
	r.writer.EraseDeletedItems()
	r.writer.Unlock()
	return r.writer.Changes()
}

// FlushAs is Flush where the count of changes is known, because the records do not add up to it.
func (r *Replayer) FlushAs(changes int64) {
	r.Flush()
	r.writer.SetChanges(changes)
	r.writer.Unlock()
}

// applyDownTo applies ratings until the queue has no more than so many. Holding the queue at a steady length spreads the
// work evenly. The segments take turns, so each has about twice the mean count of ratings when its turn comes.
func (r *Replayer) applyDownTo(ratings int) {
	for r.queue.ratings > ratings {
		r.applySegment(r.queue.nextSegment())
	}
}

func (r *Replayer) applySegment(segment int32) {
	if r.queue.waiting(segment) > tables.LockedRecords {
		r.writer.Unlock() // sorting them needs no lock
	}
	r.writer.Rate(r.queue.take(segment))
}
