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

// filterBytes is a power of two, so that a filter can mostly be copied as its row grows. It comes
// to between 6 and 13 bits an entry, and twice that where a false claim costs a long search.
func (h *rowHeader) filterBytes() int {
	const longSearch = 640
	if h.capacity <= unfiltered {
		return 0
	}
	doublings := bits.Len32(uint32(h.capacity)/5) - 1
	if h.capacity >= longSearch {
		doublings++
	}
	return wordBytes << (doublings & 31)
}

// bytes is the room that the row takes, in whole words.
func (h *rowHeader) bytes() int {
	return wholeWords(h.filterBytes() + int(h.capacity)*h.packing.stride())
}

// wholeWords rounds up a count of bytes.
func wholeWords(bytes int) int { return (bytes + wordBytes - 1) &^ (wordBytes - 1) }

func (h *rowHeader) offset() int { return int(h.start) * wordBytes }

// entriesFrom returns the segment's bytes from the entry at a position on.
func (r row) entriesFrom(at int) []byte {
	return r.segment.data[r.offset()+r.filterBytes()+at*r.packing.stride():]
}

func (r row) entries() []byte { return r.entriesFrom(0)[:int(r.size)*r.packing.stride()] }

func (r row) event(at int) pairEvent { return r.packing.unpack(r.entriesFrom(at), r.base) }

// The methods that append read an entry as whole words while those lie within the row.

func (r row) appendItems(items []int32) []int32 {
	items, added := grown(items, int(r.size))
	entries, p := r.entries(), r.packing
	stride, mask := p.stride(), uint32(1)<<(8*p.itemBytes)-1
	for i := range added {
		if entry := entries[i*stride:]; len(entry) >= 4 {
			added[i] = int32(binary.LittleEndian.Uint32(entry) & mask)
		} else {
			added[i] = p.item(entry)
		}
	}
	return items
}

func (r row) appendValues(values []float32) []float32 {
	values, added := grown(values, int(r.size))
	entries, p := r.entries(), r.packing
	stride := p.stride()
	for i := range added {
		added[i] = p.value(entries[i*stride:])
	}
	return values
}

func (r row) appendTimes(times []int64) []int64 {
	times, added := grown(times, int(r.size))
	entries, p, base := r.entries(), r.packing, r.base
	stride, unit, unused := p.stride(), timeUnits[p.unit], (64-8*p.timeBytes)%64
	for i := range added {
		switch end := (i + 1) * stride; {
		case p.timeBytes == 0:
			added[i] = base
		case end >= 8: // the time is the top of the word that ends with the entry
			added[i] = base + int64(binary.LittleEndian.Uint64(entries[end-8:]))>>unused*unit
		default:
			added[i] = p.time(entries[i*stride:], base)
		}
	}
	return times
}

// grown returns s with n more elements, and those elements.
func grown[T any](s []T, n int) (all, added []T) {
	all = slices.Grow(s, n)[:len(s)+n]
	return all, all[len(s):]
}

func (r row) filter() bloomFilter { return r.segment.data[r.offset():][:r.filterBytes()] }

// mayHave is true for the row's items. In a row with a filter, it is true for a few in a hundred of the others.
func (r row) mayHave(item int32) bool { return r.capacity <= unfiltered || r.filter().mayHave(item) }

// search returns an item's position, or none.
func (r row) search(item int32) int { return r.packing.search(r.entries(), item) }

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
