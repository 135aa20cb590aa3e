package tables

import (
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/rows"
	"fancl/store/internal/tombstones"
)

// View reads the tables. It holds their lock for reading until Close, so it must not be kept for long.
type View struct{ t *Tables }

// View waits until no Writer holds the lock.
func (t *Tables) View() View {
	t.mu.RLock()
	return View{t}
}

// Close releases the lock. Rows and tombstones from the view must not be used afterwards.
func (v View) Close() { v.t.mu.RUnlock() }

// Counts returns the totals of the whole store.
func (v View) Counts() Counts { return v.t.totals.Counts }

// Users is above every user's number.
func (v View) Users() int { return v.t.rows.Users() }

// User returns the number of a user's id, or ids.None.
func (v View) User(id []byte) int32 { return v.t.users.Find(id) }

// Row returns the id and the events of any number. Both are empty unless a user with that number has events.
func (v View) Row(user int32) (id string, row rows.Row) {
	if !v.t.rows.Has(user) || v.t.rows.Row(user).Len() == 0 {
		return "", rows.Empty
	}
	return v.t.users.ID(user), v.t.rows.Row(user)
}

// Item returns the number of an item's id, or ids.None.
func (v View) Item(id []byte) int32 { return v.t.items.Find(id) }

// ItemIDs returns the ids by number. The slice may be kept, and must not be changed.
func (v View) ItemIDs() []string { return slices.Clip(v.t.itemIDs) }

// ItemTotal takes an item's number, or ids.None.
func (v View) ItemTotal(item int32) ItemTotal {
	if item == ids.None {
		return ItemTotal{}
	}
	return v.t.totals.byItem[item]
}

// DescribedAt returns the time of the latest field of an item's description, or history.Never.
func (v View) DescribedAt(item int32) int64 { return v.t.catalog.DescribedAt(item) }

// ChangedUsers returns each user whose events have changed after a revision, and the revision now.
func (v View) ChangedUsers(since uint64) (users []int32, revision uint64) {
	return v.t.journal.changedUsers(since, &v.t.rows), v.t.journal.revision
}

// ChangedItems is [catalog.Catalog.Changed].
func (v View) ChangedItems(since uint64) (items []int32, revision uint64, known bool) {
	return v.t.catalog.Changed(since)
}

// Merges counts the merges that tombstones hold.
func (v View) Merges() int64 { return v.t.tombstones.Merges() }

// Tombstone returns a user's tombstone, or nil.
func (v View) Tombstone(user []byte) *tombstones.Tombstone { return v.t.tombstones.Find(user) }

// IsDeleted reports whether a user's own tombstone keeps out an event, given its item's id. The item's number may be ids.None.
func (v View) IsDeleted(user []byte, event history.Event, item []byte) bool {
	t := v.Tombstone(user)
	if t == nil {
		return false
	}
	at := t.MergeAt(event.Time)
	mergedIntoDeleted := at < len(t.Merges) && t.Merges[at].Into == ids.None
	return mergedIntoDeleted || v.t.tombstones.Covers(t, event, string(item))
}

// NeededRecords returns about how many records a compaction would leave.
func (v View) NeededRecords() int64 {
	t := v.t
	definitions := t.totals.Users + int64(len(t.itemIDs))
	return definitions + t.totals.Pairs + t.rows.EarlierEvents() + t.tombstones.Records() + t.catalog.Records()
}

// IsSparse reports whether over half of the users' numbers could be freed, and those are enough to matter.
func (v View) IsSparse() bool {
	const slack = 4096
	inUse := v.t.totals.Users + v.Merges() // each merge may keep the number of a user who has no events
	return int64(v.Users()) > 2*inUse+slack
}

// Snapshot is all users' events at one moment. It shares memory with the tables, and later changes do not affect it.
type Snapshot struct {
	Rows   rows.Snapshot
	Users  ids.List
	Items  []string
	Counts Counts
}

// Snapshot copies no user's latest events, unless they change later.
func (v View) Snapshot() Snapshot {
	return Snapshot{Rows: v.t.rows.Snapshot(), Users: v.t.users.List, Items: v.ItemIDs(), Counts: v.Counts()}
}

// scanUsers is how many users a pass over all of them visits before it lets others have the lock.
const scanUsers = 1024

// Scan visits each user who has events. It holds the lock for reading, and releases it now and then.
func (t *Tables) Scan(visit func(id string, row rows.Row)) {
	for from, more := 0, true; more; from += scanUsers {
		v := t.View()
		for user := from; user < from+scanUsers; user++ {
			if id, row := v.Row(int32(user)); id != "" {
				visit(id, row)
			}
		}
		more = from+scanUsers < v.Users()
		v.Close()
	}
}
