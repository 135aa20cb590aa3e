// Package blocklog is the store's bbolt file. It holds a log of numbered blocks, the state that is committed with them,
// a ring of rejects, and named blobs. Every value has a version and a checksum. The package does not look inside
// blocks, and it is the only one that uses bbolt.
package blocklog

import (
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"fancl/store/internal/boltcheck"
)

// The errors that callers can tell apart.
var (
	ErrDamaged     = errors.New("the store is damaged")
	ErrNewerFormat = errors.New("a newer fancl wrote this store")
	ErrInUse       = boltcheck.ErrInUse
)

var (
	metaBucket    = []byte("meta")
	blocksBucket  = []byte("blocks")
	rejectsBucket = []byte("rejects")
	blobsBucket   = []byte("blobs")
	buckets       = [][]byte{metaBucket, blocksBucket, rejectsBucket, blobsBucket}
)

// File is an open file. It is safe for concurrent use, but no write may overlap ReplaceWith or Close.
type File struct {
	mu      sync.RWMutex // guards db for readers
	db      *bolt.DB
	size    atomic.Int64
	closing sync.WaitGroup // waits for the files that were replaced to close
}

// Open checks the structure of a file, and opens it. With torn, one of bbolt's two meta pages cannot
// be read. bbolt then uses the other without a word, so the caller must check that no commit is lost.
func Open(path string, readOnly bool) (_ *File, torn bool, err error) {
	f := &File{}
	err = Recovered(func() (err error) {
		torn, err = boltcheck.Pages(path)
		if err != nil {
			return err
		}
		f.db, err = openBolt(path, readOnly)
		if err != nil {
			return err
		}
		return f.View(func(tx Tx) error { return f.check(tx.tx, torn) })
	})
	if err != nil && f.db != nil {
		f.db.Close()
	}
	return f, torn, err
}

func (f *File) check(tx *bolt.Tx, torn bool) (err error) {
	defer releasePages(tx)
	f.size.Store(tx.Size())
	for _, name := range buckets {
		if tx.Bucket(name) == nil {
			return fmt.Errorf("it has no bucket %q", name)
		}
	}
	if torn {
		return nil // bbolt's own check would stop at the torn page
	}
	for fault := range tx.Check() { // the channel must be read to its end
		err = fault
	}
	return err
}

// Create makes an empty file at a path where there is none. If it fails, it may leave part of one.
func Create(path string) (*File, error) {
	db, err := openBolt(path, false)
	if err != nil {
		return nil, err
	}
	f := &File{db: db}
	err = f.Update(func(tx Tx) error {
		for _, name := range buckets {
			if _, err := tx.tx.CreateBucket(name); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return f, nil
}

func openBolt(path string, readOnly bool) (*bolt.DB, error) {
	options := bolt.Options{
		Timeout:         time.Second,
		FreelistType:    bolt.FreelistMapType,
		ReadOnly:        readOnly,
		InitialMmapSize: 1 << 36, // with room to grow into, a backup's long read does not stall the writer
	}
	db, err := bolt.Open(path, 0o600, &options)
	if errors.Is(err, syscall.ENOMEM) { // the address space is capped
		options.InitialMmapSize = 0
		db, err = bolt.Open(path, 0o600, &options)
	}
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, ErrInUse
	}
	if err != nil {
		return nil, err
	}
	db.AllocSize = 64 << 10
	return db, nil
}

// DB returns the bbolt database, for tests to set its limits.
func (f *File) DB() *bolt.DB { return f.db }

// Size returns the bytes that the file uses.
func (f *File) Size() int64 { return f.size.Load() }

// Update runs a write transaction.
func (f *File) Update(change func(Tx) error) error {
	err := Recovered(func() error {
		return f.db.Update(func(tx *bolt.Tx) error { return change(Tx{tx}) })
	})
	if err != nil {
		return err
	}
	return f.View(func(tx Tx) error {
		f.size.Store(tx.tx.Size())
		return nil
	})
}

// View runs a read transaction. It holds mu only to begin, so that a long read does not hold up ReplaceWith.
func (f *File) View(read func(Tx) error) error {
	f.mu.RLock()
	tx, err := f.db.Begin(false)
	f.mu.RUnlock()
	if err != nil {
		return err
	}
	err = Recovered(func() error { return read(Tx{tx}) })
	return errors.Join(err, tx.Rollback())
}

// Backup writes a consistent copy of the file, while writes go on.
func (f *File) Backup(w io.Writer) error {
	return f.View(func(tx Tx) error {
		_, err := tx.tx.WriteTo(w)
		return err
	})
}

// ReplaceWith makes f stand for another file, which the caller no longer uses. The old one is closed once nobody reads it.
func (f *File) ReplaceWith(other *File) {
	f.mu.Lock()
	defer f.mu.Unlock()
	old := f.db
	f.db = other.db
	f.size.Store(other.Size())
	f.closing.Go(func() { old.Close() })
}

// Close waits for readers, and closes the file.
func (f *File) Close() error {
	f.closing.Wait()
	return f.db.Close()
}

// Recovered calls a function that reads a file which may be damaged. It turns a panic or a memory fault into an error.
func Recovered(do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("its pages cannot be read (%v)", failure)
		}
	}()
	return do()
}
