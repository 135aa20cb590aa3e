package worker

import (
	"slices"

	"fancl/internal/history"
	"fancl/internal/training/rows"
)

// Users are kept in blocks, and not each in slices of their own. Appending to so few
// places stays in the CPU's cache, and the collector has few pointers to follow.
const (
	blockUsers  = 256
	chunkEvents = 256
)

// pendingBlock is the events of a block's users, as they were read. They are in chunks, so that none is copied.
type pendingBlock [][]event

func (b *pendingBlock) add(e event) {
	last := len(*b) - 1
	if last < 0 || len((*b)[last]) == chunkEvents {
		*b = append(*b, make([]event, 0, chunkEvents))
		last++
	}
	(*b)[last] = append((*b)[last], e)
}

// split fills byUser with each user's events, whose items it renumbers. It returns how many there are in all.
func (b pendingBlock) split(byUser [][]event, itemNumbers []int32) (events int) {
	for user := range byUser {
		byUser[user] = byUser[user][:0]
	}
	for _, chunk := range b {
		for _, e := range chunk {
			e.Item = itemNumbers[e.Item]
			byUser[e.user] = append(byUser[e.user], e)
		}
		events += len(chunk)
	}
	return events
}

// ratingBlock is the rows of a block's users, one after another.
type ratingBlock struct {
	starts []int // of each row, and then the end of the last
	items  []int32
	values []float32
	times  []int64
}

func newRatingBlock(ratings int) *ratingBlock {
	return &ratingBlock{
		starts: make([]int, 1, blockUsers+1),
		items:  make([]int32, 0, ratings),
		values: make([]float32, 0, ratings),
		times:  make([]int64, 0, ratings),
	}
}

func (b *ratingBlock) addRow(events []history.Event) {
	for _, e := range events {
		b.items = append(b.items, e.Item)
		b.values = append(b.values, e.Value)
		b.times = append(b.times, e.Time)
	}
	b.starts = append(b.starts, len(b.items))
}

// trim gives back the room of events that were repeats or were deleted.
func (b *ratingBlock) trim() {
	if len(b.items) < cap(b.items) {
		b.items = slices.Clone(b.items)
		b.values = slices.Clone(b.values)
		b.times = slices.Clone(b.times)
	}
}

// blockRows implements rows.Reader.
type blockRows struct {
	ids     []string
	blocks  []*ratingBlock
	earlier map[int][]rows.Event // by user
}

func (r *blockRows) locate(user int) (b *ratingBlock, from, to int) {
	b = r.blocks[user/blockUsers]
	return b, b.starts[user%blockUsers], b.starts[user%blockUsers+1]
}

func (r *blockRows) Users() int { return len(r.ids) }

func (r *blockRows) UserID(user int) string { return r.ids[user] }

func (r *blockRows) HasTimes() bool { return true }

func (r *blockRows) Prefetch([]int32) {}

func (r *blockRows) Count(user int) int {
	_, from, to := r.locate(user)
	return to - from
}

func (r *blockRows) Read(user int, into *rows.Row) {
	b, from, to := r.locate(user)
	into.Items = append(into.Items[:0], b.items[from:to]...)
	into.Values = append(into.Values[:0], b.values[from:to]...)
}

func (r *blockRows) ReadEvents(user int, into *rows.Row) {
	r.Read(user, into)
	b, from, to := r.locate(user)
	into.Times = append(into.Times[:0], b.times[from:to]...)
	into.Earlier = append(into.Earlier[:0], r.earlier[user]...)
}

func (r *blockRows) ratings() (count int64) {
	for _, b := range r.blocks {
		count += int64(len(b.items))
	}
	return count
}
