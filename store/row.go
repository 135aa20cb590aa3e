package store

import (
	"slices"
	"unsafe"
)

// pairEvent is one event of a user and an item, the latest or an earlier one.
type pairEvent = EarlierRating

// row is the latest event of each of one user's pairs, in no order. Appending
// leaves a snapshot's view of it alone, so only a change or a removal has to copy.
type row struct {
	// One pointer-free allocation holds four arrays: times, items, values, and a
	// Bloom filter of the items that spares most new ratings a search.
	words    []uint64
	size     int32
	capacity int32 // a multiple of 8
	revision uint64
	epoch    uint64     // memory's, when words was allocated
	extras   *rowExtras // nil for most users
}

// wordsPerEight is the room for eight ratings: 8 words of times, 4 of items, 4 of values and 1 of the filter.
const wordsPerEight = 17

// rowExtras is what only some users need.
type rowExtras struct {
	tombstone *tombstone // nil if the user has no deletions
	index     *rowIndex  // nil unless the row is long
	history   history
}

func (r *row) ensureExtras() *rowExtras {
	if r.extras == nil {
		r.extras = &rowExtras{}
	}
	return r.extras
}

// The words at which the arrays start. That of the times is 0.
func (r *row) itemsStart() int32  { return r.capacity }
func (r *row) valuesStart() int32 { return r.capacity + r.capacity/2 }
func (r *row) filterStart() int32 { return 2 * r.capacity }

func (r *row) times() []int64    { return viewAs[int64](r.words, 0, r.size) }
func (r *row) items() []int32    { return viewAs[int32](r.words, r.itemsStart(), r.size) }
func (r *row) values() []float32 { return viewAs[float32](r.words, r.valuesStart(), r.size) }

func viewAs[T int32 | float32 | int64](words []uint64, start, length int32) []T {
	if length == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&words[start])), length)
}

func (r *row) event(at int) pairEvent {
	return pairEvent{Item: r.items()[at], Value: r.values()[at], Time: r.times()[at]}
}

func (r *row) put(at int, event pairEvent) {
	r.times()[at] = event.Time
	r.items()[at] = event.Item
	r.values()[at] = event.Value
}

// filter returns the word of the Bloom filter, and the four bits in it, that stand for an item.
func (r *row) filter(item int32) (word *uint64, bits uint64) {
	hash := uint64(item+1) * goldenRatio
	hash ^= hash >> 29
	offset := (hash >> 32) * uint64(r.capacity/8) >> 32 // below the filter's length, with no division
	bits = 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
	return &r.words[uint64(r.filterStart())+offset], bits
}

// prefetchEnd loads the places of the next rating into the CPU's cache. The result means nothing.
func (r *row) prefetchEnd() uint64 {
	return r.words[r.size] + r.words[r.itemsStart()+r.size/2] + r.words[r.valuesStart()+r.size/2]
}

// mayHave is true for the row's items, and for a few in a hundred of the others.
func (r *row) mayHave(item int32) bool {
	if r.size == 0 {
		return false
	}
	word, bits := r.filter(item)
	return *word&bits == bits
}

// eventsOf returns a copy of all of a pair's events. Readers may call it.
func (r *row) eventsOf(item int32) []pairEvent {
	if !r.mayHave(item) {
		return nil
	}
	at := slices.Index(r.items(), item)
	if at == none {
		return nil
	}
	return append(slices.Clone(r.earlierOf(item)), r.event(at))
}

// find returns an item's position, or none. Only the writer calls it, as it may build the index.
func (r *row) find(item int32) int {
	if !r.mayHave(item) {
		return none
	}
	if r.size > longRow {
		return r.ensureIndex().position(item)
	}
	return slices.Index(r.items(), item)
}

func (r *row) add(event pairEvent, epoch uint64) {
	at := int(r.size)
	if r.size == r.capacity {
		r.reallocate(at+min(at, 32)+at/4+1, epoch) // short rows double, and long ones grow by a quarter
	}
	r.size++
	r.put(at, event)
	word, bits := r.filter(event.Item)
	*word |= bits
	if index := r.index(); index != nil {
		index.positions[event.Item] = int32(at)
		r.noteTime(event)
	}
}

// set replaces the event at a position by another of the same item.
func (r *row) set(at int, event pairEvent, epoch uint64) {
	r.unshare(epoch)
	r.put(at, event)
}

// remove fills the gap with the last rating.
func (r *row) remove(at int, epoch uint64) {
	r.unshare(epoch)
	removed, last := r.event(at), r.event(int(r.size)-1)
	r.put(at, last)
	r.size--
	if index := r.index(); index != nil {
		index.positions[last.Item] = int32(at)
		delete(index.positions, removed.Item)
		if r.size < longRow/2 {
			r.extras.index = nil
		}
	}
	if r.size == 0 {
		r.words = nil
		r.capacity = 0
	}
}

// unshare makes the row safe to change in place.
func (r *row) unshare(epoch uint64) {
	if r.epoch != epoch {
		r.reallocate(int(r.size), epoch)
	}
}

// reallocate gives the row storage of its own for at least n ratings.
func (r *row) reallocate(n int, epoch uint64) {
	old := *r
	// Growing from nil rounds up to what the allocator would hand out anyway.
	words := slices.Grow([]uint64(nil), (n+7)/8*wordsPerEight)
	r.words = words[:cap(words)]
	r.capacity = int32(len(r.words) / wordsPerEight * 8)
	r.epoch = epoch
	copy(r.times(), old.times())
	copy(r.items(), old.items())
	copy(r.values(), old.values())
	for _, item := range r.items() {
		word, bits := r.filter(item)
		*word |= bits
	}
}
