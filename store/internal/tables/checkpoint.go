package tables

import (
	"iter"
	"slices"

	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/rows"
	"fancl/store/internal/shown"
)

// Checkpoint is everything in the tables at one moment. Later changes do not affect it.
// A compaction writes one as records, and an image writes its rows as they are packed.
type Checkpoint struct {
	Snapshot
	Totals   []ItemTotal
	Detailed bool // some event has details

	// DefinedUsers says, by number, whether the file defines a user. The tables also number the users of a commit that
	// failed, and those whom a compaction dropped. Their ids must not be written.
	DefinedUsers []bool
	Tombstoned   map[int32]bool // the users whose rows point to a tombstone

	definedItems []bool
	catalog      iter.Seq[record.Record]
	deletions    iter.Seq[record.Deletion]
	merges       []record.Merge
	mergeTargets map[int32]bool
	shown        map[int32]shown.Row
}

// Checkpoint takes which numbers the file defines. The caller keeps all records of the file applied, and no others.
func (t *Tables) Checkpoint(definedUsers, definedItems []bool) *Checkpoint {
	v := t.View()
	defer v.Close()
	c := &Checkpoint{
		Snapshot:     v.Snapshot(),
		Totals:       slices.Clone(t.totals.byItem),
		Detailed:     v.DetailedPairs() > 0,
		DefinedUsers: definedUsers,
		Tombstoned:   map[int32]bool{},
		definedItems: definedItems,
		catalog:      t.catalog.Export(),
		deletions:    t.tombstones.Deletions(),
		mergeTargets: map[int32]bool{},
		shown:        t.shown.Rows(),
	}
	owners := t.rows.Tombstones()
	for digest, tombstone := range t.tombstones.AllOpen() {
		user, hasRow := owners[tombstone]
		if hasRow {
			c.Tombstoned[user] = true
		} else {
			user = ids.None
		}
		for _, merge := range tombstone.Merges {
			done := record.Merge{Kind: record.KindMergeDone, User: user, Digest: digest, Time: merge.Until}
			target := t.targetOf(merge)
			if target != ids.None {
				done.Into = t.users.Bytes(target)
				c.mergeTargets[target] = true
			}
			c.merges = append(c.merges, done)
		}
	}
	return c
}

// Needs reports whether a user's id must be kept: they have events or showings, or a merge may still bring them some.
func (c *Checkpoint) Needs(user int32) bool {
	return c.Rows.Row(user).Len() > 0 || c.mergeTargets[user] || !c.shown[user].IsEmpty()
}

// SharedRecords yields the items, their descriptions and all deletions. They must be
// applied before the users, so that each user finds their tombstone when they are defined.
func (c *Checkpoint) SharedRecords() iter.Seq[record.Record] {
	return func(yield func(record.Record) bool) {
		for item, defined := range c.definedItems {
			if defined && !yield(record.DefineItem(int32(item), []byte(c.Items[item]))) {
				return
			}
		}
		for rec := range c.catalog {
			if !yield(rec) {
				return
			}
		}
		for d := range c.deletions {
			if !yield(d.Record()) {
				return
			}
		}
	}
}

// MergeRecords yields the merges, with the numbers of only those users who are kept. They must
// be applied after the users, whose events are where they belong and must not be sent on.
func (c *Checkpoint) MergeRecords(kept func(user int32) bool) iter.Seq[record.Record] {
	return func(yield func(record.Record) bool) {
		for _, merge := range c.merges {
			if merge.User != ids.None && !kept(merge.User) {
				merge.User = ids.None
			}
			if !yield(merge.Record()) {
				return
			}
		}
	}
}

// Loader fills new tables from a Checkpoint's totals and packed rows, after its shared records have been applied.
// It takes no lock, so nobody else may have the tables yet.
type Loader struct{ t *Tables }

// Load starts with the totals and the count of users' numbers. It reports whether there is a total for each item.
func (t *Tables) Load(totals []ItemTotal, users int) (_ Loader, ok bool) {
	if len(totals) < len(t.itemIDs) {
		return Loader{}, false
	}
	copy(t.totals.byItem, totals)
	for _, total := range t.totals.byItem {
		t.totals.Pairs += total.Count
		t.totals.Sum += total.Sum
		if total.Count > 0 {
			t.totals.Items++
		}
	}
	t.rows.Extend(users)
	t.users.Extend(users)
	return Loader{t}, true
}

// User loads all of a user but their row.
func (l Loader) User(user int32, id []byte, overflow rows.Overflow, hasTombstone bool) {
	t := l.t
	t.users.Set(user, id)
	if len(overflow.Earlier)+len(overflow.Detailed) > 0 {
		t.rows.Edit(user).LoadOverflow(overflow)
	}
	if hasTombstone {
		t.rows.Edit(user).SetTombstone(t.tombstones.Open(t.tombstones.Digest(id)))
	}
}

// Rows loads the rows of one segment, as [rows.Table.Load] does.
func (l Loader) Rows(first int32, layouts []rows.Layout, entries []byte) bool {
	t := l.t
	if !t.rows.Load(first, layouts, entries, t.totals.Pairs) {
		return false
	}
	for slot, layout := range layouts {
		user := first + int32(slot)
		if layout.Len > 0 {
			t.rows.Edit(user).SetRevision(t.journal.add(user, int(layout.Len)))
			t.totals.Users++
		}
	}
	return true
}

// Finish makes the loaded users known to searches and readers.
func (l Loader) Finish() {
	l.t.users.Reindex(l.t.rows.Users())
	l.t.journal.publish()
}
