// Package store keeps events, Kafka offsets and models in one bbolt file, and
// the current ratings in memory. For each pair the latest event wins, and of two
// at one time the later to arrive. docs/storage.md describes the format.
package store

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"
)

// The errors that callers can tell apart.
var (
	ErrLocked      = errors.New("the data folder is in use")
	ErrDamaged     = errors.New("the store is damaged")
	ErrNewerFormat = errors.New("a newer fancl wrote this store")
	// ErrCannotWrite means that nothing of a write was stored, and that it may be tried again.
	ErrCannotWrite = errors.New("cannot write to the store")
)

// Store is safe for concurrent use.
type Store struct {
	*memory
	folder folder
	state  atomic.Pointer[state]
	bytes  atomic.Int64
	paused atomic.Pointer[string]

	// The locks, in the order in which they are taken.
	blobbing sync.Mutex   // for changing blobs, and all through a compaction
	writing  sync.Mutex   // for a commit; guards encoder
	swapping sync.RWMutex // guards db for those who hold neither of the above
	db       *bolt.DB
	encoder  encoder
	catchUp  catchUp
	retiring sync.WaitGroup

	queueing sync.Mutex
	queue    []*pending
}

// Source is how far a Kafka topic has been read.
type Source struct {
	Topic   string          `json:"topic"`
	ID      string          `json:"id,omitempty"`     // differs once the topic is re-created
	Offsets map[int32]int64 `json:"offsets"`          // the next to read, by partition
	Epochs  map[int32]int32 `json:"epochs,omitempty"` // the leader epoch of the last message read, by partition
	Gaps    []string        `json:"gaps,omitempty"`
	LastGap time.Time       `json:"last_gap,omitzero"`

	Tombstones int64 `json:"tombstones,omitempty"` // messages with a null value that were read
}

func (s Source) clone() Source {
	s.Offsets = maps.Clone(s.Offsets)
	s.Epochs = maps.Clone(s.Epochs)
	s.Gaps = slices.Clone(s.Gaps)
	return s
}

// Batch is events, and what must be stored along with them.
type Batch struct {
	Events  []Event
	Rejects []Reject
	Source  *Source // if not nil, replaces the stored one

	ItemsSource *Source // likewise, for the topic of items
}

type pending struct {
	batches []Batch
	done    bool
	err     error
	visible <-chan struct{}
}

// Write stores the batches in one transaction, and returns once they are on disk
// and readers see them. Writers that wait at the same time share one fsync.
func (s *Store) Write(batches ...Batch) error {
	visible, err := s.Append(batches...)
	if err == nil {
		s.Flush()
		<-visible
	}
	return err
}

// Append is Write, but returns as soon as the batches are on disk, with a channel
// that is closed once readers see them. That takes up to a second without a
// [Store.Flush], which lets a backlog go faster.
func (s *Store) Append(batches ...Batch) (visible <-chan struct{}, err error) {
	for _, batch := range batches {
		for i := range batch.Events {
			if !batch.Events[i].valid() {
				return nil, fmt.Errorf("store: event %d needs ids of 1 to %d bytes, a finite rating, and a Change if it describes an item", i, MaxIDBytes)
			}
		}
	}
	own := &pending{batches: batches}
	s.queueing.Lock()
	s.queue = append(s.queue, own)
	s.queueing.Unlock()

	s.writing.Lock()
	defer s.writing.Unlock()
	if !own.done {
		s.queueing.Lock()
		group := s.queue
		s.queue = nil
		s.queueing.Unlock()
		batches = nil
		for _, p := range group {
			batches = append(batches, p.batches...)
		}
		err := s.commit(batches)
		for _, p := range group {
			p.done, p.err, p.visible = true, err, s.catchUp.latest
		}
	}
	return own.visible, own.err
}

func (e *Event) valid() bool {
	user, item := uint(len(e.User)-1) < MaxIDBytes, uint(len(e.Item)-1) < MaxIDBytes
	switch e.Op {
	case OpRate:
		return user && item && e.Rating-e.Rating == 0
	case OpDelete:
		return user && item
	case OpDeleteUser:
		return user
	}
	return e.Op == OpItem && item && e.Change != nil
}

func (s *Store) commit(batches []Batch) error {
	st := *s.state.Load()
	st.Changes, st.ChangesAt = s.catchUp.settled()
	var rejects []Reject
	for _, p := range batches {
		s.encoder.encode(p.Events)
		st.Events += int64(len(p.Events))
		rejects = append(rejects, p.Rejects...)
		if p.Source != nil {
			st.Source = p.Source.clone()
		}
		if p.ItemsSource != nil {
			st.ItemsSource = p.ItemsSource.clone()
		}
	}
	blocks, records := s.encoder.take(), s.encoder.records
	st.Records += records
	st.Numbers = s.numbers()
	err := s.update(func(tx *bolt.Tx) error {
		if err := errors.Join(putBlocks(tx, &st, blocks), putRejects(tx, &st, rejects)); err != nil {
			return err
		}
		return putJSON(tx.Bucket(metaBucket), stateKey, &st)
	})
	if s.encoder.settle(err == nil); err != nil {
		return err
	}
	s.state.Store(&st)
	s.show(blocks, int(records), st.Blocks)
	return nil
}

// update is every write to the file. The caller holds writing or blobbing.
func (s *Store) update(change func(*bolt.Tx) error) error {
	if err := guarded(func() error { return s.db.Update(change) }); err != nil {
		err = fmt.Errorf("%w: %w; if the disk of %s is full, free some space and writing resumes", ErrCannotWrite, err, s.folder.Name())
		s.paused.Store(new(err.Error()))
		return err
	}
	s.paused.Store(nil)
	return s.view(func(tx *bolt.Tx) error {
		s.bytes.Store(tx.Size())
		return nil
	})
}

// begin starts a read that does not hold up a compaction.
func (s *Store) begin() (*bolt.Tx, error) {
	s.swapping.RLock()
	defer s.swapping.RUnlock()
	return s.db.Begin(false)
}

func (s *Store) view(read func(*bolt.Tx) error) error {
	tx, err := s.begin()
	if err != nil {
		return err
	}
	return errors.Join(guarded(func() error { return read(tx) }), tx.Rollback())
}

// Close waits for writes in progress and releases the folder.
func (s *Store) Close() error {
	s.blobbing.Lock()
	defer s.blobbing.Unlock()
	s.writing.Lock()
	defer s.writing.Unlock()
	s.drain()
	s.retiring.Wait()
	return errors.Join(s.db.Close(), s.folder.Close())
}
