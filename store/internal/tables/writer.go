package tables

import (
	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
)

// LockedRecords is about how many records a Writer applies before it lets readers have the lock.
const LockedRecords = 256

// Writer applies records to the tables. There must be only one at a time. It takes the lock
// when it needs it, and keeps it from one call to the next, so the caller must end with Unlock.
type Writer struct {
	t      *Tables
	locked bool
	work   int // records since it took the lock

	itemsToErase []int32      // deleted items whose events are still in the rows
	pair         history.Pair // a buffer
	prefetched   int64        // keeps loads that only warm the cache from being optimised away
}

// NewWriter takes no lock yet.
func (t *Tables) NewWriter() *Writer { return &Writer{t: t} }

// lock takes the lock for some more records. It first lets readers in if it has held the lock for long.
func (w *Writer) lock(records int) {
	w.Spend(0)
	if !w.locked {
		w.t.mu.Lock()
		w.locked = true
	}
	w.work += records
}

// Spend counts work that needs no lock, in records, and releases a lock that has been held for long.
func (w *Writer) Spend(records int) {
	w.work += records
	if w.work >= LockedRecords {
		w.Unlock()
	}
}

// Unlock lets readers see what has been applied.
func (w *Writer) Unlock() {
	if w.locked {
		w.t.journal.publish()
		w.t.mu.Unlock()
		w.locked = false
	}
	w.work = 0
}

// Numbers returns the counts of users' and of items' numbers.
func (w *Writer) Numbers() (users, items int32) {
	w.lock(0)
	return int32(w.t.rows.Users()), int32(len(w.t.itemIDs))
}

// Changes returns the count of changes, as in Counts.
func (w *Writer) Changes() int64 { return w.t.totals.Changes }

// SetChanges replaces the count of changes. The records of a compacted file add up to fewer than there were.
func (w *Writer) SetChanges(changes int64) {
	w.lock(0)
	w.t.totals.Changes = changes
}

// Apply applies a record of any kind, and reports whether it is valid. Rate is faster for ratings.
// The ratings of a deleted item stay until EraseDeletedItems.
func (w *Writer) Apply(rec *record.Record) bool {
	w.lock(1)
	t := w.t
	hasUser, hasItem := t.rows.Has(rec.User), t.hasItem(rec.Item)
	switch rec.Kind {
	case record.KindRating, record.KindDetailed:
		return hasUser && hasItem && w.rateRecord(rec)
	case record.KindShown:
		return hasUser && w.show(rec)
	case record.KindUser:
		return w.defineUser(rec.Text, rec.User)
	case record.KindItem:
		return w.defineItem(rec.Text, rec.Item)
	case record.KindDelete, record.KindDeleteAhead, record.KindDeleteExact, record.KindForget:
		w.noteDeleted(rec.Time)
		return (hasUser || rec.User == ids.None) && (hasItem || rec.Item == ids.None) && w.delete(rec)
	case record.KindMerge, record.KindMergeAhead, record.KindMergeDone:
		w.noteDeleted(rec.Time)
		return (hasUser || rec.User == ids.None) && w.merge(rec)
	case record.KindTitle, record.KindCategories, record.KindHidden, record.KindAttributes, record.KindExpires:
		if hasItem {
			t.catalog.Describe(rec)
			return true
		}
	case record.KindDeleteItem:
		w.noteDeleted(rec.Time)
		return hasItem && w.deleteItem(rec)
	}
	return false
}

// noteDeleted takes the time of a deletion, or of something that one may have erased.
func (w *Writer) noteDeleted(time int64) { w.t.deletedUpTo = max(w.t.deletedUpTo, time) }

func (w *Writer) defineUser(id []byte, user int32) bool {
	t := w.t
	if user == ids.None || !t.users.Define(id, user) {
		return false
	}
	// After loading, NewUser has added the row. Writing the count again would race with the goroutine that commits.
	if !t.rows.Has(user) {
		t.rows.Extend(int(user) + 1)
	}
	if t.tombstones.Find(id) != nil {
		t.rows.Edit(user).SetTombstone(t.tombstones.Open(t.tombstones.Digest(id)))
	}
	return true
}

func (w *Writer) defineItem(id []byte, item int32) bool {
	t := w.t
	if item == ids.None || !t.items.Define(id, item) {
		return false
	}
	if !t.hasItem(item) || t.itemIDs[item] == "" { // after loading, NewItem has listed it
		t.listItem(item)
	}
	return true
}
