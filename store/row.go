package store

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// pairEvent is one event of a user and an item, the latest or an earlier one.
type pairEvent = EarlierRating

// row is the latest event of each of one user's pairs, in no order. It is good for
// as long as memory's lock is held.
//
// Its bytes are a Bloom filter of the items, which spares most new ratings a
// search, and then the entries, one for each event.
type row struct {
	*rowHeader
	segment *segment
	slot    uint32 // in the segment
}

// rowHeader says where a row is in its segment, and how to read it.
type rowHeader struct {
	revision uint64
	base     int64  // the time from which the others are counted
	start    uint32 // in words
	size     int32
	capacity int32
	packing  packing
}

// unfiltered is the largest capacity that needs no filter, as the row is quick to search.
const unfiltered = 19

// filterBytes is a power of two, so that a filter can mostly be copied as its row grows.
// It comes to between 6 and 13 bits an entry.
func (h *rowHeader) filterBytes() int {
	if h.capacity <= unfiltered {
		return 0
	}
	return wordBytes << ((bits.Len32(uint32(h.capacity)/5) - 1) & 31)
}

// bytes is the room that the row takes, in whole words.
func (h *rowHeader) bytes() int {
	return (h.filterBytes() + int(h.capacity)*h.packing.stride() + wordBytes - 1) &^ (wordBytes - 1)
}

func (h *rowHeader) offset() int { return int(h.start) * wordBytes }

// entriesFrom returns the segment's bytes from the entry at a position on.
func (r row) entriesFrom(at int) []byte {
	return r.segment.data[r.offset()+r.filterBytes()+at*r.packing.stride():]
}

func (r row) entries() []byte { return r.entriesFrom(0)[:int(r.size)*r.packing.stride()] }

func (r row) event(at int) pairEvent {
	entry, p := r.entriesFrom(at), r.packing
	return pairEvent{Item: p.item(entry), Value: p.value(entry), Time: p.time(entry, r.base)}
}

func (r row) appendItems(items []int32) []int32 {
	items = slices.Grow(items, int(r.size))
	entries, p := r.entries(), r.packing
	for at, stride := 0, p.stride(); at < len(entries); at += stride {
		items = append(items, p.item(entries[at:]))
	}
	return items
}

func (r row) appendValues(values []float32) []float32 {
	values = slices.Grow(values, int(r.size))
	entries, p := r.entries(), r.packing
	for at, stride := 0, p.stride(); at < len(entries); at += stride {
		values = append(values, p.value(entries[at:]))
	}
	return values
}

func (r row) appendTimes(times []int64) []int64 {
	times = slices.Grow(times, int(r.size))
	entries, p := r.entries(), r.packing
	for at, stride := 0, p.stride(); at < len(entries); at += stride {
		times = append(times, p.time(entries[at:], r.base))
	}
	return times
}

// filter returns the word of the Bloom filter, and the four bits in it, that stand for an item.
func (r row) filter(item int32) (word []byte, bits uint64) {
	hash := uint64(item+1) * goldenRatio
	hash ^= hash >> 29
	at := int(hash>>32) & (r.filterBytes() - wordBytes)
	bits = 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
	return r.segment.data[r.offset()+at:], bits
}

func (r row) addToFilter(item int32) {
	if r.capacity > unfiltered {
		word, bits := r.filter(item)
		binary.LittleEndian.PutUint64(word, binary.LittleEndian.Uint64(word)|bits)
	}
}

// mayHave is true for the row's items. In a row with a filter, it is true for a few in a hundred of the others.
func (r row) mayHave(item int32) bool {
	if r.capacity <= unfiltered {
		return true
	}
	word, bits := r.filter(item)
	return binary.LittleEndian.Uint64(word)&bits == bits
}

// search returns an item's position, or none.
func (r row) search(item int32) int {
	entries, stride := r.entries(), r.packing.stride()
	for at := 0; at < len(entries); at += stride {
		if entries[at] == byte(item) && r.packing.item(entries[at:]) == item {
			return at / stride
		}
	}
	return none
}

// eventsOf returns a copy of all of a pair's events. Readers may call it.
func (r row) eventsOf(item int32) []pairEvent {
	if !r.mayHave(item) {
		return nil
	}
	at := r.search(item)
	if at == none {
		return nil
	}
	return append(slices.Clone(r.earlierOf(item)), r.event(at))
}

// find is search for the writer, as it may build the index.
func (r row) find(item int32) int {
	if !r.mayHave(item) {
		return none
	}
	if r.size > hugeRow || r.index() != nil {
		return r.ensureIndex().position(item)
	}
	at := r.search(item)
	if at != none && r.size > longRow {
		r.ensureIndex() // where one pair has come again, more will
	}
	return at
}

// add appends an event. If the row must grow, it makes room for so many more to follow.
func (r row) add(event pairEvent, following int) {
	at := int(r.size)
	if at == 0 {
		r.base = event.Time
		r.packing = narrowest.widened([]pairEvent{event}, r.base)
	}
	if r.size == r.capacity {
		r.move(at + 1 + max(following, min(at, 4)+at/4))
	}
	r.put(at, event)
	r.size++
	r.addToFilter(event.Item)
	if index := r.index(); index != nil {
		index.positions[event.Item] = int32(at)
		r.noteTime(event)
	}
}

// set replaces the event at a position by another of the same item.
func (r row) set(at int, event pairEvent) {
	r.unshare()
	r.put(at, event)
}

// remove fills the gap with the last rating.
func (r row) remove(at int) {
	r.unshare()
	removed, last := r.event(at), r.event(int(r.size)-1)
	r.put(at, last)
	r.size--
	if index := r.index(); index != nil {
		index.positions[last.Item] = int32(at)
		delete(index.positions, removed.Item)
		if r.size < longRow/2 {
			r.extras().index = nil
		}
	}
	if r.size == 0 {
		*r.rowHeader = rowHeader{revision: r.revision}
	}
}

// put writes the entry at a position below the capacity.
func (r row) put(at int, event pairEvent) {
	if !r.packing.pack(r.entriesFrom(at), event, r.base) {
		r.widen(event)
		r.packing.pack(r.entriesFrom(at), event, r.base)
	}
}

// unshare makes the row safe to change in place.
func (r row) unshare() {
	if r.offset() < r.segment.shared {
		r.move(int(r.capacity))
	}
}

// move gives the row a new place, of a capacity.
func (r row) move(capacity int) {
	old, oldSegment := *r.rowHeader, *r.segment
	r.place(capacity, r.packing)
	r.fillFrom(row{rowHeader: &old, segment: &oldSegment})
}

// widen moves the row to a packing that holds another event too.
func (r row) widen(event pairEvent) {
	events := make([]pairEvent, 0, 64)
	for at := range int(r.size) {
		events = append(events, r.event(at))
	}
	r.place(int(r.capacity), r.packing.widened(append(events, event), r.base))
	for at, event := range events {
		r.put(at, event)
		r.addToFilter(event.Item)
	}
}

// place points the row at new bytes, which the caller must fill.
func (r row) place(capacity int, p packing) {
	placed := *r.rowHeader
	placed.capacity = int32(capacity)
	placed.packing = p
	r.size = 0 // so that a repack leaves the old bytes behind
	placed.start = r.segment.allocate(placed.bytes())
	*r.rowHeader = placed
}

// fillFrom gives a newly placed row the entries of one of the same size and packing.
func (r row) fillFrom(old row) {
	if r.filterBytes() == old.filterBytes() {
		length := old.filterBytes() + int(old.size)*old.packing.stride()
		copy(r.segment.data[r.offset():], old.segment.data[old.offset():][:length])
		return
	}
	entries := old.entries()
	copy(r.entriesFrom(0), entries)
	for at, stride := 0, r.packing.stride(); at < len(entries); at += stride {
		r.addToFilter(r.packing.item(entries[at:]))
	}
}
