// Package store keeps events, Kafka offsets and models in one bbolt file, and
// the current ratings in memory. For each pair the latest event wins, and of two
// at one time the later to arrive. docs/internals/disk.md describes the format.
//
// A write takes three steps. The encoder turns events into blocks of records. A
// commit appends the blocks to the file. A replayer then applies the records to the
// tables in memory, just as it does when a store is opened, so a restart changes nothing.
//
// This package puts those steps together. The parts are under store/internal.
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

	"fancl/internal/history"
	"fancl/store/internal/blocklog"
	"fancl/store/internal/folder"
	"fancl/store/internal/tables"
)

// The errors that callers can tell apart.
var (
	ErrLocked      = folder.ErrLocked
	ErrDamaged     = blocklog.ErrDamaged
	ErrNewerFormat = blocklog.ErrNewerFormat
	// ErrCannotWrite means that nothing of a write was stored, and that it may be tried again.
	ErrCannotWrite = errors.New("cannot write to the store")
)

// Store is safe for concurrent use.
type Store struct {
	retention time.Duration

	disk   disk
	tables *tables.Tables
	log    *committer
	blobs  blobLock // it is taken before the committer's lock

	// rewriteMu is held all through a compaction or the saving of an image.
	// It is taken before all other locks, and guards the fields below.
	rewriteMu sync.Mutex
	imaged    int64 // how many of the file's records the image has
	closed    bool
}

// disk is the store's file in its folder.
type disk struct {
	*blocklog.File
	folder folder.Folder
	paused atomic.Pointer[string] // why the last write failed; nil if it did not
}

// wrote takes the outcome of a write to the file, and returns it as callers get it.
func (d *disk) wrote(err error) error {
	if err == nil {
		d.paused.Store(nil)
		return nil
	}
	err = fmt.Errorf("%w: %w; if the disk of %s is full, free some space and writing resumes", ErrCannotWrite, err, d.folder.Name())
	d.paused.Store(new(err.Error()))
	return err
}

// newDraft starts an empty store beside the real one. If it fails, it leaves no file.
func newDraft(f folder.Folder) (*blocklog.File, error) {
	if err := f.Remove(folder.StoreDraft); err != nil {
		return nil, err
	}
	draft, err := blocklog.Create(f.Path(folder.StoreDraft))
	if err != nil {
		return nil, errors.Join(err, f.Remove(folder.StoreDraft))
	}
	return draft, nil
}

// state is all that is stored beside the blocks. It is written in the same transaction as they are.
type state struct {
	Salt []byte `json:"salt"` // it comes first, so that checkNothingLost can search for it
	blocklog.Position
	Records     int64                     `json:"records"`
	Numbers     int32                     `json:"numbers"` // above every user's and item's number
	Events      int64                     `json:"events"`
	Rejected    int64                     `json:"rejected"`
	Source      Source                    `json:"source,omitzero"`
	ItemsSource Source                    `json:"items_source,omitzero"`
	Repeats     Repeats                   `json:"repeats,omitempty"`
	Weights     map[string]history.Weight `json:"weights,omitempty"`
	Latest      int64                     `json:"latest,omitempty"`     // the latest date of any event since format 3
	LatestUse   int64                     `json:"latest_use,omitempty"` // the same, of ratings and showings alone

	ShownRetention time.Duration `json:"shown_retention,omitempty"` // 0 for the default

	// Which events of a commit change a rating is known only after the commit. So Changes counts
	// the changes that the blocks before ChangesAt made, and loading the store counts the rest.
	Changes   int64  `json:"changes"`
	ChangesAt uint64 `json:"changes_at"`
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
func (s *Store) Source() Source { return s.log.state.Load().Source.clone() }

// ItemsSource is Source for the topic of items.
func (s *Store) ItemsSource() Source { return s.log.state.Load().ItemsSource.clone() }

// Close waits for writes in progress and releases the folder. If there were
// many writes, it first saves an image for the next start, as in [Store.SaveImage].
func (s *Store) Close() error {
	s.rewriteMu.Lock()
	defer s.rewriteMu.Unlock()
	_ = s.saveImage(context.Background(), imageAtClose) // without one, the next start only takes longer
	s.closed = true
	s.blobs.hold()
	defer s.blobs.release()
	resume := s.log.pause()
	defer resume()
	defer s.disk.folder.Unlock()
	return s.disk.Close()
}
