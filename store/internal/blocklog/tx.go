package blocklog

import (
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	bolt "go.etcd.io/bbolt"

	"fancl/store/internal/packed"
)

const (
	// KeptRejects is the length of the ring of rejects.
	KeptRejects = 1000
	// mappedBlocks is how many blocks are read or written before the file's pages are released. They take 8 MiB at most.
	mappedBlocks = 256
)

var stateKey = []byte("state")

// Tx is a transaction.
type Tx struct{ tx *bolt.Tx }

// Position is a place in the log.
type Position struct {
	Blocks uint64 `json:"blocks"` // how many lie before it
	Digest uint64 `json:"-"`      // of their checksums; an image has the digest of the blocks that it stands for
}

func (p *Position) advance(sealed []byte) {
	p.Blocks++
	p.Digest = (p.Digest + uint64(binary.LittleEndian.Uint32(sealed[len(sealed)-crc32.Size:]))) * packed.GoldenRatio
}

// Append adds blocks at the end of the log, and moves that end past them. It may write into the blocks' spare capacity.
func (t Tx) Append(end *Position, blocks [][]byte) error {
	bucket := t.tx.Bucket(blocksBucket)
	bucket.FillPercent = 1 // keys only rise, so pages need no room to spare
	for _, block := range blocks {
		key := numberKey(end.Blocks)
		sealed := seal(key, block, valueVersion)
		if err := bucket.Put(key, sealed); err != nil {
			return err
		}
		end.advance(sealed)
		if end.Blocks%mappedBlocks == 0 {
			releasePages(t.tx)
		}
	}
	return nil
}

// Read checks and visits the blocks from a position up to a number, and moves the position past them.
func (t Tx) Read(ctx context.Context, at *Position, end uint64, visit func(block []byte) error) error {
	defer releasePages(t.tx)
	restore := readAhead(t.tx)
	defer restore()
	bucket := t.tx.Bucket(blocksBucket)
	for at.Blocks < end {
		if err := ctx.Err(); err != nil {
			return err
		}
		key := numberKey(at.Blocks)
		sealed := bucket.Get(key)
		block, err := unseal(key, sealed)
		if err == nil {
			err = visit(block)
		}
		if err != nil {
			return fmt.Errorf("block %d: %w", at.Blocks, err)
		}
		at.advance(sealed)
		if at.Blocks%mappedBlocks == 0 {
			releasePages(t.tx)
		}
	}
	return nil
}

// PutState stores the state as JSON.
func (t Tx) PutState(state any) error {
	return putJSON(t.tx.Bucket(metaBucket), stateKey, state, FormatVersion)
}

// GetState decodes what PutState stored.
func (t Tx) GetState(into any) error { return getJSON(t.tx.Bucket(metaBucket), stateKey, into) }

func rejectKey(n int64) []byte { return numberKey(uint64(n % KeptRejects)) }

// PutReject stores a reject as JSON, given how many came before it. It replaces the oldest in the ring.
func (t Tx) PutReject(n int64, reject any) error {
	return putJSON(t.tx.Bucket(rejectsBucket), rejectKey(n), reject, valueVersion)
}

// GetReject decodes what PutReject stored.
func (t Tx) GetReject(n int64, into any) error {
	return getJSON(t.tx.Bucket(rejectsBucket), rejectKey(n), into)
}
