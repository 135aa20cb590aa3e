package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"

	bolt "go.etcd.io/bbolt"
)

// draftBytes is how much goes into the new file in one transaction.
const draftBytes = 8 << 20

// Wasteful reports whether over half of what is on disk is superseded.
func (s *Store) Wasteful() bool {
	const recordsPerBlock, slack = 3, 100_000 // a block's framing costs about three records
	st := s.state.Load()
	s.mu.RLock()
	defer s.mu.RUnlock()
	live := s.ratings + s.remembered + s.raters + int64(len(s.totals))
	return st.Records+recordsPerBlock*int64(st.Blocks) > 2*live+slack
}

// Compact rewrites the file without superseded events, and without the ids of
// users who have no ratings left. Reads and writes go on meanwhile. It needs
// room on the disk for the new file.
func (s *Store) Compact(ctx context.Context) error {
	s.blobbing.Lock()
	defer s.blobbing.Unlock()
	draft, err := newDraft(s.folder.Name())
	if err == nil {
		c := &compaction{Store: s, ctx: ctx, draft: draft}
		if err = c.run(); err != nil && !c.promoted {
			err = errors.Join(err, draft.Close(), os.Remove(s.folder.path(draftName)))
		}
	}
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%w: compaction failed, and lost nothing; it needs free space for a copy of the store: %w", ErrCannotWrite, err)
	}
	return err
}

type compaction struct {
	*Store
	ctx      context.Context
	draft    *bolt.DB
	out      blockWriter
	written  state // only Blocks counts
	promoted bool
}

func (c *compaction) run() error {
	c.writing.Lock()
	c.drain()
	before, snapshot, graves := *c.state.Load(), c.Snapshot(), make(map[digest]grave, len(c.graves))
	for d, g := range c.graves {
		graves[d] = grave{g.all, maps.Clone(g.items)}
	}
	for user, items := range snapshot.Index {
		c.encoder.usersOnDisk[user] = len(items) > 0
	}
	c.writing.Unlock()

	if err := c.rewrite(snapshot, graves); err != nil {
		return err
	}
	if err := c.copyBucket(blobsBucket); err != nil {
		return err
	}

	c.writing.Lock()
	defer c.writing.Unlock()
	c.drain()
	st := *c.state.Load()
	err := c.view(func(tx *bolt.Tx) error {
		for n := before.Blocks; n < st.Blocks; n++ {
			key := numberKey(n)
			block, err := unseal(key, tx.Bucket(blocksBucket).Get(key))
			if err != nil {
				return fmt.Errorf("block %d: %w", n, err)
			}
			c.out.full = append(c.out.full, block)
			if err := c.flush(false); err != nil {
				return err
			}
		}
		return c.flush(true)
	})
	if err != nil {
		return err
	}
	if err := c.copyBucket(rejectsBucket); err != nil {
		return err
	}
	st.Blocks, st.Records = c.written.Blocks, c.out.records+st.Records-before.Records
	st.Changes, st.ChangesAt, st.Numbers = c.changes, st.Blocks, c.numbers()
	if err := c.draft.Update(func(tx *bolt.Tx) error { return putJSON(tx.Bucket(metaBucket), stateKey, &st) }); err != nil {
		return err
	}
	return c.swap(&st)
}

// rewrite puts the deletions first, so that each user finds theirs when defined.
func (c *compaction) rewrite(snapshot *Snapshot, graves map[digest]grave) error {
	for item, id := range snapshot.Items {
		if id == "" {
			continue
		}
		c.out.other(kindItem, none, int32(item), 0, []byte(id))
		if d := c.Description(int32(item)); d != nil {
			c.out.description(int32(item), d.change(), d.times)
		}
	}
	for d, g := range graves {
		if g.all != math.MinInt64 {
			c.out.other(kindForget, none, none, g.all, d[:])
		}
		for item, time := range g.items {
			c.out.other(kindForget, none, item, time, d[:])
		}
	}
	for user, items := range snapshot.Index {
		if len(items) > 0 {
			c.out.other(kindUser, int32(user), none, 0, []byte(snapshot.Users[user]))
		}
		for e, item := range items {
			c.out.rating(int32(user), item, snapshot.Values[user][e], snapshot.Times[user][e])
		}
		if err := c.flush(false); err != nil {
			return err
		}
	}
	return c.flush(true)
}

func (c *compaction) flush(all bool) error {
	if !all && len(c.out.full) < draftBytes/blockBytes {
		return nil
	}
	if err := c.ctx.Err(); err != nil {
		return err
	}
	return c.draft.Update(func(tx *bolt.Tx) error { return putBlocks(tx, &c.written, c.out.take()) })
}

func (c *compaction) copyBucket(name []byte) error {
	return c.view(func(from *bolt.Tx) (err error) {
		cursor := from.Bucket(name).Cursor()
		for key, value := cursor.First(); key != nil && err == nil; {
			err = errors.Join(c.ctx.Err(), c.draft.Update(func(to *bolt.Tx) (err error) {
				for size := 0; key != nil && size < draftBytes && err == nil; key, value = cursor.Next() {
					size += len(value)
					err = to.Bucket(name).Put(key, value)
				}
				return err
			}))
		}
		return err
	})
}

func (c *compaction) swap(st *state) error {
	if err := c.folder.promote(); err != nil {
		return err
	}
	c.swapping.Lock()
	old := c.db
	c.db, c.promoted = c.draft, true
	c.swapping.Unlock()
	c.state.Store(st)
	c.settle(st.Blocks)
	c.retiring.Go(func() { old.Close() }) // waits for any backup that still reads it
	return errors.Join(c.folder.Sync(), c.view(func(tx *bolt.Tx) error {
		c.bytes.Store(tx.Size())
		return nil
	}))
}
