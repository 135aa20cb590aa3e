// Package catalog gives lists the items' descriptions as one immutable Snapshot, with the conditions, bounds and
// indexes that follow from it, and the search of titles. It reads the store, and knows no model and no user.
package catalog

import (
	"iter"

	"fancl/store"
)

// Item is an id with what an answer shows of its description.
type Item struct {
	ID         string   `json:"item"`
	Title      string   `json:"title,omitempty"`
	Categories []string `json:"categories,omitempty"`
}

// NewItem joins an id and its description, which may be nil.
func NewItem(id string, description *store.Description) Item {
	if description == nil {
		return Item{ID: id}
	}
	return Item{ID: id, Title: description.Title, Categories: description.Categories}
}

// Catalog follows a store's descriptions. It is safe for concurrent use.
type Catalog struct {
	store      *store.Store
	snapshot   Derived[*Snapshot]
	content    Derived[Content]
	factors    Memo[string, Derived[float32]]
	capacities Memo[capacityKey, Derived[int]]
}

// New returns the catalog of a store. It reads nothing before the first Snapshot.
func New(s *store.Store) *Catalog { return &Catalog{store: s} }

// Snapshot is every item's description at one moment, by the store's item numbers. It is immutable.
// It shares its unchanged blocks with the one before it, so a changed description costs the copy of one block.
type Snapshot struct {
	// Revision is positive, and higher in each later snapshot.
	Revision uint64

	catalog *Catalog
	items   int
	blocks  []*block // nil where no item has a description
}

const blockItems = 256

type block struct {
	descriptions [blockItems]*store.Description
	changedAt    [blockItems]uint64 // the Revision that first had each description
	revision     uint64             // the highest of those
}

// Snapshot returns the descriptions as they are now.
func (c *Catalog) Snapshot() *Snapshot {
	revision := c.store.Described() + 1
	return c.snapshot.At(revision, func(last *Snapshot, since uint64) (*Snapshot, bool) {
		changed, _, known := c.store.Redescribed(since - 1)
		next := &Snapshot{Revision: revision, catalog: c, items: len(c.store.ItemIDs())}
		next.blocks = make([]*block, (next.items+blockItems-1)/blockItems)
		if last != nil {
			copy(next.blocks, last.blocks)
		}
		if last == nil || !known {
			for number := range int32(next.items) {
				next.set(number, c.store.Description(number))
			}
			return next, true
		}
		for _, number := range changed {
			next.set(number, c.store.Description(number))
		}
		return next, true
	})
}

// set is for a snapshot that nobody else has yet. It copies a block that an earlier one shares.
func (s *Snapshot) set(number int32, description *store.Description) {
	if description == s.Description(number) {
		return
	}
	b := s.blocks[number/blockItems]
	switch {
	case b == nil:
		b = &block{}
	case b.revision != s.Revision:
		b = new(*b)
	}
	b.descriptions[number%blockItems] = description
	b.changedAt[number%blockItems] = s.Revision
	b.revision = s.Revision
	s.blocks[number/blockItems] = b
}

// Len is above the number of every item that has a description.
func (s *Snapshot) Len() int { return s.items }

// Undescribed reports whether no item has ever been described.
func (s *Snapshot) Undescribed() bool { return s.Revision == 1 }

// Description returns nil for an item that has none, and for the number -1.
func (s *Snapshot) Description(number int32) *store.Description {
	at := uint(number)
	if at/blockItems >= uint(len(s.blocks)) || s.blocks[at/blockItems] == nil {
		return nil
	}
	return s.blocks[at/blockItems].descriptions[at%blockItems]
}

// ChangedSince yields the items whose descriptions differ from those at a revision. Since 0, that is all that have had one.
func (s *Snapshot) ChangedSince(revision uint64) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for i, b := range s.blocks {
			if b == nil || b.revision <= revision {
				continue
			}
			for j, changedAt := range &b.changedAt {
				if changedAt > revision && !yield(int32(i*blockItems+j)) {
					return
				}
			}
		}
	}
}
