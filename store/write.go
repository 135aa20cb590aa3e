package store

import (
	"fmt"
	"sync"
	"sync/atomic"

	"fancl/store/internal/blocklog"
	"fancl/store/internal/replay"
	"fancl/store/internal/tables"
)

// Batch is events, and what must be stored along with them.
type Batch struct {
	Events  []Event
	Rejects []Reject
	Source  *Source // if not nil, replaces the stored one

	ItemsSource *Source    // the same, for a second topic that describes items
	List        *EventList // if not nil, more events, which follow Events

	forgotten []Event // those of Store.Forget
}

func (b *Batch) size() int {
	size := len(b.Events) + len(b.forgotten)
	if b.List != nil {
		size += b.List.Len()
	}
	return size
}

// firstInvalid returns the place in the batch of the first event that is not valid, if there is one.
func (b *Batch) firstInvalid() (place int, found bool) {
	for _, events := range [][]Event{b.Events, b.forgotten} {
		for i := range events {
			event := &events[i]
			if !event.isValidRating() && !event.valid() {
				return i, true
			}
		}
	}
	if b.List == nil || len(b.List.others) == 0 {
		return 0, false
	}
	for i, entry := range b.List.entries {
		if !entry.isRating() && !b.List.others[entry.other].valid() {
			return len(b.Events) + i, true
		}
	}
	return 0, false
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
	for _, batch := range batches {
		place, found := batch.firstInvalid()
		if found {
			return nil, fmt.Errorf("store: event %d needs ids of 1 to %d bytes, a finite rating, Details and a Shown within their limits, "+
				"a Reach that suits its Op, and a Change that JSON can hold if it describes an item", place, MaxIDBytes)
		}
	}
	return s.log.append(batches)
}

// Flush starts showing readers all that was appended. It does not wait.
func (s *Store) Flush() { s.log.background.Flush() }

// committer appends batches to the file, and has them applied to the tables.
type committer struct {
	disk       *disk
	background *replay.Background
	state      atomic.Pointer[state] // as last committed

	mu      sync.Mutex // held for a commit; guards encoder and the outcomes of writes
	encoder encoder

	queueMu sync.Mutex
	queue   []*queuedWrite // the writes that wait for the next commit
}

// queuedWrite is one call of Append.
type queuedWrite struct {
	batches []Batch

	done    bool
	err     error
	visible <-chan struct{}
}

// newCommitter takes tables that have applied all blocks of a state, and their count of changes.
func newCommitter(d *disk, t *tables.Tables, st *state, changes int64) *committer {
	c := &committer{
		disk:       d,
		background: replay.NewBackground(t, replay.Progress{Blocks: st.Blocks, Changes: changes}),
		encoder:    newEncoder(t),
	}
	c.state.Store(st)
	return c
}

// pause holds off commits until resume is called. It returns once the tables have applied all of the file.
func (c *committer) pause() (resume func()) {
	c.mu.Lock()
	<-c.background.Flush()
	return c.mu.Unlock
}

// append commits the batches along with all others that are waiting.
func (c *committer) append(batches []Batch) (visible <-chan struct{}, err error) {
	own := &queuedWrite{batches: batches}
	c.queueMu.Lock()
	c.queue = append(c.queue, own)
	c.queueMu.Unlock()

	c.mu.Lock()
	defer c.mu.Unlock()
	if !own.done { // the commit before may have taken it along
		c.commitQueue()
	}
	return own.visible, own.err
}

func (c *committer) commitQueue() {
	c.queueMu.Lock()
	writes := c.queue
	c.queue = nil
	c.queueMu.Unlock()

	var batches []Batch
	for _, write := range writes {
		batches = append(batches, write.batches...)
	}
	visible, err := c.commit(batches)
	for _, write := range writes {
		write.done = true
		write.visible = visible
		write.err = err
	}
}

// commit stores the batches and the new state in one transaction. The caller holds mu.
func (c *committer) commit(batches []Batch) (visible <-chan struct{}, err error) {
	next := *c.state.Load()
	progress := c.background.Progress()
	next.Changes, next.ChangesAt = progress.Changes, progress.Blocks
	var rejects []Reject
	for _, batch := range batches {
		c.encoder.encode(&batch)
		next.Events += int64(batch.size())
		rejects = append(rejects, batch.Rejects...)
		if batch.Source != nil {
			next.Source = batch.Source.clone()
		}
		if batch.ItemsSource != nil {
			next.ItemsSource = batch.ItemsSource.clone()
		}
	}
	blocks, records := c.encoder.take()
	next.Records += int64(records.Len())
	latest, latestUse := records.Latest()
	next.Latest = max(next.Latest, latest)
	next.LatestUse = max(next.LatestUse, latestUse)
	next.Numbers = c.encoder.tables.Numbers()

	err = c.disk.Update(func(tx blocklog.Tx) error {
		if err := tx.Append(&next.Position, blocks); err != nil {
			return err
		}
		if err := putRejects(tx, &next, rejects); err != nil {
			return err
		}
		return tx.PutState(&next)
	})
	if err := c.disk.wrote(err); err != nil {
		c.encoder.rolledBack()
		return c.background.Flush(), err
	}
	c.encoder.committed()
	c.state.Store(&next)
	c.encoder.tables.ExpireShowings(next.shownHorizon())
	return c.background.Add(records, next.Blocks), nil
}
