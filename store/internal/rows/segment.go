package rows

import (
	"math/bits"
	"slices"
)

const (
	// SegmentUsers is how many users' rows share one allocation.
	SegmentUsers = 256
	// wordBytes is the unit in which rows are placed.
	wordBytes = 8
	// leastSpare is the room, in bytes, that a segment leaves for rows to move to.
	leastSpare = 2 << 10
	// unfiltered is the largest capacity that needs no Bloom filter, because so short a row is quick to search.
	unfiltered = 19
)

// segment holds the rows of users with consecutive numbers. A row that outgrows its place
// moves to the end of data. Once data is full, all rows move to a new array.
type segment struct {
	headers *[SegmentUsers]header
	data    []byte
	extras  *[SegmentUsers]*extras // nil until a user needs some

	growth growth // as it was when the segment last got a pair
	epoch  uint64 // the table's, when headers was allocated
	shared int    // a snapshot may be reading the rows that start before this byte
}

// header says where a row is in its segment, and how to read it. The row's bytes are a Bloom filter of
// its items, which saves most new ratings a search, and then an entry for the latest event of each pair.
type header struct {
	revision uint64
	base     int64  // the time from which the entries' times are counted
	start    uint32 // in words
	size     int32
	capacity int32
	packing  packing
}

// filterBytes returns a power of two, so that a filter can mostly be copied when its row grows. That comes to
// between 6 and 13 bits for each entry, and twice as many where a false positive would cost a long search.
func (h *header) filterBytes() int {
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

// bytes returns the room that the row takes.
func (h *header) bytes() int {
	return wholeWords(h.filterBytes() + int(h.capacity)*h.packing.stride())
}

func (h *header) offset() int { return int(h.start) * wordBytes }

// wholeWords rounds a count of bytes up to a multiple of wordBytes.
func wholeWords(bytes int) int { return (bytes + wordBytes - 1) &^ (wordBytes - 1) }

// growth says how much room rows get to grow in.
type growth uint8

const (
	slowGrowth growth = iota
	fastGrowth
)

// growthOf is generous to a store with few pairs, because it soon doubles and its spare room costs little.
func growthOf(pairs int64) growth {
	if pairs < 1<<24 {
		return fastGrowth
	}
	return slowGrowth
}

// room returns how much to add to a size.
func (g growth) room(size int) int {
	if g == fastGrowth {
		return size / 2
	}
	return size / 8
}

// leaveToSnapshot gives the segment its own copy of the headers. The data stays shared: appending to a row
// does not disturb a snapshot, so a row has to move only if one of its events is changed or removed.
func (s *segment) leaveToSnapshot(epoch uint64) {
	s.headers = new(*s.headers)
	s.shared = len(s.data)
	s.epoch = epoch
}

// allocate reserves so many bytes of zeros, and returns the word at which they start. It may move every row.
func (s *segment) allocate(bytes int) (start uint32) {
	if len(s.data)+bytes > cap(s.data) {
		s.repack(bytes)
	}
	start = uint32(len(s.data) / wordBytes)
	s.data = s.data[:len(s.data)+bytes]
	return start
}

// repack moves the rows to a new array, with so many bytes to spare. Each row gets room in
// proportion to its size, so that rows that grow at their usual pace fill up together.
func (s *segment) repack(spare int) {
	oldData, oldHeaders := s.data, *s.headers
	var bytes int
	for slot := range s.headers {
		h := &s.headers[slot]
		if h.size > 0 {
			h.capacity = h.size + int32(s.growth.room(int(h.size))) + 1
			h.start = uint32(bytes / wordBytes)
			bytes += h.bytes()
		}
	}
	// Growing from nil rounds the capacity up to what the allocator would hand out anyway.
	s.data = slices.Grow([]byte(nil), bytes+spare+max(bytes/16, leastSpare))[:bytes]
	s.shared = 0
	for slot := range s.headers {
		h := &s.headers[slot]
		if h.size > 0 {
			copyRow(h, s.data, &oldHeaders[slot], oldData)
		}
	}
}

// copyRow fills a row's new place from its old one. Each header comes with the data of its segment.
func copyRow(to *header, toData []byte, from *header, fromData []byte) {
	filter := bloomFilter(toData[to.offset():][:to.filterBytes()])
	entries := toData[to.offset()+len(filter):][:int(to.size)*to.packing.stride()]
	oldFilter := fromData[from.offset():][:from.filterBytes()]
	oldEntries := fromData[from.offset()+len(oldFilter):][:int(from.size)*from.packing.stride()]

	p, old := to.packing, from.packing
	if p == old {
		copy(entries, oldEntries)
	} else {
		for at := range int(to.size) {
			p.pack(entries[at*p.stride():], old.unpack(oldEntries[at*old.stride():], to.base), to.base)
		}
	}
	if len(filter) == len(oldFilter) {
		copy(filter, oldFilter)
		return
	}
	if len(filter) > 0 {
		filter.addEntries(entries, p)
	}
}
