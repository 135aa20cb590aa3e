package tables

import (
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/catalog"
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

// DetailedPairs counts the pairs in which an event has details.
func (v View) DetailedPairs() int64 { return v.t.rows.DetailedPairs() }

// Users returns a bound that is above every user's number.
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

// ItemTotal returns the count and the sum of an item's ratings. The item may be ids.None.
func (v View) ItemTotal(item int32) ItemTotal {
	if item == ids.None {
		return ItemTotal{}
	}
	return v.t.totals.byItem[item]
}

// ChangedUsers returns each user whose events have changed after a revision, and the revision now.
func (v View) ChangedUsers(since uint64) (users []int32, revision uint64) {
	return v.t.journal.changedUsers(since, &v.t.rows), v.t.journal.revision
}

// Catalog returns the descriptions and the deletions of items. The caller must not change them.
func (v View) Catalog() *catalog.Catalog { return &v.t.catalog }

// Merges counts the merges that tombstones hold.
func (v View) Merges() int64 { return v.t.tombstones.Merges() }

// Tombstone returns a user's tombstone, or nil.
func (v View) Tombstone(user []byte) *tombstones.Tombstone {
	_, row := v.Row(v.User(user))
	if row.Len() > 0 {
		return row.Tombstone() // this saves hashing the id
	}
	return v.t.tombstones.Find(user)
}

// MergesAfter returns the time of each merge into a user that is dated after a time. That takes a pass over all merges,
// unless there is no such merge into anyone.
func (v View) MergesAfter(user int32, time int64) (times []int64) {
	if user == ids.None || v.t.tombstones.LatestMerge() <= time {
		return nil
	}
	for _, tombstone := range v.t.tombstones.AllOpen() {
		for _, merge := range tombstone.Merges {
			if merge.Into == user && merge.Until > time {
				times = append(times, merge.Until)
			}
		}
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// Owner returns the user who would get a rating if it arrived now, which is ids.None for a new user.
// deleted reports whether a deletion of a user or of a pair would keep it out. The item's number may be ids.None.
func (v View) Owner(user []byte, event history.Event, item []byte) (owner int32, deleted bool) {
	t := v.t
	tombstone := v.Tombstone(user)
	if tombstone == nil {
		return v.User(user), false
	}
	if t.tombstones.Covers(tombstone, event, string(item)) {
		return ids.None, true
	}
	at := tombstone.MergeAt(event.Time)
	if at == len(tombstone.Merges) {
		return v.User(user), false
	}
	merge := tombstone.Merges[at]
	owner = t.targetOf(merge)
	if owner != ids.None && event.Item != ids.None {
		owner, _ = t.ownerOf(owner, event, justAfter(merge.Until))
	}
	return owner, owner == ids.None
}

// IsMergeDeleted reports whether the deletion of a user ends a merge into them, should that arrive now.
func (v View) IsMergeDeleted(user, from []byte, time int64) bool {
	target := v.Tombstone(user)
	if target == nil {
		return false
	}
	if target.EndsMerge(time, target.UserDeleted()) {
		return true
	}
	source := v.Tombstone(from)
	if source == nil {
		return false
	}
	at := source.MergeAt(time)
	hasComeBefore := at < len(source.Merges) && source.Merges[at].Until == time
	return hasComeBefore && v.t.targetOf(source.Merges[at]) == ids.None
}

// DeletedUpTo returns a time after which no deletion keeps out an event.
func (v View) DeletedUpTo() int64 { return v.t.deletedUpTo }

// NeededRecords returns about how many records a compaction would leave.
func (v View) NeededRecords() int64 {
	t := v.t
	shownUsers, showings := t.shown.Counts()
	definitions := max(t.totals.Users, shownUsers) + int64(len(t.itemIDs))
	return definitions + showings + t.totals.Pairs + t.rows.EarlierEvents() + t.tombstones.Records() + t.catalog.Records()
}

// IsSparse reports whether over half of the users' numbers could be freed, and those are enough to matter.
func (v View) IsSparse() bool {
	const slack = 4096
	shownUsers, _ := v.t.shown.Counts()
	inUse := v.t.totals.Users + shownUsers + v.Merges() // each merge may keep the number of a user who has no events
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
			id, row := v.Row(int32(user))
			if id != "" {
				visit(id, row)
			}
		}
		more = from+scanUsers < v.Users()
		v.Close()
	}
}
