package store

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"fancl/internal/training/leftout"
	"fancl/store/internal/blocklog"
	"fancl/store/internal/folder"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/replay"
	"fancl/store/internal/tables"
)

// draftBytes is how much goes into the new file in one transaction.
const draftBytes = 8 << 20

// Wasteful reports whether over half of what is on disk is superseded, or over
// half of the users in memory have no ratings left.
func (s *Store) Wasteful() bool {
	const (
		recordsPerBlock = 3       // a block's framing takes about as much room as so many records
		slack           = 100_000 // so many records are not worth a compaction
	)
	committed := s.log.state.Load()
	stored := committed.Records + recordsPerBlock*int64(committed.Blocks)
	v := s.tables.View()
	defer v.Close()
	return stored > 2*v.NeededRecords()+slack || v.IsSparse()
}

// Compact rewrites the file without superseded events, and without the ids of
// users who have no ratings left. If those are over half, it renumbers the rest.
// The record of training runs loses the names of those users too. Reads and
// writes go on meanwhile, those of blobs too. It needs room on the disk for the new file.
func (s *Store) Compact(ctx context.Context) error {
	s.rewriteMu.Lock()
	defer s.rewriteMu.Unlock()
	c := &compaction{ctx: ctx, store: s}
	err := c.run()
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%w: compaction failed, and lost nothing; it needs free space for a copy of the store: %w",
			ErrCannotWrite, err)
	}
	return err
}

// compaction writes a draft that becomes the store. Most of it comes from a
// checkpoint, and writers wait only while their commits since then are added.
type compaction struct {
	ctx   context.Context
	store *Store
	draft *blocklog.File // nil once it has become the store

	start   *tables.Checkpoint
	startAt uint64 // the number of the store's first block after the checkpoint
	users   numbering
	out     record.Writer
	end     blocklog.Position // of the draft
	records int64             // in the draft
}

func (c *compaction) run() (err error) {
	f := c.store.disk.folder
	c.draft, err = newDraft(f)
	if err != nil {
		return err
	}
	c.begin()
	err = c.write()
	if c.draft != nil {
		c.abandon()
		return errors.Join(err, c.draft.Close(), f.Remove(folder.StoreDraft))
	}
	return err
}

// write fills the draft, and makes it the store.
func (c *compaction) write() error {
	if err := c.writeCheckpoint(); err != nil {
		return err
	}
	blobs := &c.store.blobs
	blobs.watch()
	names, err := c.store.Blobs()
	if err == nil {
		err = c.copyBlobs(names)
	}
	changed := blobs.hold()
	defer blobs.release()
	if err != nil {
		return err
	}
	if err := c.copyBlobs(changed); err != nil {
		return err
	}
	return c.finish()
}

// begin takes the checkpoint that the draft starts from.
func (c *compaction) begin() {
	log := c.store.log
	resume := log.pause()
	defer resume()
	c.start = log.encoder.checkpoint()
	c.startAt = log.state.Load().Blocks
	v := c.store.tables.View()
	c.users.renumbers = v.IsSparse()
	v.Close()

	// If later commits name a user whom the draft will lack, they must define that user again.
	for user := range int32(len(c.start.DefinedUsers)) {
		log.encoder.users.set(user, c.start.Needs(user))
	}
}

// abandon undoes begin, because the file that stays still defines those users.
func (c *compaction) abandon() {
	log := c.store.log
	resume := log.pause()
	defer resume()
	for user, defined := range c.start.DefinedUsers {
		if defined {
			log.encoder.users.set(int32(user), true)
		}
	}
}

func (c *compaction) writeCheckpoint() error {
	if err := c.writeAll(c.start.SharedRecords()); err != nil {
		return err
	}
	var ratings []record.Rating
	for user := range int32(len(c.start.DefinedUsers)) {
		if !c.start.Needs(user) {
			continue
		}
		if err := c.writeRecord(record.DefineUser(user, c.start.Users.Bytes(user))); err != nil {
			return err
		}
		number := c.users.assign(user)
		ratings = ratings[:0]
		for event := range c.start.Rows.Row(user).EventsWith(c.start.Rows.Overflow(user)) {
			if event.Details == nil {
				ratings = append(ratings, record.Rating{User: number, Event: event.Event})
				continue
			}
			c.out.WriteRatings(ratings)
			ratings = ratings[:0]
			c.out.Write(record.Detailed{User: number, Entry: event}.Record())
		}
		c.out.WriteRatings(ratings)
	}
	if err := c.writeAll(c.start.ShownRecords()); err != nil {
		return err
	}
	if err := c.writeAll(c.start.MergeRecords(c.start.Needs)); err != nil {
		return err
	}
	return c.flush()
}

func (c *compaction) writeAll(records iter.Seq[record.Record]) error {
	for rec := range records {
		if err := c.writeRecord(rec); err != nil {
			return err
		}
	}
	return nil
}

// writeRecord adds a record to the draft, with its user's new number.
func (c *compaction) writeRecord(rec record.Record) error {
	rec.User = c.users.assign(rec.User)
	c.out.Write(rec)
	if c.out.Bytes() < draftBytes {
		return nil
	}
	return c.flush()
}

func (c *compaction) flush() error {
	if err := c.ctx.Err(); err != nil {
		return err
	}
	blocks, records := c.out.Take()
	c.records += records
	return c.draft.Update(func(tx blocklog.Tx) error { return tx.Append(&c.end, blocks) })
}

// copyBlobs makes some of the draft's blobs what they are in the store.
func (c *compaction) copyBlobs(names []string) error {
	for _, name := range names {
		if err := c.copyBlob(name); err != nil {
			return err
		}
	}
	return nil
}

func (c *compaction) copyBlob(name string) error {
	if name == leftout.LedgerBlob {
		// A ledger that cannot be read is copied as it is, so that a daemon still finds it damaged and replaces it.
		if ledger, err := c.store.Blob(name); err == nil {
			return c.draft.PutBlob(name, leftout.RedactLedger(ledger, c.store.Events()))
		}
	}
	if err := c.draft.DeleteBlob(name); err != nil {
		return err
	}
	return c.store.disk.CopyBlob(c.ctx, c.draft, name)
}

// finish adds what was committed since the checkpoint, and makes the draft the store. Writers wait meanwhile.
func (c *compaction) finish() error {
	s := c.store
	resume := s.log.pause()
	defer resume()
	err := s.disk.View(func(tx blocklog.Tx) error {
		return tx.Read(c.ctx, &blocklog.Position{Blocks: c.startAt}, s.log.state.Load().Blocks, c.copyBlock)
	})
	if err != nil {
		return err
	}
	if err := c.flush(); err != nil {
		return err
	}
	if err := s.disk.CopyRejects(c.ctx, c.draft); err != nil {
		return err
	}
	return c.promote()
}

func (c *compaction) copyBlock(block []byte) error {
	var rec record.Record
	for reader := record.NewReader(block); reader.More(); {
		if err := reader.Read(&rec); err != nil {
			return err
		}
		if err := c.writeRecord(rec); err != nil {
			return err
		}
	}
	return nil
}

// promote gives the draft its state, and makes it the store. Commits must be paused.
func (c *compaction) promote() error {
	s := c.store
	next := *s.log.state.Load()
	next.Position = c.end
	next.Records = c.records
	next.Changes = s.log.background.Progress().Changes
	next.ChangesAt = next.Blocks
	next.Numbers = s.tables.Numbers()
	if err := c.draft.Update(func(tx blocklog.Tx) error { return tx.PutState(&next) }); err != nil {
		return err
	}
	s.imaged = 0
	if err := s.disk.folder.PromoteStore(); err != nil {
		return err
	}
	s.disk.ReplaceWith(c.draft)
	c.draft = nil

	s.log.state.Store(&next)
	s.log.background.SetProgress(replay.Progress{Blocks: next.Blocks, Changes: next.Changes})
	if c.users.renumbers {
		s.tables.Renumber(c.users.numbers, int(c.users.count))
		s.log.encoder.users = definitionsOf(s.tables.Users())
	}
	return s.disk.folder.Sync()
}

// numbering maps users' numbers in memory to those in a compacted file.
type numbering struct {
	renumbers bool    // whether numbers change at all
	numbers   []int32 // the new by the old; ids.None for a user whom the file lacks
	count     int32   // of new numbers
}

// assign returns a user's new number, which is the next one if they have none yet.
func (n *numbering) assign(user int32) int32 {
	if !n.renumbers || user == ids.None {
		return user
	}
	for len(n.numbers) <= int(user) {
		n.numbers = append(n.numbers, ids.None)
	}
	if n.numbers[user] == ids.None {
		n.numbers[user] = n.count
		n.count++
	}
	return n.numbers[user]
}
