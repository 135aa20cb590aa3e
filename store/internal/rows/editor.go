package rows

import (
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/tombstones"
)

// Editor changes a row without disturbing any snapshot.
type Editor struct {
	Row
	table *Table
}

func (r Editor) setExtras(e *extras) {
	if r.segment.extras == nil {
		r.segment.extras = new([SegmentUsers]*extras)
	}
	r.segment.extras[r.slot] = e
}

func (r Editor) ensureExtras() *extras {
	if r.extras() == nil {
		r.setExtras(&extras{})
	}
	return r.extras()
}

// SetTombstone keeps the user's tombstone at hand, which saves each of their events the hashing of their id.
func (r Editor) SetTombstone(t *tombstones.Tombstone) { r.ensureExtras().tombstone = t }

// SetRevision notes the revision of the row's latest change.
func (r Editor) SetRevision(revision uint64) { r.revision = revision }

// AddNew is the fast path of Add. It appends events for as long as they fit the row as it is and are certainly
// of new items, and returns how many. It adds none to a row with a tombstone or an index.
func (r Editor) AddNew(events []history.Event) (added int) {
	extras := r.extras()
	if r.size >= r.capacity || extras != nil && (extras.tombstone != nil || extras.index != nil) {
		return 0
	}
	p, filter := r.packing, r.filter()
	stride := p.stride()
	entries := r.segment.data[r.offset()+len(filter):][:int(r.capacity)*stride]
	end := int(r.size) * stride
	events = events[:min(len(events), int(r.capacity-r.size))]
	if len(filter) > 0 {
		events = events[:filter.addNew(events)]
	} else {
		events = events[:countNew(events, entries[:end], p)]
	}
	added = p.packAll(entries[end:], events, r.base)
	r.size += int32(added)
	return added
}

// countNew returns how many of the first events have an item that is neither in entries nor in an event before.
func countNew(events []history.Event, entries []byte, p packing) int {
	for i, event := range events {
		isSame := func(other history.Event) bool { return other.Item == event.Item }
		if p.search(entries, event.Item) != NotFound || slices.ContainsFunc(events[:i], isSame) {
			return i
		}
	}
	return len(events)
}

// Add appends the first event of a pair. If the row has to move, it also gets room for the events that are
// known to follow. pairs is the size of the whole store, which decides how much more room it gets.
func (r Editor) Add(event history.Event, following []history.Event, pairs int64) {
	at := int(r.size)
	if at == 0 {
		r.base = event.Time
		r.packing = narrowest
	}
	r.segment.growth = growthOf(pairs)
	if r.size >= r.capacity {
		p := r.packing.widened(event, r.base)
		for _, next := range following {
			p = p.widened(next, r.base)
		}
		r.move(at+1+len(following)+min(at, 4)+r.segment.growth.room(at), p)
	}
	r.put(at, event)
	r.size++
	if r.capacity > unfiltered {
		r.filter().add(event.Item)
	}
	index := r.index()
	if index != nil {
		index.positions[event.Item] = int32(at)
		r.NoteTime(event)
	}
}

// SetPair replaces all events of the pair at a position. If there are none left, the row's last pair takes that position.
// value is the whole pair's. The caller passes any event that is new to NoteTime.
func (r Editor) SetPair(at int, pair history.Pair, value float32) {
	old := r.Latest(at)
	r.setOverflow(old.Item, pair)
	if len(pair) == 0 {
		r.remove(at)
		return
	}
	latest := pair.Latest().Event
	if pair.HasDetails() {
		latest.Value = value
	}
	if latest != old {
		r.unshare()
		r.put(at, latest)
	}
}

func (r Editor) remove(at int) {
	r.unshare()
	removed, last := r.Latest(at), r.Latest(int(r.size)-1)
	r.put(at, last)
	r.size--
	index := r.index()
	if index != nil {
		index.positions[last.Item] = int32(at)
		delete(index.positions, removed.Item)
		if r.size < longRow/2 {
			r.extras().index = nil
		}
	}
	if r.size == 0 {
		*r.header = header{revision: r.revision}
	}
}

// put writes the entry at a position for which the row has room. It widens the packing if the event needs that.
func (r Editor) put(at int, event history.Event) {
	for !r.packing.pack(r.entriesFrom(at)[:r.packing.stride()], event, r.base) {
		r.move(int(r.capacity), r.packing.widened(event, r.base))
	}
}

// unshare moves the row if a snapshot may be reading it, so that it can be changed in place.
func (r Editor) unshare() {
	if r.offset() < r.segment.shared {
		r.move(int(r.capacity), r.packing)
	}
}

// move gives the row a new place. The capacity and the packing must hold its events.
func (r Editor) move(capacity int, p packing) {
	old, oldData := *r.header, r.segment.data
	moved := old
	moved.capacity = int32(capacity)
	moved.packing = p
	r.size = 0 // should allocate repack the segment, it need not copy this row
	moved.start = r.segment.allocate(moved.bytes())
	*r.header = moved
	if old.size > 0 {
		copyRow(&moved, r.segment.data, &old, oldData)
	}
}
