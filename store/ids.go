package store

import (
	"hash/maphash"
	"math"

	"fancl/internal/support/hugepages"
	"fancl/internal/support/swar"
)

// goldenRatio is 2⁶⁴/φ. Multiplying by it spreads nearby numbers over the high bits.
const goldenRatio = 0x9e3779b97f4a7c15

// idTable numbers ids. It stands in for a map because every event looks up two,
// and because it takes a quarter of the memory.
type idTable struct {
	idList

	// slots is open addressing, in a power of two that is at least twice the numbers. A slot is 0,
	// or has a number plus 1 in the bits of mask and a part of the id's hash in the others.
	slots []uint32
	mask  uint32

	// serials takes the place of slots for ids that are digits, as a database's keys are, if
	// serialOf gives at most mask. It has the number plus 1, and takes one cache miss in place of two.
	serials []int32

	prefetched uint32 // keeps loads that only warm the cache from being optimised away

	// These are random, so that nobody can choose ids that collide.
	seed       maphash.Seed
	multiplier uint64 // odd
}

func newIDTable() idTable {
	seed := maphash.MakeSeed()
	return idTable{
		slots:      make([]uint32, 16),
		mask:       15,
		seed:       seed,
		multiplier: maphash.String(seed, "") | 1,
	}
}

// key is a short id's cell, or a hash of a long one.
func (t *idTable) key(id []byte) uint64 {
	if len(id) > shortID {
		return maphash.Bytes(t.seed, id)>>8 | longFlag
	}
	return shortWord(id)
}

// serialOf numbers the strings of digits by length and then by value: "0" is 1, "9" is 10
// and "00" is 11. For the key of any other id it returns a number above every mask.
func serialOf(key uint64) uint32 {
	unused := (64 - 8*(key>>(8*shortID))) % 64 // the bits after a short id
	if swar.MarkNonDigits(key)<<unused != 0 {
		return math.MaxUint32
	}
	return uint32(swar.EightDigits((key + 0x0101010101010101) << unused))
}

// hash has the first slot to search in the bits of mask.
func (t *idTable) hash(key uint64) uint32 {
	key *= t.multiplier
	return uint32((key ^ key>>32) * goldenRatio >> 32)
}

// candidate returns the number in the first slot from one on that agrees with a hash, or none, and that slot.
func (t *idTable) candidate(hash, from uint32) (number int32, at uint32) {
	for at = from & t.mask; t.slots[at] != 0; at = (at + 1) & t.mask {
		if slot := t.slots[at]; slot^hash <= t.mask {
			return int32(slot&t.mask) - 1, at
		}
	}
	return none, at
}

// find returns none for an unknown id.
func (t *idTable) find(id []byte) int32 {
	key := t.key(id)
	if serial := serialOf(key); int(serial) < len(t.serials) {
		return t.serials[serial] - 1
	}
	hash := t.hash(key)
	number, at := t.candidate(hash, hash)
	for number != none && !t.matches(number, key, id) {
		number, at = t.candidate(hash, at+1)
	}
	return number
}

func (t *idTable) matches(number int32, key uint64, id []byte) bool {
	if key < longFlag {
		return t.cells[number].word() == key
	}
	return string(t.bytes(number)) == string(id)
}

// define gives an id a number, unless it has that number already. It reports
// false if the id or the number is taken.
func (t *idTable) define(id []byte, number int32) bool {
	if t.has(number) {
		return string(t.bytes(number)) == string(id)
	}
	if !validID(id) || t.find(id) != none {
		return false
	}
	t.add(id, number)
	return true
}

// add gives a new id a free number.
func (t *idTable) add(id []byte, number int32) {
	if 2*(int(number)+1) > len(t.slots) {
		t.reserve(int(number) + 1)
	}
	t.set(number, id)
	t.place(t.key(id), number)
}

// reserve makes room in the slots for the numbers below a count, and enters every id of the list.
func (t *idTable) reserve(numbers int) {
	length := len(t.slots)
	for 2*numbers > length {
		length *= 2
	}
	t.slots = hugepages.Make[uint32](length, length)
	t.mask = uint32(length - 1)
	t.serials = nil

	// A run at a time, so that the CPU waits for many cache misses at once.
	var keys [64]uint64
	for first := 0; first < len(t.cells); first += len(keys) {
		run := keys[:min(len(keys), len(t.cells)-first)]
		for i := range run {
			run[i] = t.key(t.bytes(int32(first + i)))
		}
		for _, key := range run {
			if serialOf(key) > t.mask {
				t.prefetched += t.slots[t.hash(key)&t.mask]
			}
		}
		for i, key := range run {
			if key != 0 {
				t.place(key, int32(first+i))
			}
		}
	}
}

func (t *idTable) place(key uint64, number int32) {
	if serial := serialOf(key); serial <= t.mask {
		if t.serials == nil {
			t.serials = hugepages.Make[int32](len(t.slots), len(t.slots))
		}
		t.serials[serial] = number + 1
		return
	}
	hash := t.hash(key)
	at := hash & t.mask
	for t.slots[at] != 0 {
		at = (at + 1) & t.mask
	}
	t.slots[at] = hash&^t.mask | uint32(number+1)
}

// extended returns s, which never shrinks, with zeros added up to length n.
func extended[T any](s []T, n int) []T {
	if len(s) < n {
		s = hugepages.Grow(s, n-len(s))[:n]
	}
	return s
}
