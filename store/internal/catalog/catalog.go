// Package catalog holds the description of each item, and remembers which items were deleted. It knows items by number,
// and nothing of users. Description and Revision take no lock and may be called at any time, because lists call them for
// every candidate. For all else, the caller keeps a change apart from other use.
package catalog

import (
	"iter"
	"slices"
	"sync/atomic"

	"fancl/store/internal/record"
)

// keptChanges is how many of the latest changes Changed can list.
const keptChanges = 4096

// Catalog holds the descriptions. An entry is replaced and never changed. The zero value is empty.
type Catalog struct {
	byItem   atomic.Pointer[[]atomic.Pointer[entry]]
	revision atomic.Uint64

	changed [keptChanges]int32 // the item of each revision, as a ring
	records int64              // that it takes to write all entries
	deleted map[int32]deletion // the latest deletion of each item that has one
	erased  map[itemTime]bool  // the descriptions that were erased one by one, because they were dated ahead
}

// Description returns nil for an item that has none.
func (c *Catalog) Description(item int32) *Description {
	e := c.get(item)
	if e != nil {
		return &e.Description
	}
	return nil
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
	all := c.byItem.Load()
	if all != nil {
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
	e := c.get(item)
	if e != nil {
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
	c.records += e.recordCount()
	if former := all[item].Swap(&e); former != nil {
		c.records -= former.recordCount()
	}
	c.changed[c.revision.Add(1)%keptChanges] = item
}

// Describe applies the record of one field or of single attributes, unless they were set later or the item was deleted since.
func (c *Catalog) Describe(rec *record.Record) {
	e := c.copyOf(rec.Item)
	if c.coversField(rec) || !e.describe(rec) {
		return
	}
	e.Deleted, e.Revived = false, 0
	c.set(rec.Item, e)
}

// DescribedAfter returns each time after a given one at which a field of an item's description was set.
func (c *Catalog) DescribedAfter(item int32, time int64) []int64 {
	e := c.copyOf(item)
	return slices.DeleteFunc(e.allTimes(), func(setAt int64) bool { return setAt <= time })
}

// Change returns the one change that gives an item its description, and the time of the latest part of that.
// It returns nil for an item that has none. The change must not be altered. It takes no lock.
func (c *Catalog) Change(item int32) (change *Change, time int64) {
	e := c.get(item)
	if e == nil || e.recordCount() == 0 {
		return nil, 0
	}
	return e.change(), slices.Max(e.allTimes())
}

// Ignores reports whether a deletion keeps out the record of a field, or it loses to a value that is dated after now.
func (c *Catalog) Ignores(rec *record.Record, now int64) bool {
	e := c.copyOf(rec.Item)
	if values, isUpdate := updatedValues(rec); isUpdate {
		return c.coversField(rec) || e.attributesSetAfter(values, max(rec.Time, now))
	}
	return c.coversField(rec) || e.times[fieldOf(rec)] > max(rec.Time, now)
}

// Records returns about how many records it takes to write the catalog.
func (c *Catalog) Records() int64 { return c.records + int64(len(c.deleted)+len(c.erased)) }

// Export returns the records that would make the catalog again. Later changes do not affect the result.
func (c *Catalog) Export() iter.Seq[record.Record] {
	deletions, all := c.deletionRecords(), c.all()
	entries := make([]*entry, len(all))
	for item := range all {
		entries[item] = all[item].Load()
	}
	return func(yield func(record.Record) bool) {
		for _, rec := range deletions { // they come first, or they would erase the descriptions since
			if !yield(rec) {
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
