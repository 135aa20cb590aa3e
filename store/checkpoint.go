package store

import "maps"

// checkpoint is all that the blocks of one state add up to.
type checkpoint struct {
	state        state
	snapshot     *PackedSnapshot
	deletedUsers []deletedUser
	deletions    []deletion
	deletedItems map[int32]int64
	merges       []record
	mergeTargets map[int32]bool
}

// keeps reports whether the draft defines a user.
func (c *checkpoint) keeps(user int32) bool {
	return c.snapshot.Count(user) > 0 || c.mergeTargets[user]
}

func (c *compaction) takeCheckpoint() checkpoint {
	s := c.store
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	s.catchUp.drain()
	start := checkpoint{state: *s.state.Load(), snapshot: s.memory.snapshot()}
	start.deletedUsers, start.deletions = s.memory.tombstones.export()
	start.deletedItems = maps.Clone(s.memory.deletedItems)
	start.merges, start.mergeTargets = s.memory.exportMerges()
	c.users.dense = s.memory.isSparse()

	// Later commits must define again the users whom the draft will lack.
	for user := range int32(start.snapshot.Users()) {
		s.encoder.users.onDisk[user] = start.keeps(user)
	}
	return start
}

// writeCheckpoint puts the deletions before the users, so that each finds theirs when defined.
func (c *compaction) writeCheckpoint(start checkpoint) error {
	for item, id := range start.snapshot.Items {
		c.writeItem(int32(item), id)
		if err := c.flushIfFull(); err != nil {
			return err
		}
	}
	c.writeTombstones(start)
	var ratings Ratings
	for user := range int32(start.snapshot.Users()) {
		if start.keeps(user) {
			start.snapshot.ReadUser(user, &ratings)
			c.writeUser(user, start.snapshot.UserID(user), &ratings)
		}
		if err := c.flushIfFull(); err != nil {
			return err
		}
	}
	c.writeMerges(start)
	return c.flush()
}

// writeMerges comes after the users, whose events are where they belong and must not be sent on.
func (c *compaction) writeMerges(start checkpoint) {
	for _, rec := range start.merges {
		if rec.user != none && start.keeps(rec.user) {
			rec.user = c.users.assign(rec.user)
		} else {
			rec.user = none
		}
		c.out.write(rec)
	}
}

func (c *compaction) writeTombstones(start checkpoint) {
	for _, user := range start.deletedUsers {
		c.out.write(user.deletion().record())
	}
	for _, d := range start.deletions {
		c.out.write(d.record())
	}
	for item, time := range start.deletedItems {
		c.out.write(record{kind: kindDeleteItem, user: none, item: item, time: time})
	}
}

func (c *compaction) writeItem(item int32, id string) {
	if id == "" {
		return
	}
	c.out.defineItem(item, []byte(id))
	if d := c.store.Description(item); d != nil {
		for _, rec := range d.records(item) {
			c.out.write(rec)
		}
	}
}

// writeUser puts each pair's latest event last, where it wins a tie.
func (c *compaction) writeUser(user int32, id string, ratings *Ratings) {
	number := c.users.assign(user)
	c.out.defineUser(number, []byte(id))
	for _, event := range ratings.Earlier {
		c.out.rating(number, event.Item, event.Value, event.Time)
	}
	for at, item := range ratings.Items {
		c.out.rating(number, item, ratings.Values[at], ratings.Times[at])
	}
}
