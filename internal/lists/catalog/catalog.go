// Package catalog gives lists the items' descriptions as one immutable Snapshot, with the conditions, bounds and
// indexes that follow from it, and the search of titles. It reads the store, and knows no model and no user.
package catalog

import (
	"iter"
	"math"
	"sync"
	"sync/atomic"
	"time"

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
	building   sync.Mutex // lets one request make the next snapshot, while others wait
	snapshot   atomic.Pointer[Snapshot]
	schema     schema
	content    Derived[Content]
	factors    Memo[string, Derived[float32]]
	capacities Memo[capacityKey, Derived[int]]
}

// New returns the catalog of a store. It reads nothing before the first Snapshot.
func New(s *store.Store) *Catalog { return &Catalog{store: s} }

// Snapshot is every item's description at one moment, by the store's item numbers. It is immutable.
// It shares its unchanged blocks with the one before it, so a changed description costs the copy of one block.
// An item counts as changed when it starts, so that all that was worked out without it is brought up to date.
type Snapshot struct {
	// Revision is positive, and higher in each later snapshot.
	Revision uint64

	described uint64 // as the store counts changes
	madeAt    int64
	nextStart int64 // no item starts after madeAt and before this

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
	described := c.store.Described()
	if last := c.snapshot.Load(); last.isCurrent(described) {
		return last
	}
	c.building.Lock()
	defer c.building.Unlock()
	if last := c.snapshot.Load(); !last.isCurrent(described) {
		c.snapshot.Store(c.after(last))
	}
	return c.snapshot.Load()
}

func (s *Snapshot) isCurrent(described uint64) bool {
	return s != nil && s.described >= described && (s.nextStart == math.MaxInt64 || time.Now().UnixNano() < s.nextStart)
}

// after makes the snapshot that follows one, which is nil at first.
func (c *Catalog) after(last *Snapshot) *Snapshot {
	isFirst := last == nil
	if isFirst {
		last = &Snapshot{}
	}
	changed, described, known := c.store.Redescribed(last.described)
	next := &Snapshot{Revision: last.Revision + 1, described: described, madeAt: time.Now().UnixNano(), catalog: c}
	next.items = len(c.store.ItemIDs())
	next.blocks = make([]*block, (next.items+blockItems-1)/blockItems)
	copy(next.blocks, last.blocks)
	if isFirst || !known || last.nextStart <= next.madeAt {
		next.nextStart = math.MaxInt64
		for number := range int32(next.items) {
			next.set(number, last)
		}
		return next
	}
	next.nextStart = last.nextStart
	for _, number := range changed {
		next.set(number, last)
	}
	return next
}

// set reads an item's description into a snapshot that nobody else has yet. It copies a block that the last one shares.
func (s *Snapshot) set(number int32, last *Snapshot) {
	description := s.catalog.store.Description(number)
	if description == nil {
		return
	}
	if description.Starts > s.madeAt {
		s.nextStart = min(s.nextStart, description.Starts)
	}
	justStarted := last.madeAt < description.Starts && description.Starts <= s.madeAt
	if description == s.Description(number) && !justStarted {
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
func (s *Snapshot) Undescribed() bool { return s.described == 0 }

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
