package blocklog

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"

	bolt "go.etcd.io/bbolt"
)

// Each version of the format only adds to the one before, so all are read alike.
const (
	// FormatVersion is written with the state, which is read first and speaks for the blocks.
	FormatVersion = 3
	// valueVersion is written with all else. With a higher one, an older fancl would take a blob for damaged.
	valueVersion = 1
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the key too, so a value that has strayed under another key does not pass.
func checksum(key, content []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, content)
}

// seal appends a version and a checksum to content.
func seal(key, content []byte, version byte) []byte {
	content = append(content, version)
	return binary.LittleEndian.AppendUint32(content, checksum(key, content))
}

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
	if value[versionAt] > FormatVersion {
		return nil, fmt.Errorf("%w: it has format %d and this fancl reads up to %d; upgrade fancl",
			ErrNewerFormat, value[versionAt], FormatVersion)
	}
	return value[:versionAt:versionAt], nil
}

// get returns a value's content, which is valid only during the transaction.
func get(bucket *bolt.Bucket, key []byte) ([]byte, error) { return unseal(key, bucket.Get(key)) }

func putJSON(bucket *bolt.Bucket, key []byte, value any, version byte) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return bucket.Put(key, seal(key, content, version))
}

func getJSON(bucket *bolt.Bucket, key []byte, into any) error {
	content, err := get(bucket, key)
	if err != nil {
		return err
	}
	return json.Unmarshal(content, into)
}

func numberKey(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }
