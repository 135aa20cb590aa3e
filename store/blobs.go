package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	bolt "go.etcd.io/bbolt"
)

const (
	chunkBytes = 256 << 10
	// chunksAtOnce bounds how long a large blob can hold up events.
	chunksAtOnce = 16
	// sizeChunk holds a blob's size. It is written last, so a blob that has it is whole.
	sizeChunk = 0
)

func chunkKey(name string, chunk int) []byte {
	return binary.BigEndian.AppendUint32(append([]byte(name), 0), uint32(chunk))
}

// PutBlob stores data, such as a model, under a name with no NUL in it. Up to
// 2 MiB replace the old data at one stroke; a crash amid more leaves no blob.
func (s *Store) PutBlob(name string, data []byte) error {
	s.blobMu.Lock()
	defer s.blobMu.Unlock()
	var chunks []blobChunk
	for content := range slices.Chunk(data, chunkBytes) {
		chunks = append(chunks, blobChunk{key: chunkKey(name, len(chunks)+1), content: content})
	}
	chunks = append(chunks, blobChunk{key: chunkKey(name, sizeChunk), content: numberKey(uint64(len(data)))})

	for from := 0; from < len(chunks); from += chunksAtOnce {
		err := s.update(func(tx *bolt.Tx) error {
			defer releasePages(tx)
			bucket := tx.Bucket(blobsBucket)
			if from == 0 {
				if err := deleteBlob(bucket, name); err != nil {
					return err
				}
			}
			return putChunks(bucket, chunks[from:min(from+chunksAtOnce, len(chunks))])
		})
		if err != nil {
			return err
		}
	}
	return nil
}

type blobChunk struct{ key, content []byte }

func putChunks(bucket *bolt.Bucket, chunks []blobChunk) error {
	for _, chunk := range chunks {
		if err := put(bucket, chunk.key, slices.Clip(chunk.content)); err != nil {
			return err
		}
	}
	return nil
}

// Blob returns what PutBlob stored. The error wraps fs.ErrNotExist or ErrDamaged.
func (s *Store) Blob(name string) (data []byte, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		bucket := tx.Bucket(blobsBucket)
		sizeKey := chunkKey(name, sizeChunk)
		if bucket.Get(sizeKey) == nil && bucket.Get(chunkKey(name, 1)) == nil {
			return fmt.Errorf("%s: %w", name, fs.ErrNotExist)
		}
		defer releasePages(tx)
		header, err := get(bucket, sizeKey)
		if err != nil || len(header) != 8 {
			return fmt.Errorf("%w: the size of %s cannot be read", ErrDamaged, name)
		}
		size := int(binary.BigEndian.Uint64(header))
		if size > chunkBytes {
			restore := readAhead(tx)
			defer restore()
		}
		data = make([]byte, 0, min(int64(size), tx.Size()))
		for n := 1; len(data) < size; n++ {
			chunk, err := get(bucket, chunkKey(name, n))
			if err != nil {
				return fmt.Errorf("%w: part %d of %s: %w", ErrDamaged, n, name, err)
			}
			data = append(data, chunk...)
			if n%chunksAtOnce == 0 {
				releasePages(tx)
			}
		}
		return nil
	})
	return data, err
}

// Blobs returns the names in use, those of unfinished blobs too.
func (s *Store) Blobs() (names []string, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		defer releasePages(tx)
		return tx.Bucket(blobsBucket).ForEach(func(key, _ []byte) error {
			name, _, _ := bytes.Cut(key, []byte{0})
			names = append(names, string(name))
			return nil
		})
	})
	return slices.Compact(names), err
}

// DeleteBlob removes a blob, if there is one.
func (s *Store) DeleteBlob(name string) error {
	s.blobMu.Lock()
	defer s.blobMu.Unlock()
	return s.update(func(tx *bolt.Tx) error { return deleteBlob(tx.Bucket(blobsBucket), name) })
}

func deleteBlob(bucket *bolt.Bucket, name string) (err error) {
	prefix := append([]byte(name), 0)
	cursor := bucket.Cursor()
	var keys [][]byte
	for key, _ := cursor.Seek(prefix); bytes.HasPrefix(key, prefix); key, _ = cursor.Next() {
		keys = append(keys, key)
	}
	for _, key := range keys {
		err = errors.Join(err, bucket.Delete(key))
	}
	return err
}
