package store

import (
	"fmt"
	"sync"

	bolt "go.etcd.io/bbolt"
)

// Batch is events, and what must be stored along with them.
type Batch struct {
	Events  []Event
	Rejects []Reject
	Source  *Source // if not nil, replaces the stored one

	ItemsSource *Source    // the same, for a second topic that describes items
	List        *EventList // if not nil, more events, which follow Events
}

func (b *Batch) size() int {
	if b.List == nil {
		return len(b.Events)
	}
	return len(b.Events) + b.List.Len()
}

// Write stores the batches in one transaction, and returns once they are on disk
// and readers see them. Writers that wait at the same time share one fsync.
func (s *Store) Write(batches ...Batch) error {
	visible, err := s.Append(batches...)
	if err != nil {
		return err
	}
	s.Flush()
	<-visible
	return nil
}

// Append is Write, but returns as soon as the batches are on disk, with a channel
// that is closed once readers see them. That takes up to a second without a
// [Store.Flush], which lets a backlog go faster.
func (s *Store) Append(batches ...Batch) (visible <-chan struct{}, err error) {
	if err := validate(batches); err != nil {
		return nil, err
	}
	own := &queuedWrite{batches: batches}
	s.queue.add(own)

	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	if !own.done { // or the writer before this one took it along
		s.commitGroup(s.queue.takeAll())
	}
	return own.visible, own.err
}

// Flush starts showing readers all that was appended. It does not wait.
func (s *Store) Flush() { s.catchUp.flush() }

func validate(batches []Batch) error {
	for _, batch := range batches {
		if i := batch.firstInvalid(); i != none {
			return fmt.Errorf("store: event %d needs ids of 1 to %d bytes, a finite rating, "+
				"a Reach that suits its Op, and a Change that JSON can hold if it describes an item", i, MaxIDBytes)
		}
	}
	return nil
}

// firstInvalid returns an event's place in the batch, or none.
func (b *Batch) firstInvalid() int {
	for i := range b.Events {
		if event := &b.Events[i]; !event.isValidRating() && !event.valid() {
			return i
		}
	}
	if b.List == nil || len(b.List.others) == 0 {
		return none
	}
	for i, entry := range b.List.entries {
		if !entry.isRating() && !b.List.others[entry.other].valid() {
			return len(b.Events) + i
		}
	}
	return none
}

// queuedWrite is one call of Append. Store.writeMu guards its outcome.
type queuedWrite struct {
	batches []Batch

	done    bool
	err     error
	visible <-chan struct{}
}

// writeQueue gathers the writes that arrive during a commit, for the next one.
type writeQueue struct {
	mu     sync.Mutex
	writes []*queuedWrite
}

func (q *writeQueue) add(write *queuedWrite) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.writes = append(q.writes, write)
}

func (q *writeQueue) takeAll() []*queuedWrite {
	q.mu.Lock()
	defer q.mu.Unlock()
	writes := q.writes
	q.writes = nil
	return writes
}

func (s *Store) commitGroup(group []*queuedWrite) {
	var batches []Batch
	for _, write := range group {
		batches = append(batches, write.batches...)
	}
	err := s.commit(batches)
	for _, write := range group {
		write.done = true
		write.err = err
		write.visible = s.catchUp.latest
	}
}

// commit stores the batches and the new state in one transaction. The caller holds writeMu.
func (s *Store) commit(batches []Batch) error {
	next := *s.state.Load()
	next.Changes, next.ChangesAt = s.catchUp.progress()
	var rejects []Reject
	for _, batch := range batches {
		s.encoder.encode(&batch)
		next.Events += int64(batch.size())
		rejects = append(rejects, batch.Rejects...)
		if batch.Source != nil {
			next.Source = batch.Source.clone()
		}
		if batch.ItemsSource != nil {
			next.ItemsSource = batch.ItemsSource.clone()
		}
	}
	blocks, records := s.encoder.take()
	next.Records += int64(records.size())
	next.Numbers = s.memory.numbers()

	err := s.update(func(tx *bolt.Tx) error {
		if err := putBlocks(tx, &next, blocks); err != nil {
			return err
		}
		if err := putRejects(tx, &next, rejects); err != nil {
			return err
		}
		return putState(tx, &next)
	})
	if err != nil {
		s.encoder.rolledBack()
		return err
	}
	s.encoder.committed()
	s.state.Store(&next)
	s.catchUp.add(records, next.Blocks)
	return nil
}
