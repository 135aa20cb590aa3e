// Package itemset numbers a few of a catalog's items. An array by item would be
// simpler, but in a large catalog it is slow to clear, and each use of it misses the caches.
package itemset

import "math/bits"

// Set numbers items from 1, in the order in which they are added. It is a hash table with linear
// probing. Call Reset first.
type Set struct {
	items []int32 // by number; the first is no item
	slots []int32 // numbers, or 0
	shift uint8   // from a hash to a slot
}

// slotsPerItem keeps probes short, so that their branches are predicted. A set grows when it is half full.
const slotsPerItem = 4

// Reset empties s, and makes room for so many items.
func (s *Set) Reset(room int) {
	s.items = append(s.items[:0], -1)
	s.resize(room)
}

// Reserve makes room for so many more items.
func (s *Set) Reserve(more int) {
	room := len(s.items) + more
	if 2*room > len(s.slots) {
		s.resize(room)
	}
}

func (s *Set) resize(room int) {
	power := bits.Len(uint(slotsPerItem * room))
	s.shift = uint8(32 - power)
	s.slots = append(s.slots[:0], make([]int32, 1<<power)...)
	for number := 1; number < len(s.items); number++ {
		*s.slot(s.items[number]) = int32(number)
	}
}

// slot returns the slot that holds an item's number, or else the empty one where that belongs.
func (s *Set) slot(item int32) *int32 {
	const goldenRatio = 0x9E3779B9
	for at := int(uint64(uint32(item)*goldenRatio) >> (s.shift % 64)); ; at++ {
		slot := &s.slots[at&(len(s.slots)-1)]
		if *slot == 0 || s.items[*slot] == item {
			return slot
		}
	}
}

// Items returns the items by their numbers, after one that stands for none. They last until Reset.
func (s *Set) Items() []int32 { return s.items }

// Number returns an item's number, or 0.
func (s *Set) Number(item int32) int32 { return *s.slot(item) }

// Add returns an item's number, which is the next free one if the item is new. There must be room.
func (s *Set) Add(item int32) int32 {
	slot := s.slot(item)
	if *slot == 0 {
		*slot = int32(len(s.items))
		s.items = append(s.items, item)
	}
	return *slot
}
