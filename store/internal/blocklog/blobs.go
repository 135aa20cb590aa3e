package blocklog

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	bolt "go.etcd.io/bbolt"
)

const (
	// ChunkBytes is the size of the parts in which a blob is stored.
	ChunkBytes = 256 << 10
	// ChunksAtOnce is how many are written in one transaction. It bounds how long a large blob holds up events.
	ChunksAtOnce = 16
	// sizeChunk is the number of the chunk that holds a blob's size. It is written last, so a blob that has it is whole.
	sizeChunk = 0
)

func blobPrefix(name string) []byte { return append([]byte(name), 0) }

func chunkKey(name string, chunk int) []byte {
	return binary.BigEndian.AppendUint32(blobPrefix(name), uint32(chunk))
}

type chunk struct{ key, content []byte }

// PutBlob replaces a blob. The caller makes one change to blobs at a time.
func (f *File) PutBlob(name string, data []byte) error {
	var chunks []chunk
	for content := range slices.Chunk(data, ChunkBytes) {
		chunks = append(chunks, chunk{key: chunkKey(name, len(chunks)+1), content: content})
	}
	chunks = append(chunks, chunk{key: chunkKey(name, sizeChunk), content: numberKey(uint64(len(data)))})

	for from := 0; from < len(chunks); from += ChunksAtOnce {
		err := f.Update(func(tx Tx) error {
			defer releasePages(tx.tx)
			bucket := tx.tx.Bucket(blobsBucket)
			if from == 0 {
				if err := deleteBlob(bucket, name); err != nil {
					return err
				}
			}
			return putChunks(bucket, chunks[from:min(from+ChunksAtOnce, len(chunks))])
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func putChunks(bucket *bolt.Bucket, chunks []chunk) error {
	for _, c := range chunks {
		if err := bucket.Put(c.key, seal(c.key, slices.Clip(c.content), valueVersion)); err != nil {
			return err
		}
	}
	return nil
}

// Blob returns what PutBlob stored. The error wraps fs.ErrNotExist or ErrDamaged.
func (f *File) Blob(name string) (data []byte, err error) {
	err = f.View(func(tx Tx) (err error) {
		data, err = readBlob(tx.tx, name)
		return err
	})
	return data, err
}

func readBlob(tx *bolt.Tx, name string) ([]byte, error) {
	bucket := tx.Bucket(blobsBucket)
	sizeKey := chunkKey(name, sizeChunk)
	if bucket.Get(sizeKey) == nil && bucket.Get(chunkKey(name, 1)) == nil {
		return nil, fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	}
	defer releasePages(tx)
	header, err := get(bucket, sizeKey)
	if err != nil || len(header) != 8 {
		return nil, fmt.Errorf("%w: the size of %s cannot be read", ErrDamaged, name)
	}
	size := int(binary.BigEndian.Uint64(header))
	if size > ChunkBytes {
		restore := readAhead(tx)
		defer restore()
	}
	data := make([]byte, 0, min(int64(size), tx.Size()))
	for n := 1; len(data) < size; n++ {
		content, err := get(bucket, chunkKey(name, n))
		if err != nil {
			return nil, fmt.Errorf("%w: part %d of %s: %w", ErrDamaged, n, name, err)
		}
		data = append(data, content...)
		if n%ChunksAtOnce == 0 {
			releasePages(tx)
		}
	}
	return data, nil
}

// Blobs returns the names in use, including those of unfinished blobs.
func (f *File) Blobs() (names []string, err error) {
	err = f.View(func(tx Tx) error {
		defer releasePages(tx.tx)
		return tx.tx.Bucket(blobsBucket).ForEach(func(key, _ []byte) error {
			name, _, _ := bytes.Cut(key, []byte{0})
			names = append(names, string(name))
			return nil
		})
	})
	return slices.Compact(names), err
}

// DeleteBlob removes a blob, if there is one.
func (f *File) DeleteBlob(name string) error {
	return f.Update(func(tx Tx) error { return deleteBlob(tx.tx.Bucket(blobsBucket), name) })
}

func deleteBlob(bucket *bolt.Bucket, name string) (err error) {
	prefix := blobPrefix(name)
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

// CopyBlob copies a blob, even a damaged one, to a file that has none of that name.
func (f *File) CopyBlob(ctx context.Context, to *File, name string) error {
	return f.copyValues(ctx, to, blobsBucket, blobPrefix(name))
}

// CopyRejects copies the ring of rejects to another file.
func (f *File) CopyRejects(ctx context.Context, to *File) error {
	return f.copyValues(ctx, to, rejectsBucket, nil)
}

// copyValues copies the values whose keys have a prefix, a few megabytes in each transaction.
func (f *File) copyValues(ctx context.Context, to *File, bucket, prefix []byte) error {
	const bytesAtOnce = 8 << 20
	return f.View(func(from Tx) error {
		cursor := from.tx.Bucket(bucket).Cursor()
		key, value := cursor.Seek(prefix)
		more := func() bool { return key != nil && bytes.HasPrefix(key, prefix) }
		copySome := func(tx Tx) error {
			for size := 0; more() && size < bytesAtOnce; key, value = cursor.Next() {
				if err := tx.tx.Bucket(bucket).Put(key, value); err != nil {
					return err
				}
				size += len(value)
			}
			releasePages(from.tx)
			return ctx.Err()
		}
		for more() {
			if err := to.Update(copySome); err != nil {
				return err
			}
		}
		return nil
	})
}
