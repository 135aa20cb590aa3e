package rank

import "math/bits"

// itemSet numbers items from 1, in the order in which they are added. It is a hash table with linear
// probing. An array by item would be simpler, but in a large catalog each use of it misses the caches.
type itemSet struct {
	items []int32 // by number; the first is no item
	slots []int32 // numbers, or 0
	shift uint8   // from a hash to a slot
}

// slotsPerItem keeps probes short, so that their branches are predicted.
const slotsPerItem = 4

// reset empties s, and makes room for so many items.
func (s *itemSet) reset(room int) {
	s.items = append(s.items[:0], -1)
	s.resize(room)
}

// reserve makes room for so many more items.
func (s *itemSet) reserve(more int) {
	room := len(s.items) + more
	if slotsPerItem*room > len(s.slots) {
		s.resize(2 * room)
	}
}

func (s *itemSet) resize(room int) {
	power := bits.Len(uint(slotsPerItem * room))
	s.shift = uint8(32 - power)
	s.slots = append(s.slots[:0], make([]int32, 1<<power)...)
	for number := 1; number < len(s.items); number++ {
		*s.slot(s.items[number]) = int32(number)
	}
}

// slot returns the slot that holds an item's number, or else the empty one where that belongs.
func (s *itemSet) slot(item int32) *int32 {
	const goldenRatio = 0x9E3779B9
	for at := int(uint64(uint32(item)*goldenRatio) >> (s.shift % 64)); ; at++ {
		slot := &s.slots[at&(len(s.slots)-1)]
		if *slot == 0 || s.items[*slot] == item {
			return slot
		}
	}
}

// number returns an item's number, or 0.
func (s *itemSet) number(item int32) int32 { return *s.slot(item) }

// add returns an item's number, which is the next free one if the item is new. There must be room.
func (s *itemSet) add(item int32) int32 {
	slot := s.slot(item)
	if *slot == 0 {
		*slot = int32(len(s.items))
		s.items = append(s.items, item)
	}
	return *slot
}
