// Package store keeps events, Kafka offsets and models in one bbolt file, and
// the current ratings in memory. For each pair the latest event wins, and of two
// at one time the later to arrive. docs/storage.md describes the format.
//
// A write takes three steps. The encoder turns events into blocks of records. A
// commit appends the blocks to the file. The replayer then applies the records to
// memory, just as it does when a store is opened, so a restart changes nothing.
package store

import (
	"context"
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
	memory *memory
	folder folder
	state  atomic.Pointer[state]  // as last committed
	bytes  atomic.Int64           // the size of the file
	paused atomic.Pointer[string] // why the last write failed; nil if it did not

	// The locks, in the order in which they are taken.
	blobMu  sync.Mutex   // for changing blobs, and all through a compaction or the saving of an image
	writeMu sync.Mutex   // for a commit; guards encoder
	dbMu    sync.RWMutex // guards db for those who hold neither of the above

	db      *bolt.DB
	encoder encoder
	catchUp catchUp
	queue   writeQueue
	closing sync.WaitGroup // waits for the files that compaction has replaced to close

	// blobMu guards these.
	imaged int64 // how many of the file's records the image has
	closed bool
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

// Source returns a copy of how far Kafka has been read.
func (s *Store) Source() Source { return s.state.Load().Source.clone() }

// ItemsSource is Source for the topic of items.
func (s *Store) ItemsSource() Source { return s.state.Load().ItemsSource.clone() }

// update runs a write transaction; all writes go through it. The caller holds writeMu or blobMu.
func (s *Store) update(change func(*bolt.Tx) error) error {
	if err := recovered(func() error { return s.db.Update(change) }); err != nil {
		err = fmt.Errorf("%w: %w; if the disk of %s is full, free some space and writing resumes",
			ErrCannotWrite, err, s.folder.name())
		s.paused.Store(new(err.Error()))
		return err
	}
	s.paused.Store(nil)
	return s.measureFile()
}

func (s *Store) measureFile() error {
	return s.view(func(tx *bolt.Tx) error {
		s.bytes.Store(tx.Size())
		return nil
	})
}

// view runs a read transaction. It holds dbMu only to begin, so that a long
// read does not hold up a compaction.
func (s *Store) view(read func(*bolt.Tx) error) error {
	s.dbMu.RLock()
	tx, err := s.db.Begin(false)
	s.dbMu.RUnlock()
	if err != nil {
		return err
	}
	err = recovered(func() error { return read(tx) })
	return errors.Join(err, tx.Rollback())
}

// Close waits for writes in progress and releases the folder. If there were
// many writes, it first saves an image for the next start, as in [Store.SaveImage].
func (s *Store) Close() error {
	s.blobMu.Lock()
	defer s.blobMu.Unlock()
	_ = s.saveImage(context.Background(), 256) // with none, the next start only takes longer
	s.closed = true
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	s.catchUp.drain()
	s.closing.Wait()
	defer s.folder.close()
	return s.db.Close()
}
