package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"runtime/debug"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
)

// Each version of the format only adds to the one before, so all are read alike.
const (
	// formatVersion goes with the state, which is read first and speaks for the blocks.
	formatVersion = 2
	// valueVersion goes with all else. An older fancl would take a newer blob for a damaged one.
	valueVersion = 1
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
	Salt        []byte  `json:"salt"` // comes first, for hasLaterState
	Blocks      uint64  `json:"blocks"`
	Records     int64   `json:"records"`
	Numbers     int32   `json:"numbers"` // above every user's and item's number
	Events      int64   `json:"events"`
	Rejected    int64   `json:"rejected"`
	Source      Source  `json:"source,omitzero"`
	ItemsSource Source  `json:"items_source,omitzero"`
	Repeats     Repeats `json:"repeats,omitempty"`

	// A commit learns only afterwards which of its events changed a rating, so
	// Changes counts those before block ChangesAt, and loading adds the rest.
	Changes   int64  `json:"changes"`
	ChangesAt uint64 `json:"changes_at"`

	Digest uint64 `json:"-"` // of the blocks' checksums, by which an image is known to be of them
}

func putState(tx *bolt.Tx, st *state) error {
	content, err := json.Marshal(st)
	if err != nil {
		return err
	}
	return tx.Bucket(metaBucket).Put(stateKey, seal(stateKey, content, formatVersion))
}

func getState(tx *bolt.Tx) (st state, err error) {
	err = getJSON(tx.Bucket(metaBucket), stateKey, &st)
	return st, err
}

// putBlocks appends blocks, and counts them in st.
func putBlocks(tx *bolt.Tx, st *state, blocks [][]byte) error {
	bucket := tx.Bucket(blocksBucket)
	bucket.FillPercent = 1 // keys only rise, so pages need no room to spare
	for _, block := range blocks {
		key := numberKey(st.Blocks)
		sealed := seal(key, block, valueVersion)
		if err := bucket.Put(key, sealed); err != nil {
			return err
		}
		st.Blocks++
		st.Digest = withBlock(st.Digest, sealed)
		if st.Blocks%mappedBlocks == 0 {
			releasePages(tx)
		}
	}
	return nil
}

// withBlock adds a sealed block to a digest.
func withBlock(digest uint64, sealed []byte) uint64 {
	return (digest + uint64(binary.LittleEndian.Uint32(sealed[len(sealed)-crc32.Size:]))) * goldenRatio
}

func numberKey(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the key too, so a value under another key does not pass.
func checksum(key, content []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, content)
}

// seal appends a version and a checksum to content.
func seal(key, content []byte, version byte) []byte {
	content = append(content, version)
	return binary.LittleEndian.AppendUint32(content, checksum(key, content))
}

// put stores content, which it may append to.
func put(bucket *bolt.Bucket, key, content []byte) error {
	return bucket.Put(key, seal(key, content, valueVersion))
}

// get returns what put stored. The result is valid only during the transaction.
func get(bucket *bolt.Bucket, key []byte) ([]byte, error) { return unseal(key, bucket.Get(key)) }

// unseal checks a sealed value and returns its content.
func unseal(key, value []byte) ([]byte, error) {
	if value == nil {
		return nil, errors.New("it is missing")
	}
	sumAt := len(value) - crc32.Size
	if sumAt < 1 || binary.LittleEndian.Uint32(value[sumAt:]) != checksum(key, value[:sumAt]) {
		return nil, errors.New("its checksum is wrong")
	}
	versionAt := sumAt - 1
	if value[versionAt] > formatVersion {
		return nil, fmt.Errorf("%w: it has format %d and this fancl reads up to %d; upgrade fancl",
			ErrNewerFormat, value[versionAt], formatVersion)
	}
	return value[:versionAt:versionAt], nil
}

func putJSON(bucket *bolt.Bucket, key []byte, value any) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return put(bucket, key, content)
}

func getJSON(bucket *bolt.Bucket, key []byte, into any) error {
	content, err := get(bucket, key)
	if err != nil {
		return err
	}
	return json.Unmarshal(content, into)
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
	if err != nil {
		return nil, err
	}
	db.AllocSize = 64 << 10
	return db, nil
}

// newDraft starts an empty store beside the real one.
func newDraft(f folder) (*bolt.DB, error) {
	path := f.path(draftName)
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

// recovered turns the panics of bbolt on a damaged file into errors.
func recovered(do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("its pages cannot be read (%v)", failure)
		}
	}()
	return do()
}
