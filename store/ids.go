package store

import (
	"hash/maphash"

	"fancl/internal/hugepages"
)

// idTable numbers ids. It stands in for a map because every event looks up two:
// a short id is its own key here, which costs one cache miss instead of three.
type idTable struct {
	ids   []string // by number; "" where compaction dropped one. Snapshots share it
	slots []idSlot // open addressing; the length is a power of two, and at most half is used
	used  int

	// These are random, so that nobody can choose ids that collide.
	seed       maphash.Seed
	multiplier uint64 // odd
}

type idSlot struct {
	key    uint64 // 0 in an empty slot
	number int32
}

const (
	// shortID is the longest id that fits in a key, behind a 1 that marks its start.
	shortID = 7
	// hashedKey is set in the keys of longer ids, which may collide.
	hashedKey = 1 << 63
	// goldenRatio is 2⁶⁴/φ. Multiplying by it spreads nearby numbers over the high bits.
	goldenRatio = 0x9e3779b97f4a7c15
)

func newIDTable() idTable {
	seed := maphash.MakeSeed()
	return idTable{
		slots:      make([]idSlot, 16),
		seed:       seed,
		multiplier: maphash.String(seed, "") | 1,
	}
}

func (t *idTable) key(id []byte) uint64 {
	if len(id) > shortID {
		return maphash.Bytes(t.seed, id) | hashedKey
	}
	key := uint64(1)
	for _, b := range id {
		key = key<<8 | uint64(b)
	}
	return key
}

// firstSlot is where the search for a key starts.
func (t *idTable) firstSlot(key uint64) int {
	key *= t.multiplier
	return int((key^key>>32)*goldenRatio>>32) & (len(t.slots) - 1)
}

// prefetch loads a key's slot into the CPU's cache. The result means nothing.
func (t *idTable) prefetch(key uint64) uint64 { return t.slots[t.firstSlot(key)].key }

// find returns none for an unknown id.
func (t *idTable) find(id []byte) int32 { return t.findKey(t.key(id), id) }

func (t *idTable) findKey(key uint64, id []byte) int32 {
	for at := t.firstSlot(key); t.slots[at].key != 0; at = (at + 1) & (len(t.slots) - 1) {
		slot := t.slots[at]
		if slot.key == key && (key < hashedKey || t.ids[slot.number] == string(id)) {
			return slot.number
		}
	}
	return none
}

// define gives an id a number, unless it has that number already. It reports
// false if the id or the number is taken.
func (t *idTable) define(id []byte, number int32) bool {
	known := t.find(id)
	if known != none {
		return known == number
	}
	if len(id) == 0 || int(number) < len(t.ids) && t.ids[number] != "" {
		return false
	}
	t.add(id, number)
	return true
}

// add gives a new id a free number.
func (t *idTable) add(id []byte, number int32) {
	t.ids = extended(t.ids, int(number)+1)
	t.ids[number] = string(id)
	t.used++
	if 2*t.used > len(t.slots) {
		t.grow()
	}
	t.place(idSlot{key: t.key(id), number: number})
}

func (t *idTable) grow() {
	old := t.slots
	t.slots = hugepages.Make[idSlot](2*len(old), 2*len(old))
	for _, slot := range old {
		if slot.key != 0 {
			t.place(slot)
		}
	}
}

func (t *idTable) place(slot idSlot) {
	at := t.firstSlot(slot.key)
	for t.slots[at].key != 0 {
		at = (at + 1) & (len(t.slots) - 1)
	}
	t.slots[at] = slot
}

// extended returns s, which never shrinks, with zeros added up to length n.
func extended[T any](s []T, n int) []T {
	if len(s) < n {
		s = hugepages.Grow(s, n-len(s))[:n]
	}
	return s
}
