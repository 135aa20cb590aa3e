package store

import (
	"encoding/binary"
	"hash/maphash"
	"unsafe"

	"fancl/internal/hugepages"
)

// idList is ids by number, with no pointer for each. It only grows, so a copy is a snapshot.
type idList struct {
	cells []idCell // zero where compaction dropped an id
	texts [][]byte // hold the long ids
	free  int      // bytes at the end of the last of texts
}

// idCell is a short id with its length in the last byte, or says where in texts a long one is.
type idCell [8]byte

const (
	// shortID is the longest id that fits in a cell.
	shortID = 7
	// longFlag is set in the cells and keys of longer ids.
	longFlag  = 1 << 63
	textBytes = 1 << 16
	// goldenRatio is 2⁶⁴/φ. Multiplying by it spreads nearby numbers over the high bits.
	goldenRatio = 0x9e3779b97f4a7c15
)

func (c *idCell) word() uint64 { return binary.LittleEndian.Uint64(c[:]) }

func shortWord(id []byte) uint64 { return getUint(id) | uint64(len(id))<<(8*shortID) }

// bytes returns a number's id, which must not be changed.
func (l *idList) bytes(number int32) []byte {
	cell := &l.cells[number]
	word := cell.word()
	if word < longFlag {
		return cell[:cell[shortID]]
	}
	text, start, length := (word-longFlag)>>32, uint16(word>>16), uint16(word)
	return l.texts[text][start:][:length]
}

// id returns a number's id, and copies nothing.
func (l *idList) id(number int32) string {
	id := l.bytes(number)
	return unsafe.String(unsafe.SliceData(id), len(id))
}

func (l *idList) has(number int32) bool {
	return int(number) < len(l.cells) && l.cells[number].word() != 0
}

// set gives a free number an id.
func (l *idList) set(number int32, id []byte) {
	l.cells = extended(l.cells, int(number)+1)
	if len(id) <= shortID {
		binary.LittleEndian.PutUint64(l.cells[number][:], shortWord(id))
		return
	}
	if l.free < len(id) {
		l.texts = append(l.texts, make([]byte, textBytes))
		l.free = textBytes
	}
	text, start := len(l.texts)-1, textBytes-l.free
	l.free -= copy(l.texts[text][start:], id)
	binary.LittleEndian.PutUint64(l.cells[number][:], longFlag|uint64(text)<<32|uint64(start)<<16|uint64(len(id)))
}

// idTable numbers ids. It stands in for a map because every event looks up two,
// and because it takes a quarter of the memory.
type idTable struct {
	idList

	// slots is open addressing, in a power of two that is at least twice the numbers. A slot is 0,
	// or has a number plus 1 in the bits of mask and a part of the id's hash in the others.
	slots []uint32
	mask  uint32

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
		return maphash.Bytes(t.seed, id) | longFlag
	}
	return shortWord(id)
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
func (t *idTable) find(id []byte) int32 { return t.findKey(t.key(id), id) }

func (t *idTable) findKey(key uint64, id []byte) int32 {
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

// findLikely sets the numbers of those keys that are of short ids and lie in one of their first two slots,
// and none for the others. In loops this plain, the CPU waits for many cache misses at once.
func (t *idTable) findLikely(keys []uint64, numbers []int32) {
	slots, mask, cells := t.slots, t.mask, t.cells
	for i, key := range keys {
		hash := t.hash(key)
		first, second := slots[hash&mask], slots[(hash+1)&mask]
		numbers[i] = int32(agreeing(first, second, hash, mask)&mask) - 1
	}
	for i, key := range keys {
		number := numbers[i]
		if number != none && (cells[number].word() != key || key >= longFlag) {
			numbers[i] = none
		}
	}
}

// agreeing returns the first slot if it agrees with a hash, or else the second. It has no branch to guess wrong.
func agreeing(first, second, hash, mask uint32) uint32 {
	differs := uint32((int64(mask) - int64(first^hash)) >> 63) // all ones, or none
	return first&^differs | second&differs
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

	// A run at a time, so that the CPU waits for many cache misses at once.
	var keys [64]uint64
	for first := 0; first < len(t.cells); first += len(keys) {
		run := keys[:min(len(keys), len(t.cells)-first)]
		for i := range run {
			run[i] = t.key(t.bytes(int32(first + i)))
		}
		for _, key := range run {
			t.prefetched += t.slots[t.hash(key)&t.mask]
		}
		for i, key := range run {
			if key != 0 {
				t.place(key, int32(first+i))
			}
		}
	}
}

func (t *idTable) place(key uint64, number int32) {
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
