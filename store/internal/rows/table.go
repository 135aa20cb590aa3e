// Package rows holds every user's events in memory, packed into as few bytes as they allow, and takes
// snapshots of them without copying. It knows users and items by number, and does not decide which events
// to keep. It takes no lock: the caller keeps a change apart from all other use, except the use of a Snapshot.
package rows

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/tombstones"
)

// Table holds every user's row. It has a few pointers for each segment and none for most
// users, so that the garbage collector and a snapshot have little to go through. The zero value is empty.
type Table struct {
	segments []segment
	users    int

	earlier, detailedPairs int64

	// epoch counts snapshots. An array that was allocated in an earlier epoch may be shared
	// with a snapshot, and is copied before it is changed.
	epoch atomic.Uint64

	buffer     []history.Event // of setOverflow
	places     []int           // the buffer of Prefetch
	prefetched uint64          // keeps loads that only warm the cache from being optimised away
}

// Users returns a bound that is above every user's number.
func (t *Table) Users() int { return t.users }

// Has reports whether a number, which may be any, has a row.
func (t *Table) Has(user int32) bool { return user >= 0 && int(user) < t.users }

// EarlierEvents counts the events that are not the latest of their pairs.
func (t *Table) EarlierEvents() int64 { return t.earlier }

// DetailedPairs counts the pairs in which an event has details.
func (t *Table) DetailedPairs() int64 { return t.detailedPairs }

// Extend adds empty rows, up to a count.
func (t *Table) Extend(users int) {
	t.users = max(t.users, users)
	for len(t.segments)*SegmentUsers < users {
		t.segments = append(t.segments, segment{headers: new([SegmentUsers]header), epoch: t.epoch.Load()})
	}
}

func rowIn(segments []segment, user int32) Row {
	s := &segments[uint32(user)/SegmentUsers]
	slot := uint32(user) % SegmentUsers
	return Row{header: &s.headers[slot], segment: s, slot: slot}
}

// Row returns a user's row for reading.
func (t *Table) Row(user int32) Row { return rowIn(t.segments, user) }

// Edit returns a user's row for changing.
func (t *Table) Edit(user int32) Editor {
	s := &t.segments[uint32(user)/SegmentUsers]
	epoch := t.epoch.Load()
	if s.epoch != epoch {
		s.leaveToSnapshot(epoch)
	}
	return Editor{Row: t.Row(user), table: t}
}

// allExtras yields the users who have extras, in order.
func (t *Table) allExtras() iter.Seq2[int32, *extras] {
	return func(yield func(int32, *extras) bool) {
		for at, s := range t.segments {
			if s.extras == nil {
				continue
			}
			for slot, extras := range s.extras {
				if extras != nil && !yield(int32(at*SegmentUsers+slot), extras) {
					return
				}
			}
		}
	}
}

// Tombstones returns the user of each tombstone that a row points to.
func (t *Table) Tombstones() map[*tombstones.Tombstone]int32 {
	users := map[*tombstones.Tombstone]int32{}
	for user, extras := range t.allExtras() {
		if extras.tombstone != nil {
			users[extras.tombstone] = user
		}
	}
	return users
}

// Renumbered returns a copy of the rows, given each user's new number or ids.None, and the count of new numbers.
// It only reads t. The copy is good for nothing but Replace.
func (t *Table) Renumbered(numbers []int32, count int) *Table {
	copied := new(Table)
	copied.epoch.Store(t.epoch.Load())
	copied.Extend(count)
	for old, user := range numbers {
		if user == ids.None {
			continue
		}
		from, to := t.Row(int32(old)), copied.Edit(user)
		*to.header = *from.header
		if from.size > 0 {
			to.size = 0 // or move would copy from a place that the row does not have yet
			to.move(int(from.size), from.packing)
			to.size = from.size
			copyRow(to.header, to.segment.data, from.header, from.segment.data)
		}
		extras := from.extras()
		if extras != nil {
			to.setExtras(extras)
		}
	}
	return copied
}

// Replace takes over the result of Renumbered.
func (t *Table) Replace(renumbered *Table) {
	t.segments = renumbered.segments
	t.users = renumbered.users
}

// Snapshot is the rows at one moment. It shares the table's memory, and is safe for concurrent use.
type Snapshot struct {
	segments []segment
	users    int
	earlier  func() map[int32][]history.Event // of the users who have any
	detailed func() map[int32][]history.Entry
}

// Snapshot may be called while others read the table.
func (t *Table) Snapshot() Snapshot {
	t.epoch.Add(1)
	s := Snapshot{segments: slices.Clone(t.segments), users: t.users}
	for at := range s.segments {
		s.segments[at].extras = nil // they go on changing
	}
	var earlier sharedChunks[history.Event]
	var detailed sharedChunks[history.Entry]
	for user, extras := range t.allExtras() {
		earlier.add(user, &extras.earlier)
		if extras.detailed != nil {
			detailed.add(user, extras.detailed)
		}
	}
	// The maps are built on first use, when the caller no longer holds up the writer.
	s.earlier = sync.OnceValue(earlier.byUser)
	s.detailed = sync.OnceValue(detailed.byUser)
	return s
}

// Users returns a bound that is above every user's number.
func (s *Snapshot) Users() int { return s.users }

// Row returns the latest event of each of a user's pairs. The others come from Overflow.
func (s *Snapshot) Row(user int32) Row { return rowIn(s.segments, user) }

// Earlier returns that part of a user's Overflow alone.
func (s *Snapshot) Earlier(user int32) []history.Event { return s.earlier()[user] }

// Overflow returns a user's events beside their row.
func (s *Snapshot) Overflow(user int32) Overflow {
	return Overflow{Earlier: s.Earlier(user), Detailed: s.detailed()[user]}
}

// Layout says how to read a row's entries. An image stores it beside them.
type Layout struct {
	Len     int32
	Packing uint32
	Base    int64
}

// Layout returns what Table.Load needs to read the result of AppendEntries.
func (r Row) Layout() Layout {
	p := r.packing
	fields := uint32(p.itemBytes) | uint32(p.valueBytes)<<8 | uint32(p.timeBytes)<<16 | uint32(p.unit)<<24
	return Layout{Len: r.size, Packing: fields, Base: r.base}
}

// Load fills the empty rows of the segment that starts at a user. entries has the result of AppendEntries for
// each layout in turn, and Load reports whether its length agrees. pairs is the size of the whole store.
func (t *Table) Load(first int32, layouts []Layout, entries []byte, pairs int64) bool {
	s := &t.segments[first/SegmentUsers]
	used := 0
	for slot, l := range layouts {
		p := packing{uint8(l.Packing), uint8(l.Packing >> 8), uint8(l.Packing >> 16), uint8(l.Packing >> 24)}
		s.headers[slot] = header{start: uint32(used / wordBytes), size: l.Len, packing: p, base: l.Base}
		used += wholeWords(int(l.Len) * p.stride())
	}
	if used != len(entries) {
		return false
	}
	// The rows get their filters and their room to grow now. Left until later, that would hold up the first events.
	s.data = entries
	s.growth = growthOf(pairs)
	s.repack(0)
	return true
}
