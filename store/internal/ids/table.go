package ids

import (
	"hash/maphash"
	"math"

	"fancl/internal/support/hugepages"
	"fancl/internal/support/swar"
	"fancl/store/internal/packed"
)

// Table is a List with a hash table that finds the number of an id.
type Table struct {
	List

	// slots is a table with open addressing. Its length is a power of two, and at least twice the count of numbers.
	// An empty slot is 0. Any other has a number plus 1 in the bits of mask, and part of the id's hash in the other bits.
	slots []uint32
	mask  uint32

	// serials is used in place of slots for small numeric ids, such as a database's keys: those whose serialOf is
	// at most mask. It is indexed by that serial and holds the number plus 1, so a search takes one cache miss and not two.
	serials []int32

	prefetched uint32 // keeps loads that only warm the cache from being optimised away

	// These are random, so that nobody can choose ids that collide.
	seed       maphash.Seed
	multiplier uint64 // odd
}

// NewTable returns an empty table.
func NewTable() Table {
	seed := maphash.MakeSeed()
	return Table{
		slots:      make([]uint32, 16),
		mask:       15,
		seed:       seed,
		multiplier: maphash.String(seed, "") | 1,
	}
}

// key returns a short id's cell, or a hash of a long one.
func (t *Table) key(id []byte) uint64 {
	if len(id) > ShortBytes {
		return maphash.Bytes(t.seed, id)>>8 | longFlag
	}
	return shortWord(id)
}

// serialOf numbers the strings of digits by length and then by value: "0" is 1, "9" is 10
// and "00" is 11. For the key of any other id it returns a number above every mask.
func serialOf(key uint64) uint32 {
	unused := (64 - 8*(key>>(8*ShortBytes))) % 64 // the bits after a short id
	if swar.MarkNonDigits(key)<<unused != 0 {
		return math.MaxUint32
	}
	return uint32(swar.EightDigits((key + 0x0101010101010101) << unused))
}

// hash mixes a key. The bits of mask in the result give the first slot to search.
func (t *Table) hash(key uint64) uint32 {
	key *= t.multiplier
	return uint32((key ^ key>>32) * packed.GoldenRatio >> 32)
}

// candidate searches onwards from a slot for one that agrees with a hash. It returns that slot and its number, or None.
func (t *Table) candidate(hash, from uint32) (number int32, at uint32) {
	for at = from & t.mask; t.slots[at] != 0; at = (at + 1) & t.mask {
		slot := t.slots[at]
		if slot^hash <= t.mask {
			return int32(slot&t.mask) - 1, at
		}
	}
	return None, at
}

// Find returns an id's number, or None.
func (t *Table) Find(id []byte) int32 {
	key := t.key(id)
	serial := serialOf(key)
	if int(serial) < len(t.serials) {
		return t.serials[serial] - 1
	}
	hash := t.hash(key)
	number, at := t.candidate(hash, hash)
	for number != None && !t.matches(number, key, id) {
		number, at = t.candidate(hash, at+1)
	}
	return number
}

func (t *Table) matches(number int32, key uint64, id []byte) bool {
	if key < longFlag {
		return t.cells[number].word() == key
	}
	return string(t.Bytes(number)) == string(id)
}

// Define gives an id a number, unless it has that number already. It reports
// false if the id or the number is taken.
func (t *Table) Define(id []byte, number int32) bool {
	if t.Has(number) {
		return string(t.Bytes(number)) == string(id)
	}
	if !Valid(id) || t.Find(id) != None {
		return false
	}
	t.Add(id, number)
	return true
}

// Add gives a new id a free number.
func (t *Table) Add(id []byte, number int32) {
	if 2*(int(number)+1) > len(t.slots) {
		t.Reindex(int(number) + 1)
	}
	t.Set(number, id)
	t.place(t.key(id), number)
}

// Reindex builds the hash table anew from the List, with room for the numbers below a count.
func (t *Table) Reindex(numbers int) {
	length := len(t.slots)
	for 2*numbers > length {
		length *= 2
	}
	t.slots = hugepages.Make[uint32](length, length)
	t.mask = uint32(length - 1)
	t.serials = nil

	// The ids are placed in batches, so that the CPU waits for many cache misses at once.
	var keys [64]uint64
	for first := 0; first < len(t.cells); first += len(keys) {
		run := keys[:min(len(keys), len(t.cells)-first)]
		for i := range run {
			run[i] = t.key(t.Bytes(int32(first + i)))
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

func (t *Table) place(key uint64, number int32) {
	serial := serialOf(key)
	if serial <= t.mask {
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
