package history

import "container/heap"

// TimeIndex finds a user's oldest events, so that each of many deletions of
// the user takes time in step with what it erases. The zero value is empty.
type TimeIndex struct{ events eventHeap }

// Len counts the events that were added and not taken. Some may be gone from the user's ratings.
func (x *TimeIndex) Len() int { return len(x.events) }

// Add notes an event.
func (x *TimeIndex) Add(event Event) { heap.Push(&x.events, event) }

// TakeUpTo removes the events up to a time, and returns the item of each.
func (x *TimeIndex) TakeUpTo(time int64) (items []int32) {
	for len(x.events) > 0 && x.events[0].Time <= time {
		items = append(items, heap.Pop(&x.events).(Event).Item)
	}
	return items
}

// eventHeap is a [heap.Interface] with the oldest event on top.
type eventHeap []Event

func (h *eventHeap) Len() int           { return len(*h) }
func (h *eventHeap) Less(i, j int) bool { return (*h)[i].Time < (*h)[j].Time }
func (h *eventHeap) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *eventHeap) Push(event any)     { *h = append(*h, event.(Event)) }

func (h *eventHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
