package store

import (
	"sync"
	"sync/atomic"
)

// memory is what the blocks add up to. Once it is loaded, only a holder of
// Store.writeMu adds or renumbers ids, so the encoder looks them up without mu.
type memory struct {
	salt    []byte // of digests
	repeats Repeats

	mu           sync.RWMutex
	users, items idTable
	itemIDs      []string // as in items, for Store.ItemIDs
	rows         rowTable
	totals       []itemTotal // by item
	tombstones   tombstones
	journal      journal

	deletedItems map[int32]int64 // the time of each one's latest deletion
	itemsToErase []int32         // those whose events are yet to be erased

	ratings    int64   // current pairs
	sum        float64 // of their values
	earlier    int64   // earlier events of those pairs
	raters     int64   // users who have a rating
	ratedItems int64
	merges     int64 // that tombstones hold
	changes    int64 // as in Stats

	descriptions descriptions

	// epoch counts snapshots. An array allocated in an earlier epoch may be shared
	// with one, and is copied before it is changed.
	epoch atomic.Uint64

	places     []int  // the buffer of prefetch
	prefetched uint64 // keeps loads that only warm the cache from being optimised away
}

// itemTotal adds up an item's current ratings.
type itemTotal struct {
	count int64
	sum   float64
}

func newMemory(salt []byte, repeats Repeats) *memory {
	return &memory{
		salt:    salt,
		repeats: repeats,
		users:   newIDTable(),
		items:   newIDTable(),
	}
}

// numbers is above every user's and item's number, those of a failed commit too.
func (m *memory) numbers() int32 { return int32(max(m.rows.users, len(m.totals))) }

func (m *memory) hasUser(user int32) bool { return user >= 0 && int(user) < m.rows.users }
func (m *memory) hasItem(item int32) bool { return item >= 0 && int(item) < len(m.totals) }

// newUser gives an id the next number.
func (m *memory) newUser(id []byte) int32 {
	m.mu.Lock()
	defer m.mu.Unlock()
	user := int32(m.rows.users)
	m.users.add(id, user)
	m.rows.extend(int(user)+1, m.epoch.Load())
	return user
}

// newItem gives an id the next number.
func (m *memory) newItem(id []byte) int32 {
	m.mu.Lock()
	defer m.mu.Unlock()
	item := int32(len(m.totals))
	m.items.add(id, item)
	m.listItem(item)
	return item
}

// listItem makes room for an item that has just got its number.
func (m *memory) listItem(item int32) {
	m.totals = extended(m.totals, int(item)+1)
	m.itemIDs = extended(m.itemIDs, int(item)+1)
	m.itemIDs[item] = m.items.id(item)
}

// apply takes any record but a sound rating, and reports whether it is sound.
func (m *memory) apply(rec *record) bool {
	switch rec.kind {
	case kindRating:
		return false
	case kindUser:
		return m.defineUser(rec.text, rec.user)
	case kindItem:
		return m.defineItem(rec.text, rec.item)
	case kindDelete, kindDeleteAhead, kindDeleteExact:
		return (rec.user == none || m.hasUser(rec.user)) && m.delete(rec)
	case kindForget:
		return (rec.user == none || m.hasUser(rec.user)) && m.forget(rec)
	case kindMerge, kindMergeAhead, kindMergeDone:
		return m.merge(rec)
	}
	if !m.hasItem(rec.item) {
		return false
	}
	if rec.kind == kindDeleteItem {
		m.deleteItem(rec.item, rec.time)
		return true
	}
	return m.isItemDeleted(rec.item, rec.time) || m.descriptions.apply(rec)
}

func (m *memory) defineUser(id []byte, user int32) bool {
	if user == none || !m.users.define(id, user) {
		return false
	}
	if !m.hasUser(user) { // only while loading; later the encoder reads the count without mu
		m.rows.extend(int(user)+1, m.epoch.Load())
	}
	if m.tombstones.records() > 0 {
		digest := m.digest(id)
		if m.tombstones.find(digest) != nil {
			m.rows.row(user).ensureExtras().tombstone = m.tombstones.open(digest)
		}
	}
	return true
}

func (m *memory) defineItem(id []byte, item int32) bool {
	if item == none || !m.items.define(id, item) {
		return false
	}
	if !m.hasItem(item) || m.itemIDs[item] == "" { // as in defineUser
		m.listItem(item)
	}
	return true
}
