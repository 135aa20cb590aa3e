package store

import (
	"slices"
	"unsafe"
)

// row is one user's current ratings, in no order. Appending leaves a snapshot's
// view of it alone, so only a change or a removal has to copy.
type row struct {
	// One pointer-free allocation holds four arrays: times, items, values, and a
	// Bloom filter of the items that spares most new ratings a search.
	words    []uint64
	size     int32
	capacity int32 // a multiple of 8
	revision uint64
	epoch    uint64 // of the latest snapshot when words was allocated
	grave    *grave
}

func view[T int32 | float32 | int64](words []uint64, from, n int32) []T {
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&words[from])), n)
}

func (r *row) times() []int64    { return view[int64](r.words, 0, r.size) }
func (r *row) items() []int32    { return view[int32](r.words, r.capacity, r.size) }
func (r *row) values() []float32 { return view[float32](r.words, r.capacity+r.capacity/2, r.size) }

// filter returns the word and the bits that stand for an item.
func (r *row) filter(item int32) (word *uint64, bits uint64) {
	h := uint64(item+1) * 0x9e3779b97f4a7c15
	h ^= h >> 29
	return &r.words[2*uint64(r.capacity)+h>>32*uint64(r.capacity/8)>>32], 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63) | 1<<(h>>18&63)
}

// find returns -1 if the user has not rated the item.
func (r *row) find(item int32) int {
	if r.size == 0 {
		return -1
	}
	if word, bits := r.filter(item); *word&bits != bits {
		return -1
	}
	return slices.Index(r.items(), item)
}

// move gives the row storage of its own for at least n ratings.
func (r *row) move(n int, epoch uint64) {
	old := *r
	// Growing from nil rounds up to what the allocator would hand out anyway.
	r.words = slices.Grow([]uint64(nil), (n+7)/8*17)
	r.words, r.capacity, r.epoch = r.words[:cap(r.words)], int32(cap(r.words)/17*8), epoch
	copy(r.times(), old.times())
	copy(r.items(), old.items())
	copy(r.values(), old.values())
	for _, item := range r.items() {
		word, bits := r.filter(item)
		*word |= bits
	}
}

// own makes the row safe to change in place.
func (r *row) own(epoch uint64) {
	if r.epoch != epoch {
		r.move(int(r.size), epoch)
	}
}

func (r *row) add(item int32, value float32, time int64, epoch uint64) {
	at := int(r.size)
	if r.size == r.capacity {
		r.move(at+min(at, 32)+at/4+1, epoch)
	}
	r.size++
	r.times()[at], r.items()[at], r.values()[at] = time, item, value
	word, bits := r.filter(item)
	*word |= bits
}

func (r *row) remove(at int, epoch uint64) {
	r.own(epoch)
	last := r.size - 1
	r.times()[at], r.items()[at], r.values()[at] = r.times()[last], r.items()[last], r.values()[last]
	if r.size--; r.size == 0 {
		r.words, r.capacity = nil, 0
	}
}
