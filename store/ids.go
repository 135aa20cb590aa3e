package store

import (
	"hash/maphash"

	"fancl/internal/hugepages"
)

// idTable numbers ids. It stands in for a map because every event looks up two:
// a short id is its own key here, which costs one cache miss instead of three.
type idTable struct {
	ids   []string // by number; "" where compaction dropped one
	slots []idSlot // open addressing; the length is a power of two
	used  int
	seed  maphash.Seed
	salt  uint64
}

type idSlot struct {
	key    uint64 // 0 in an empty slot
	number int32
}

const hashedKey = 1 << 63

func newIDTable() idTable {
	seed := maphash.MakeSeed()
	return idTable{slots: make([]idSlot, 16), seed: seed, salt: maphash.String(seed, "") | 1}
}

func (t *idTable) key(id []byte) uint64 {
	if len(id) > 7 {
		return maphash.Bytes(t.seed, id) | hashedKey
	}
	key := uint64(1)
	for _, b := range id {
		key = key<<8 | uint64(b)
	}
	return key
}

func (t *idTable) home(key uint64) int {
	key *= t.salt
	return int((key^key>>32)*0x9e3779b97f4a7c15>>32) & (len(t.slots) - 1)
}

// find returns -1 for an unknown id.
func (t *idTable) find(id []byte) int32 { return t.findKey(t.key(id), id) }

func (t *idTable) findKey(key uint64, id []byte) int32 {
	for at := t.home(key); t.slots[at].key != 0; at = (at + 1) & (len(t.slots) - 1) {
		if slot := t.slots[at]; slot.key == key && (key < hashedKey || t.ids[slot.number] == string(id)) {
			return slot.number
		}
	}
	return -1
}

// add gives a new id a free number.
func (t *idTable) add(id []byte, number int32) {
	t.ids = extended(t.ids, int(number)+1)
	t.ids[number] = string(id)
	if t.used++; 2*t.used > len(t.slots) {
		old := t.slots
		t.slots = hugepages.Make[idSlot](2*len(old), 2*len(old))
		for _, slot := range old {
			if slot.key != 0 {
				t.place(slot)
			}
		}
	}
	t.place(idSlot{t.key(id), number})
}

func (t *idTable) place(slot idSlot) {
	at := t.home(slot.key)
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
