package store

import "slices"

// The methods in this file need a row from rowTable.edit.

// addNew appends events for as long as they fit the row as it is, and are certainly
// of new items. It returns how many. The row must have no index.
func (r row) addNew(events []pairEvent) (added int) {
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
func countNew(events []pairEvent, entries []byte, p packing) int {
	for i, event := range events {
		isSame := func(other pairEvent) bool { return other.Item == event.Item }
		if p.search(entries, event.Item) != none || slices.ContainsFunc(events[:i], isSame) {
			return i
		}
	}
	return len(events)
}

// add appends an event. If the row must move for it, it makes room for those that follow too.
func (r row) add(event pairEvent, following []pairEvent) {
	at := int(r.size)
	if at == 0 {
		r.base = event.Time
		r.packing = narrowest
	}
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

// put writes the entry at a position for which the row has room.
func (r row) put(at int, event pairEvent) {
	for !r.packing.pack(r.entriesFrom(at)[:r.packing.stride()], event, r.base) {
		r.move(int(r.capacity), r.packing.widened(event, r.base))
	}
}

// unshare makes the row safe to change in place.
func (r row) unshare() {
	if r.offset() < r.segment.shared {
		r.move(int(r.capacity), r.packing)
	}
}

// move gives the row a new place, of a capacity and in a packing that hold its events.
func (r row) move(capacity int, p packing) {
	old, oldData := *r.rowHeader, r.segment.data
	moved := old
	moved.capacity = int32(capacity)
	moved.packing = p
	r.size = 0 // so that a repack leaves the old bytes behind
	moved.start = r.segment.allocate(moved.bytes())
	*r.rowHeader = moved
	if old.size > 0 {
		copyRow(&moved, r.segment.data, &old, oldData)
	}
}

// copyRow fills a row's new place from its old one. Each header comes with the bytes of its segment.
func copyRow(to *rowHeader, toData []byte, from *rowHeader, fromData []byte) {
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
