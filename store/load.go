package store

import (
	"context"
	"fmt"

	bolt "go.etcd.io/bbolt"
)

// mappedBlocks is how many blocks are read or written before the file's pages are released: 8 MiB at most.
const mappedBlocks = 256

// loadMemory returns what a state's blocks add up to, and how many of their records an image spared.
// It sets st.Digest. imagePath may be empty.
func loadMemory(ctx context.Context, tx *bolt.Tx, st *state, imagePath string) (m *memory, imaged int64, err error) {
	m, image := loadImage(ctx, tx, st, imagePath)
	if m == nil {
		m = newMemory(st.Salt, st.Repeats)
	}
	st.Digest = image.Digest

	r := newReplayer(m, st.Numbers)
	defer r.release()
	from := image.Blocks
	if from <= st.ChangesAt {
		if err := readBlocks(ctx, tx, from, st.ChangesAt, &st.Digest, r.add); err != nil {
			return nil, 0, err
		}
		r.flush()
		m.changes = st.Changes // which has those that compaction dropped, too
		from = st.ChangesAt
	}
	if err := readBlocks(ctx, tx, from, st.Blocks, &st.Digest, r.add); err != nil {
		return nil, 0, err
	}
	r.flush()
	return m, image.Records, nil
}

// loadImage returns nil unless there is a sound image of the file's first blocks. It
// checks those blocks meanwhile, so that damage to them is found as soon as with no image.
func loadImage(ctx context.Context, tx *bolt.Tx, st *state, path string) (*memory, imageHeader) {
	image, err := openImage(path, st)
	if err != nil {
		return nil, imageHeader{}
	}
	defer image.file.Close()
	imageErr := make(chan error, 1)
	go func() { imageErr <- recovered(func() error { return image.read(ctx, st.Numbers) }) }()

	var digest uint64
	err = readBlocks(ctx, tx, 0, image.header.Blocks, &digest, func([]byte) error { return nil })
	if <-imageErr != nil || err != nil || digest != image.header.Digest {
		return nil, imageHeader{} // the replay names a block that is damaged
	}
	return image.memory, image.header
}

// readBlocks visits the blocks from one number up to another, and adds them to a digest.
func readBlocks(ctx context.Context, tx *bolt.Tx, from, to uint64, digest *uint64, visit func([]byte) error) error {
	defer releasePages(tx)
	restore := readAhead(tx)
	defer restore()
	bucket := tx.Bucket(blocksBucket)
	for n := from; n < to; n++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		key := numberKey(n)
		sealed := bucket.Get(key)
		block, err := unseal(key, sealed)
		if err == nil {
			err = visit(block)
		}
		if err != nil {
			return fmt.Errorf("block %d: %w", n, err)
		}
		*digest = withBlock(*digest, sealed)
		if (n+1)%mappedBlocks == 0 {
			releasePages(tx)
		}
	}
	return nil
}
