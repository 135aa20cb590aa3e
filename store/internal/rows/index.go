package rows

import "fancl/internal/history"

// An index takes more memory than its row. So a row gets one only when it is longer than
// hugeRow, or when it is longer than longRow and one of its pairs is changed.
const (
	longRow = 2048
	hugeRow = 16 * longRow
)

// index keeps the cost of an event from growing with the length of its user's row.
type index struct {
	positions map[int32]int32    // by item
	byTime    *history.TimeIndex // nil until a deletion or a merge of the whole user needs it
}

func (x *index) position(item int32) int {
	at, ok := x.positions[item]
	if !ok {
		return NotFound
	}
	return int(at)
}

func (r Row) index() *index {
	extras := r.extras()
	if extras != nil {
		return extras.index
	}
	return nil
}

func (r Editor) ensureIndex() *index {
	extras := r.ensureExtras()
	if extras.index == nil {
		positions := make(map[int32]int32, r.size)
		for at, item := range r.AppendItems(nil) {
			positions[item] = int32(at)
		}
		extras.index = &index{positions: positions}
	}
	return extras.index
}

// Find is Row.Find, but it gives a long row an index where more searches are likely.
func (r Editor) Find(item int32) int {
	at := r.Row.Find(item)
	if r.size > longRow && (at != NotFound || r.size > hugeRow && r.mayHave(item)) {
		r.ensureIndex()
	}
	return at
}

// NoteTime tells the index of an event that has been added to a pair.
func (r Editor) NoteTime(event history.Event) {
	index := r.index()
	if index == nil || index.byTime == nil {
		return
	}
	index.byTime.Add(event)
	extras := r.extras()
	events := int(r.size) + extras.earlier.size
	if extras.detailed != nil {
		events += extras.detailed.size
	}
	if index.byTime.Len() > 2*events {
		index.byTime = nil // most of its events are gone from the row
	}
}

// ItemsUpTo returns the items that have an event up to a time. It may repeat some, and include a few others.
// The caller must go on to erase all events up to that time.
func (r Editor) ItemsUpTo(time int64) (items []int32) {
	if r.size <= longRow && r.index() == nil {
		for event := range r.Events() {
			if event.Time <= time {
				items = append(items, event.Item)
			}
		}
		return items
	}
	index := r.ensureIndex()
	if index.byTime == nil {
		index.byTime = &history.TimeIndex{}
		for event := range r.Events() {
			index.byTime.Add(event.Event)
		}
	}
	return index.byTime.TakeUpTo(time)
}
