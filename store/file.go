package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime/debug"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
)

const (
	fileName      = "fancl.db"
	draftName     = fileName + ".new" // becomes the store only by a rename, once whole
	formatVersion = 1
)

var (
	metaBucket    = []byte("meta")
	blocksBucket  = []byte("blocks")
	rejectsBucket = []byte("rejects")
	blobsBucket   = []byte("blobs")
	buckets       = [][]byte{metaBucket, blocksBucket, rejectsBucket, blobsBucket}
	stateKey      = []byte("state")
)

// state is all that is stored beside the blocks. It is written with them.
type state struct {
	Salt     []byte `json:"salt"`
	Blocks   uint64 `json:"blocks"`
	Records  int64  `json:"records"`
	Numbers  int32  `json:"numbers"` // above every user's and item's number
	Events   int64  `json:"events"`
	Rejected int64  `json:"rejected"`
	Source   Source `json:"source,omitzero"`

	ItemsSource Source `json:"items_source,omitzero"`

	// A commit learns only afterwards which of its events changed a rating, so
	// Changes counts those before block ChangesAt, and loading adds the rest.
	Changes   int64  `json:"changes"`
	ChangesAt uint64 `json:"changes_at"`
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the key too, so a value under another key does not pass.
func checksum(key, content []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, content)
}

// put stores content, which it may append to, followed by the version and a checksum.
func put(bucket *bolt.Bucket, key, content []byte) error {
	content = append(content, formatVersion)
	return bucket.Put(key, binary.LittleEndian.AppendUint32(content, checksum(key, content)))
}

// unseal undoes put. The result dies with the transaction.
func unseal(key, value []byte) ([]byte, error) {
	end := len(value) - 4
	switch {
	case value == nil:
		return nil, errors.New("it is missing")
	case end < 1 || binary.LittleEndian.Uint32(value[end:]) != checksum(key, value[:end]):
		return nil, errors.New("its checksum is wrong")
	case value[end-1] != formatVersion:
		return nil, fmt.Errorf("%w: it has format %d and this fancl reads %d; upgrade fancl", ErrNewerFormat, value[end-1], formatVersion)
	}
	return value[: end-1 : end-1], nil
}

func putJSON(bucket *bolt.Bucket, key []byte, value any) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return put(bucket, key, content)
}

func unsealJSON(key, value []byte, into any) error {
	content, err := unseal(key, value)
	if err != nil {
		return err
	}
	return json.Unmarshal(content, into)
}

func numberKey(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

// putBlocks appends blocks, and counts them in st.
func putBlocks(tx *bolt.Tx, st *state, blocks [][]byte) error {
	bucket := tx.Bucket(blocksBucket)
	bucket.FillPercent = 1
	for _, block := range blocks {
		if err := put(bucket, numberKey(st.Blocks), block); err != nil {
			return err
		}
		st.Blocks++
	}
	return nil
}

func openBolt(path string, readOnly bool) (*bolt.DB, error) {
	// With room to grow into, a backup's long read does not stall the writer.
	options := bolt.Options{Timeout: time.Second, FreelistType: bolt.FreelistMapType, ReadOnly: readOnly, InitialMmapSize: 1 << 36}
	db, err := bolt.Open(path, 0o600, &options)
	if errors.Is(err, syscall.ENOMEM) { // the address space is capped
		options.InitialMmapSize = 0
		db, err = bolt.Open(path, 0o600, &options)
	}
	if err == nil {
		db.AllocSize = 64 << 10
	}
	return db, err
}

// newDraft starts an empty store beside the real one.
func newDraft(dir string) (*bolt.DB, error) {
	path := filepath.Join(dir, draftName)
	if err := os.Remove(path); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	db, err := openBolt(path, false)
	if err != nil {
		return nil, err
	}
	err = db.Update(func(tx *bolt.Tx) error {
		for _, name := range buckets {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, errors.Join(err, db.Close(), os.Remove(path))
	}
	return db, nil
}

// folder is a data folder that this process has to itself.
type folder struct{ *os.File }

// lockFolder locks the folder and not the file, which compaction replaces.
func lockFolder(dir string) (folder, error) {
	file, err := os.Open(dir)
	if err != nil {
		return folder{}, fmt.Errorf("cannot open the data folder: %w", err)
	}
	if err = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		err = fmt.Errorf("%w: another fancl holds %s; stop it, or give this one another --data", ErrLocked, dir)
	}
	if err != nil {
		file.Close()
		return folder{}, err
	}
	return folder{file}, nil
}

func (f folder) path(name string) string { return filepath.Join(f.Name(), name) }

// promote makes the draft the store. Sync must follow.
func (f folder) promote() error { return os.Rename(f.path(draftName), f.path(fileName)) }

// guarded turns the panics of bbolt on a damaged file into errors.
func guarded(do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("its pages cannot be read (%v)", failure)
		}
	}()
	return do()
}
