package store

import (
	"context"
	"errors"
	"fmt"
	"os"

	bolt "go.etcd.io/bbolt"
)

// draftBytes is how much goes into the new file in one transaction.
const draftBytes = 8 << 20

// Wasteful reports whether over half of what is on disk is superseded, or over
// half of the users in memory have no ratings left.
func (s *Store) Wasteful() bool {
	const (
		recordsPerBlock = 3       // what a block's framing costs
		slack           = 100_000 // records that are not worth a compaction
	)
	committed := s.state.Load()
	stored := committed.Records + recordsPerBlock*int64(committed.Blocks)

	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	ids := m.raters + int64(len(m.totals))
	needed := ids + m.ratings + m.earlier + m.tombstones.records() + m.descriptions.fields +
		int64(len(m.deletedItems))
	return stored > 2*needed+slack || m.isSparse()
}

// Compact rewrites the file without superseded events, and without the ids of
// users who have no ratings left. If those are over half, it renumbers the rest.
// Reads and writes go on meanwhile. It needs room on the disk for the new file.
func (s *Store) Compact(ctx context.Context) error {
	s.blobMu.Lock()
	defer s.blobMu.Unlock()
	err := s.compact(ctx)
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%w: compaction failed, and lost nothing; it needs free space for a copy of the store: %w",
			ErrCannotWrite, err)
	}
	return err
}

func (s *Store) compact(ctx context.Context) error {
	draft, err := newDraft(s.folder)
	if err != nil {
		return err
	}
	c := &compaction{ctx: ctx, store: s, draft: draft}
	c.begin()
	err = c.run()
	if err != nil && !c.promoted {
		c.abandon()
		return errors.Join(err, draft.Close(), os.Remove(s.folder.path(draftName)))
	}
	return err
}

// compaction writes a draft that becomes the store. Most of it comes from a
// snapshot, and writers wait only while their commits since then are added.
type compaction struct {
	ctx   context.Context
	store *Store
	draft *bolt.DB

	start    *checkpoint
	out      blockWriter
	users    numbering
	written  state // only Blocks, Records and Digest count
	promoted bool  // whether the draft is the store now
}

// begin takes the checkpoint that the draft starts from.
func (c *compaction) begin() {
	s := c.store
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	c.start = s.takeCheckpoint()
	c.users.dense = s.memory.isSparse()

	// Later commits must define again the users whom the draft will lack.
	for user := range int32(len(c.start.users)) {
		s.encoder.users.set(user, c.keeps(user))
	}
}

// abandon undoes begin, as the file that stays still defines those users.
func (c *compaction) abandon() {
	s := c.store
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	for user, defined := range c.start.users {
		if defined {
			s.encoder.users.set(int32(user), true)
		}
	}
}

func (c *compaction) run() error {
	if err := c.writeCheckpoint(); err != nil {
		return err
	}
	if err := c.copyBucket(blobsBucket); err != nil {
		return err
	}

	s := c.store
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	s.catchUp.drain()
	if err := c.copyBlocks(c.start.state.Blocks, s.state.Load().Blocks); err != nil {
		return err
	}
	if err := c.copyBucket(rejectsBucket); err != nil {
		return err
	}
	return c.promote()
}

// copyBlocks copies the records of the store's blocks from one number up to another.
func (c *compaction) copyBlocks(from, to uint64) error {
	return c.store.view(func(tx *bolt.Tx) error {
		if err := readBlocks(c.ctx, tx, from, to, new(uint64), c.copyRecords); err != nil {
			return err
		}
		return c.flush()
	})
}

func (c *compaction) copyRecords(block []byte) error {
	var rec record
	reader := blockReader{rest: block}
	for len(reader.rest) > 0 {
		if err := reader.readAny(&rec); err != nil {
			return err
		}
		rec.user = c.users.assign(rec.user)
		c.out.write(rec)
	}
	return c.flushIfFull()
}

func (c *compaction) flushIfFull() error {
	if len(c.out.full) < draftBytes/blockBytes {
		return nil
	}
	return c.flush()
}

func (c *compaction) flush() error {
	if err := c.ctx.Err(); err != nil {
		return err
	}
	blocks, records := c.out.take()
	c.written.Records += records
	return c.draft.Update(func(tx *bolt.Tx) error { return putBlocks(tx, &c.written, blocks) })
}

func (c *compaction) copyBucket(name []byte) error {
	return c.store.view(func(from *bolt.Tx) error {
		cursor := from.Bucket(name).Cursor()
		key, value := cursor.First()
		copySome := func(to *bolt.Tx) error {
			for size := 0; key != nil && size < draftBytes; key, value = cursor.Next() {
				if err := to.Bucket(name).Put(key, value); err != nil {
					return err
				}
				size += len(value)
			}
			releasePages(from)
			return c.ctx.Err()
		}
		for key != nil {
			if err := c.draft.Update(copySome); err != nil {
				return err
			}
		}
		return nil
	})
}

// promote finishes the draft and makes it the store. The caller holds writeMu.
func (c *compaction) promote() error {
	s := c.store
	next := *s.state.Load()
	next.Blocks = c.written.Blocks
	next.Records = c.written.Records
	next.Digest = c.written.Digest
	next.Changes = s.memory.changes
	next.ChangesAt = next.Blocks
	next.Numbers = s.memory.numbers()
	if err := c.draft.Update(func(tx *bolt.Tx) error { return putState(tx, &next) }); err != nil {
		return err
	}
	s.imaged = 0
	if err := s.folder.promoteDraft(); err != nil {
		return err
	}
	c.promoted = true

	s.dbMu.Lock()
	old := s.db
	s.db = c.draft
	s.dbMu.Unlock()
	s.closing.Go(func() { old.Close() }) // waits for any backup that still reads it

	s.state.Store(&next)
	s.catchUp.reached(next.Blocks)
	if c.users.dense {
		s.memory.renumber(&c.users)
		s.encoder.users = definitionsOf(&s.memory.users)
	}
	return errors.Join(s.folder.sync(), s.measureFile())
}
