package rows

import (
	"encoding/binary"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/tombstones"
)

// NotFound is the position of an item that a row lacks.
const NotFound = -1

// Row reads one user's events. It has the latest event of each pair at some position, in no order.
// A Row is good until the table next changes.
type Row struct {
	*header
	segment *segment
	slot    uint32 // in the segment
}

// Empty is a row with no events, for a user who has no number.
var Empty = Row{header: &header{}, segment: &segment{}}

// extras holds what only some users need.
type extras struct {
	tombstone *tombstones.Tombstone // nil if the user has no deletions and no merges
	index     *index                // nil unless the row is long
	earlier   chunked[history.Event]
	detailed  *chunked[history.Entry] // nil until an event has details
}

// extras returns nil for most users.
func (r Row) extras() *extras {
	if r.segment.extras == nil {
		return nil
	}
	return r.segment.extras[r.slot]
}

// Tombstone returns the user's tombstone, or nil.
func (r Row) Tombstone() *tombstones.Tombstone {
	extras := r.extras()
	if extras != nil {
		return extras.tombstone
	}
	return nil
}

// Len counts the pairs.
func (r Row) Len() int { return int(r.size) }

// Revision returns what Editor.SetRevision last noted.
func (r Row) Revision() uint64 { return r.revision }

// entriesFrom returns the segment's bytes, starting at the entry at a position.
func (r Row) entriesFrom(at int) []byte {
	return r.segment.data[r.offset()+r.filterBytes()+at*r.packing.stride():]
}

func (r Row) entries() []byte { return r.entriesFrom(0)[:int(r.size)*r.packing.stride()] }

// AppendEntries appends the row's packed entries, padded to whole words.
func (r Row) AppendEntries(entries []byte) []byte {
	entries = append(entries, r.entries()...)
	return append(entries, make([]byte, wholeWords(len(entries))-len(entries))...)
}

// Latest returns the entry at a position: the pair's latest event, but see [Overflow].
func (r Row) Latest(at int) history.Event { return r.packing.unpack(r.entriesFrom(at), r.base) }

// AppendItems appends the item at each position.
func (r Row) AppendItems(items []int32) []int32 {
	items, added := grown(items, int(r.size))
	entries, p := r.entries(), r.packing
	stride, mask := p.stride(), uint32(1)<<(8*p.itemBytes)-1
	for i := range added {
		entry := entries[i*stride:]
		if len(entry) >= 4 { // one load is quicker, but it must not leave the row
			added[i] = int32(binary.LittleEndian.Uint32(entry) & mask)
		} else {
			added[i] = p.item(entry)
		}
	}
	return items
}

// AppendValues appends the value of the latest event at each position.
func (r Row) AppendValues(values []float32) []float32 {
	values, added := grown(values, int(r.size))
	entries, p := r.entries(), r.packing
	stride := p.stride()
	for i := range added {
		added[i] = p.value(entries[i*stride:])
	}
	return values
}

// AppendTimes appends the time of the latest event at each position.
func (r Row) AppendTimes(times []int64) []int64 {
	times, added := grown(times, int(r.size))
	entries, p, base := r.entries(), r.packing, r.base
	stride, unit, unused := p.stride(), timeUnits[p.unit], (64-8*p.timeBytes)%64
	for i := range added {
		end := (i + 1) * stride
		switch {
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

func (r Row) filter() bloomFilter { return r.segment.data[r.offset():][:r.filterBytes()] }

// mayHave is true for the row's items. In a row with a filter, it is true for only a few in a hundred of the others.
func (r Row) mayHave(item int32) bool { return r.capacity <= unfiltered || r.filter().mayHave(item) }

// Find returns an item's position, or NotFound.
func (r Row) Find(item int32) int {
	if !r.mayHave(item) {
		return NotFound
	}
	index := r.index()
	if index != nil {
		return index.position(item)
	}
	return r.packing.search(r.entries(), item)
}

// Prefetch starts loading the row's first entry into the cache. The caller must keep the result alive.
func (r Row) Prefetch() byte {
	if r.size == 0 {
		return 0
	}
	return r.segment.data[r.offset()+r.filterBytes()]
}
