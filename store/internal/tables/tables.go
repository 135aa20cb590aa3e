// Package tables is what the store's records add up to in memory: the ids, each user's events, the totals of each item,
// the showings, the tombstones and the catalog. It owns the one lock over them. A [View] reads under that lock, and a
// [Writer] applies records under it by the rules of package history. It does no I/O.
package tables

import (
	"sync"
	"sync/atomic"

	"fancl/internal/history"
	"fancl/store/internal/catalog"
	"fancl/store/internal/ids"
	"fancl/store/internal/packed"
	"fancl/store/internal/record"
	"fancl/store/internal/rows"
	"fancl/store/internal/shown"
	"fancl/store/internal/tombstones"
)

// Tables is the store's memory.
//
// Once it is loaded, only the goroutine that commits to the file adds ids or renumbers them.
// That goroutine may therefore use the methods for ids without a View.
type Tables struct {
	rules   history.Rules
	horizon atomic.Int64 // no rating from before it is kept

	mu           sync.RWMutex
	users, items ids.Table
	itemIDs      []string // the ids of items again, as a slice that readers can keep
	rows         rows.Table
	shown        *shown.Log
	shownMoved   uint64 // the log's revision when a merge last moved a showing
	totals       totals
	journal      journal
	tombstones   *tombstones.Set
	catalog      catalog.Catalog
	details      record.DetailsCache
	deletedUpTo  int64 // no deletion keeps out an event that is dated later
}

// New returns empty tables. The salt is that of the digests in the store's records.
func New(salt []byte, rules history.Rules) *Tables {
	t := &Tables{
		rules:       rules,
		users:       ids.NewTable(),
		items:       ids.NewTable(),
		tombstones:  tombstones.NewSet(salt),
		shown:       shown.New(),
		deletedUpTo: history.Never,
	}
	t.horizon.Store(history.Never)
	return t
}

// Rules returns how a pair's events add up. They never change.
func (t *Tables) Rules() *history.Rules { return &t.rules }

// ItemChange is [catalog.Catalog.Change]. It takes no lock.
func (t *Tables) ItemChange(item int32) (change *catalog.Change, time int64) {
	return t.catalog.Change(item)
}

// Description returns nil for an item that has none. It takes no lock.
func (t *Tables) Description(item int32) *catalog.Description { return t.catalog.Description(item) }

// CatalogRevision rises with every change to a description. It takes no lock.
func (t *Tables) CatalogRevision() uint64 { return t.catalog.Revision() }

// Revision rises with every change to a user's events. It takes no lock.
func (t *Tables) Revision() uint64 { return t.journal.published.Load() }

// Users returns the users' ids, for the committing goroutine to read.
func (t *Tables) Users() *ids.Table { return &t.users }

// Items returns the items' ids, for the committing goroutine to read.
func (t *Tables) Items() *ids.Table { return &t.items }

// Digests returns the tombstones, for the committing goroutine to call Digest and Alias.
func (t *Tables) Digests() *tombstones.Set { return t.tombstones }

// Numbers returns a bound that is above the number of every user and item, even those of a commit that failed.
func (t *Tables) Numbers() int32 { return int32(max(t.rows.Users(), len(t.itemIDs))) }

// NewUser gives an id the next number.
func (t *Tables) NewUser(id []byte) int32 {
	t.mu.Lock()
	defer t.mu.Unlock()
	user := int32(t.rows.Users())
	t.users.Add(id, user)
	t.rows.Extend(int(user) + 1)
	return user
}

// NewItem gives an id the next number.
func (t *Tables) NewItem(id []byte) int32 {
	t.mu.Lock()
	defer t.mu.Unlock()
	item := int32(len(t.itemIDs))
	t.items.Add(id, item)
	t.listItem(item)
	return item
}

// listItem makes room for an item that has just got its number.
func (t *Tables) listItem(item int32) {
	t.totals.byItem = packed.Extend(t.totals.byItem, int(item)+1)
	t.itemIDs = packed.Extend(t.itemIDs, int(item)+1)
	t.itemIDs[item] = t.items.ID(item)
}

func (t *Tables) hasItem(item int32) bool { return item >= 0 && int(item) < len(t.itemIDs) }

// Renumber gives users new numbers, and drops those whose new number is ids.None. Nothing else may change the
// tables meanwhile. The new tables are built beside the old, so readers wait only while they are put in place.
func (t *Tables) Renumber(numbers []int32, count int) {
	users := ids.NewTable()
	for old, user := range numbers {
		if user != ids.None {
			users.Add(t.users.Bytes(int32(old)), user)
		}
	}
	renumbered := t.rows.Renumbered(numbers, count)
	compacted := t.tombstones.Compacted(renumbered.Tombstones())

	t.mu.Lock()
	defer t.mu.Unlock()
	t.journal.renumbered(t.rows.Users())
	t.users = users
	t.rows.Replace(renumbered)
	t.shown.Renumber(numbers)
	t.tombstones = compacted
	compacted.Renumber(numbers)
}
