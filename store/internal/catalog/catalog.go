// Package catalog holds the description of each item, and remembers which items were deleted. It knows items by number,
// and nothing of users. Description and Revision take no lock and may be called at any time, because lists call them for
// every candidate. For all else, the caller keeps a change apart from other use.
package catalog

import (
	"iter"
	"maps"
	"sync/atomic"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
)

// keptChanges is how many of the latest changes Changed can list.
const keptChanges = 4096

// Catalog holds the descriptions. An entry is replaced and never changed. The zero value is empty.
type Catalog struct {
	byItem   atomic.Pointer[[]atomic.Pointer[entry]]
	revision atomic.Uint64

	changed [keptChanges]int32 // the item of each revision, as a ring
	fields  int64              // that are set, in all entries
	deleted map[int32]int64    // the time of each deleted item's latest deletion
}

// Description returns nil for an item that has none.
func (c *Catalog) Description(item int32) *Description {
	if e := c.get(item); e != nil {
		return &e.Description
	}
	return nil
}

// DescribedAt returns the time of the latest field of an item's description, or history.Never.
func (c *Catalog) DescribedAt(item int32) int64 {
	e := c.copyOf(item)
	return e.describedAt()
}

// Revision rises with every change to a description.
func (c *Catalog) Revision() uint64 { return c.revision.Load() }

// Changed returns the item of each change after a revision, and the revision now. If there were too many, known is false.
func (c *Catalog) Changed(since uint64) (items []int32, revision uint64, known bool) {
	revision = c.revision.Load()
	if revision-since > keptChanges {
		return nil, revision, false
	}
	for change := since + 1; change <= revision; change++ {
		items = append(items, c.changed[change%keptChanges])
	}
	return items, revision, true
}

func (c *Catalog) all() []atomic.Pointer[entry] {
	if all := c.byItem.Load(); all != nil {
		return *all
	}
	return nil
}

func (c *Catalog) get(item int32) *entry {
	all := c.all()
	if item < 0 || int(item) >= len(all) {
		return nil
	}
	return all[item].Load()
}

func (c *Catalog) copyOf(item int32) entry {
	if e := c.get(item); e != nil {
		return *e
	}
	return emptyEntry()
}

func (c *Catalog) set(item int32, e entry) {
	all := c.all()
	if int(item) >= len(all) {
		larger := make([]atomic.Pointer[entry], 2*int(item)+1)
		for i := range all {
			larger[i].Store(all[i].Load())
		}
		c.byItem.Store(&larger)
		all = larger
	}
	all[item].Store(&e)
	c.changed[c.revision.Add(1)%keptChanges] = item
}

// Describe applies the record of one field, unless the field was set later or the item was deleted since.
func (c *Catalog) Describe(rec *record.Record) {
	f, e := fieldOf(rec), c.copyOf(rec.Item)
	if rec.Time < e.times[f] || c.Covers(rec.Item, rec.Time) {
		return
	}
	if e.times[f] == history.Never {
		c.fields++
	}
	e.times[f] = rec.Time
	e.decode(f, rec.Text)
	describedSince := f != delistedField && rec.Time == e.times[delistedField] || e.describedAt() > e.times[delistedField]
	if describedSince {
		e.decode(delistedField, nil)
	}
	e.Deleted = false
	c.set(rec.Item, e)
}

// Delete clears the fields that were set up to a time, and keeps out the item's events up to that time.
// It reports false if an earlier call has done so. Otherwise the caller must erase those events, and call NoteRated.
func (c *Catalog) Delete(item int32, time int64) bool {
	if c.Covers(item, time) {
		return false
	}
	if c.deleted == nil {
		c.deleted = map[int32]int64{}
	}
	c.deleted[item] = time
	e := c.copyOf(item)
	for f, setAt := range e.times {
		if setAt != history.Never && setAt <= time {
			e.times[f] = history.Never
			e.decode(field(f), nil)
			c.fields--
		}
	}
	c.set(item, e)
	return true
}

// HasDeletions reports whether any item was ever deleted.
func (c *Catalog) HasDeletions() bool { return c.deleted != nil }

// WasDeleted reports whether an item was ever deleted.
func (c *Catalog) WasDeleted(item int32) bool { return c.Covers(item, history.Never) }

// Covers reports whether an item's deletion keeps out its ratings of a time. It does so at its own time too.
func (c *Catalog) Covers(item int32, time int64) bool {
	if c.deleted == nil {
		return false
	}
	deletedAt, ok := c.deleted[item]
	return ok && time <= deletedAt
}

// NoteRated is told whether an item has ratings. A deleted item counts as Deleted while it has neither those nor a description.
func (c *Catalog) NoteRated(item int32, rated bool) {
	if !c.WasDeleted(item) {
		return
	}
	e := c.copyOf(item)
	deleted := !rated && e.describedAt() == history.Never
	if e.Deleted != deleted {
		e.Deleted = deleted
		c.set(item, e)
	}
}

// Records returns about how many records it takes to write the catalog.
func (c *Catalog) Records() int64 { return c.fields + int64(len(c.deleted)) }

// Export returns the records that would make the catalog again. Later changes do not affect the result.
func (c *Catalog) Export() iter.Seq[record.Record] {
	deleted, all := maps.Clone(c.deleted), c.all()
	entries := make([]*entry, len(all))
	for item := range all {
		entries[item] = all[item].Load()
	}
	return func(yield func(record.Record) bool) {
		for item, time := range deleted {
			if !yield(record.Record{Kind: record.KindDeleteItem, User: ids.None, Item: item, Time: time}) {
				return
			}
		}
		for item, e := range entries {
			if e == nil {
				continue
			}
			for _, rec := range e.records(int32(item)) {
				if !yield(rec) {
					return
				}
			}
		}
	}
}
