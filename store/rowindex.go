package store

import (
	"container/heap"
	"iter"
)

// An index takes more memory than its row, so a row gets one only once it is
// longer than longRow and a pair has come again, or longer than hugeRow.
const (
	longRow = 2048
	hugeRow = 16 * longRow
)

// rowIndex keeps the cost of an event from growing with the length of its user's row.
type rowIndex struct {
	positions map[int32]int32 // by item

	// oldest has every event of the user, and some that are gone. It is nil until
	// a deletion of the user needs it.
	oldest eventHeap
}

func (r row) index() *rowIndex {
	if extras := r.extras(); extras != nil {
		return extras.index
	}
	return nil
}

func (r row) ensureIndex() *rowIndex {
	extras := r.ensureExtras()
	if extras.index == nil {
		positions := make(map[int32]int32, r.size)
		for at, item := range r.appendItems(nil) {
			positions[item] = int32(at)
		}
		extras.index = &rowIndex{positions: positions}
	}
	return extras.index
}

func (x *rowIndex) position(item int32) int {
	at, ok := x.positions[item]
	if !ok {
		return none
	}
	return int(at)
}

// events yields all of the user's events, the earlier ones too.
func (r row) events() iter.Seq[pairEvent] {
	return func(yield func(pairEvent) bool) {
		for at := range int(r.size) {
			if !yield(r.event(at)) {
				return
			}
		}
		for _, chunk := range r.historyChunks() {
			for _, event := range chunk.events {
				if !yield(event) {
					return
				}
			}
		}
	}
}

// noteTime tells the index of a new event.
func (r row) noteTime(event pairEvent) {
	index := r.index()
	if index == nil || index.oldest == nil {
		return
	}
	heap.Push(&index.oldest, event)
	if len(index.oldest) > 2*(int(r.size)+r.extras().history.size) {
		index.oldest = nil // mostly events that are gone
	}
}

// itemsUpTo returns the items that have an event up to a time, some more than
// once, and perhaps a few others. The caller must erase all those events.
func (r row) itemsUpTo(time int64) (items []int32) {
	if r.size <= longRow && r.index() == nil {
		for event := range r.events() {
			if event.Time <= time {
				items = append(items, event.Item)
			}
		}
		return items
	}
	index := r.ensureIndex()
	if index.oldest == nil {
		for event := range r.events() {
			index.oldest = append(index.oldest, event)
		}
		heap.Init(&index.oldest)
	}
	for len(index.oldest) > 0 && index.oldest[0].Time <= time {
		items = append(items, heap.Pop(&index.oldest).(pairEvent).Item)
	}
	return items
}

// eventHeap is a [heap.Interface] with the oldest event on top.
type eventHeap []pairEvent

func (h *eventHeap) Len() int           { return len(*h) }
func (h *eventHeap) Less(i, j int) bool { return (*h)[i].Time < (*h)[j].Time }
func (h *eventHeap) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *eventHeap) Push(event any)     { *h = append(*h, event.(pairEvent)) }

func (h *eventHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
