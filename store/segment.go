package store

import "slices"

const (
	// segmentUsers is how many users' rows share one allocation.
	segmentUsers = 256
	// wordBytes is the unit in which rows are placed.
	wordBytes = 8
	// leastSpare is the room, in bytes, that a segment leaves for rows to move to.
	leastSpare = 2 << 10
)

// rowTable holds every user's row. It has a few pointers for each segment and none
// for a user, so that the garbage collector and a snapshot have little to go through.
type rowTable struct {
	segments []segment
	users    int
}

// segment is the rows of users with consecutive numbers. A row that outgrows its
// place moves to the end of data, and once that is full all move to a new array.
type segment struct {
	headers *[segmentUsers]rowHeader
	data    []byte
	extras  *[segmentUsers]*rowExtras // nil until a user needs some

	growth growth // of the store, when the segment last got a pair
	epoch  uint64 // memory's, when headers was allocated
	shared int    // a snapshot may be reading the rows that start before this byte
}

// growth says how much room rows get to grow in.
type growth uint8

const (
	slowGrowth growth = iota
	fastGrowth
)

// growthOf takes a small store to grow fast: it soon doubles, and its room costs little.
func growthOf(ratings int64) growth {
	if ratings < 1<<24 {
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

// extend adds empty rows, up to a count.
func (t *rowTable) extend(users int, epoch uint64) {
	t.users = max(t.users, users)
	for len(t.segments)*segmentUsers < users {
		t.segments = append(t.segments, segment{headers: new([segmentUsers]rowHeader), epoch: epoch})
	}
}

// row returns a user's row for reading.
func (t *rowTable) row(user int32) row {
	s := &t.segments[uint32(user)/segmentUsers]
	slot := uint32(user) % segmentUsers
	return row{rowHeader: &s.headers[slot], segment: s, slot: slot}
}

// edit returns a user's row for changing.
func (t *rowTable) edit(user int32, epoch uint64) row {
	if s := &t.segments[uint32(user)/segmentUsers]; s.epoch != epoch {
		s.leaveToSnapshot(epoch)
	}
	return t.row(user)
}

// leaveToSnapshot takes a copy of the headers. Appending to a row leaves a snapshot's
// view of it alone, so only a row that has an event changed or removed must move.
func (s *segment) leaveToSnapshot(epoch uint64) {
	s.headers = new(*s.headers)
	s.shared = len(s.data)
	s.epoch = epoch
}

// allocate returns the first word of so many bytes of zeros. It may move every row.
func (s *segment) allocate(bytes int) (start uint32) {
	if len(s.data)+bytes > cap(s.data) {
		s.repack(bytes)
	}
	start = uint32(len(s.data) / wordBytes)
	s.data = s.data[:len(s.data)+bytes]
	return start
}

// repack moves the rows to a new array, with so many bytes to spare. Each gets room in
// proportion to its size, so that rows that grow at their usual pace fill up together.
func (s *segment) repack(spare int) {
	oldData, oldHeaders := s.data, *s.headers
	var bytes int
	for slot := range s.headers {
		if h := &s.headers[slot]; h.size > 0 {
			h.capacity = h.size + int32(s.growth.room(int(h.size))) + 1
			h.start = uint32(bytes / wordBytes)
			bytes += h.bytes()
		}
	}
	// Growing from nil rounds up to what the allocator would hand out anyway.
	s.data = slices.Grow([]byte(nil), bytes+spare+max(bytes/16, leastSpare))[:bytes]
	s.shared = 0
	for slot := range s.headers {
		if h := &s.headers[slot]; h.size > 0 {
			copyRow(h, s.data, &oldHeaders[slot], oldData)
		}
	}
}
