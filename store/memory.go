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
	rows         []row       // by user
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
func (m *memory) numbers() int32 { return int32(max(len(m.rows), len(m.totals))) }

func (m *memory) hasUser(user int32) bool { return user >= 0 && int(user) < len(m.rows) }
func (m *memory) hasItem(item int32) bool { return item >= 0 && int(item) < len(m.totals) }

// newUser gives an id the next number.
func (m *memory) newUser(id []byte) int32 {
	m.mu.Lock()
	defer m.mu.Unlock()
	user := int32(len(m.rows))
	m.users.add(id, user)
	m.rows = extended(m.rows, len(m.users.ids))
	return user
}

// newItem gives an id the next number.
func (m *memory) newItem(id []byte) int32 {
	m.mu.Lock()
	defer m.mu.Unlock()
	item := int32(len(m.totals))
	m.items.add(id, item)
	m.totals = extended(m.totals, len(m.items.ids))
	return item
}

// applyShared applies records that are not one user's alone. Their numbers must be below limit.
func (m *memory) applyShared(records []record, limit int32) error {
	if len(records) == 0 {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	defer m.journal.publish()
	for i := range records {
		rec := &records[i]
		if max(rec.user, rec.item) >= limit || !m.applyOne(rec) {
			return errBadRecord
		}
	}
	return nil
}

// applyOne reports whether the record is sound.
func (m *memory) applyOne(rec *record) bool {
	switch rec.kind {
	case kindUser:
		return m.defineUser(rec.text, rec.user)
	case kindItem:
		return m.defineItem(rec.text, rec.item)
	case kindDelete, kindDeleteAhead, kindDeleteExact:
		return m.delete(rec)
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
	if !m.hasUser(user) { // only while loading; later the encoder reads the slice without mu
		m.rows = extended(m.rows, len(m.users.ids))
	}
	if m.tombstones.records() > 0 {
		digest := m.digest(id)
		if m.tombstones.find(digest) != nil {
			m.rows[user].ensureExtras().tombstone = m.tombstones.open(digest)
		}
	}
	return true
}

func (m *memory) defineItem(id []byte, item int32) bool {
	if item == none || !m.items.define(id, item) {
		return false
	}
	if !m.hasItem(item) { // as in defineUser
		m.totals = extended(m.totals, len(m.items.ids))
	}
	return true
}

// applyToUsers applies ratings, and the deletions that may erase some.
func (m *memory) applyToUsers(records []userRecord, deletions []record) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	defer m.journal.publish()
	for i := range records {
		rec := &records[i]
		if !m.hasUser(rec.user) || rec.isRating() && !m.hasItem(rec.rating.Item) {
			return errBadRecord
		}
	}
	m.prefetch(records)
	for i := range records {
		rec := &records[i]
		if rec.isRating() {
			m.rate(rec.user, rec.rating)
		} else if !m.delete(&deletions[rec.deletion-1]) {
			return errBadRecord
		}
	}
	return nil
}

// prefetch loads what the ratings will need. In loops this plain, the CPU waits
// for many cache misses at once.
func (m *memory) prefetch(records []userRecord) {
	var sum uint64
	for i := range records {
		sum += uint64(m.rows[records[i].user].size)
	}
	for i := range records {
		r := &m.rows[records[i].user]
		if r.size < r.capacity {
			word, _ := r.filter(records[i].rating.Item)
			sum += *word + r.prefetchEnd()
		}
	}
	m.prefetched += sum
}
