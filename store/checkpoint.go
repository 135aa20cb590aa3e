package store

import (
	"iter"
	"maps"
)

// checkpoint is all that the blocks of one state add up to. Later writes leave it alone.
// A compaction writes one as records, and an image as memory has it.
type checkpoint struct {
	state    state
	snapshot *PackedSnapshot

	users, items []bool // by number, whether the file defines them
	descriptions map[int32]*Description
	deletedUsers []deletedUser
	deletions    []deletion
	deletedItems map[int32]int64
	merges       []record
	mergeTargets map[int32]bool
}

// takeCheckpoint waits for memory to catch up. The caller holds writeMu.
func (s *Store) takeCheckpoint() *checkpoint {
	s.catchUp.drain()
	m := s.memory
	c := &checkpoint{
		state:        *s.state.Load(),
		snapshot:     m.snapshot(),
		users:        s.encoder.users.byNumber(),
		items:        s.encoder.items.byNumber(),
		descriptions: map[int32]*Description{},
		deletedItems: maps.Clone(m.deletedItems),
	}
	for item := range int32(len(c.items)) {
		if d := m.descriptions.get(item); d != nil {
			c.descriptions[item] = d
		}
	}
	c.deletedUsers, c.deletions = m.tombstones.export()
	c.merges, c.mergeTargets = m.exportMerges()
	return c
}

// sharedRecords yields the items and the deletions. They must come before the
// users, so that each finds their tombstone when they are defined.
func (c *checkpoint) sharedRecords() iter.Seq[record] {
	return func(yield func(record) bool) {
		_ = c.yieldItems(yield) && c.yieldDeletions(yield)
	}
}

func (c *checkpoint) yieldItems(yield func(record) bool) bool {
	for item := range int32(len(c.items)) {
		if !c.items[item] {
			continue
		}
		records := []record{{kind: kindItem, user: none, item: item, text: []byte(c.snapshot.Items[item])}}
		if d := c.descriptions[item]; d != nil {
			records = append(records, d.records(item)...)
		}
		for _, rec := range records {
			if !yield(rec) {
				return false
			}
		}
	}
	return true
}

func (c *checkpoint) yieldDeletions(yield func(record) bool) bool {
	for _, user := range c.deletedUsers {
		if !yield(user.deletion().record()) {
			return false
		}
	}
	for _, d := range c.deletions {
		if !yield(d.record()) {
			return false
		}
	}
	for item, time := range c.deletedItems {
		if !yield(record{kind: kindDeleteItem, user: none, item: item, time: time}) {
			return false
		}
	}
	return true
}

// mergeRecords yields the merges, with the numbers of only those users who are kept. They
// must come after the users, whose events are where they belong and must not be sent on.
func (c *checkpoint) mergeRecords(kept func(user int32) bool) iter.Seq[record] {
	return func(yield func(record) bool) {
		for _, rec := range c.merges {
			if rec.user != none && !kept(rec.user) {
				rec.user = none
			}
			if !yield(rec) {
				return
			}
		}
	}
}
