package neighbors

import (
	"math"

	"fancl/internal/collective"
	"fancl/model/internal/timeline"
)

// mostOccurrences of an item are enough to find its neighbours.
const mostOccurrences = 400

// recencySteps is how many equal parts a timeline is cut into, to weigh its events by age.
const recencySteps = 32

// index holds the items of this worker's histories end to end, and finds a sample of each item's occurrences.
type index struct {
	items       []int32
	steps       []uint8 // of each event, if they are ordered: its part of the timeline
	users       []history
	occurrences []occurrence // grouped by item
	starts      []int        // of each item's occurrences
	reuse       Reuse        // the items whose rows it has need no occurrences

	// These are of all workers.
	counts []int // of each item's events
	sizes  []int // by length of history: how many users have it
}

// history is where a user's events are in an index.
type history struct {
	first int
	kept  uint16 // the events that make pairs
	size  uint16 // all of them
}

type occurrence struct {
	user     int32
	position uint16
	step     uint8
}

// shard is what one goroutine counts.
type shard struct {
	slots []int // by item: first a count, later where the next occurrence goes
	sizes []int
}

func newIndex(t *timeline.Timeline, o Options) *index {
	x := &index{users: make([]history, t.Users()), reuse: o.Reuse}
	room := 0
	for u := range x.users {
		x.users[u].first = room
		room += t.MostEvents(u)
	}
	x.items = make([]int32, room)
	if o.Ordered {
		x.steps = make([]uint8, room)
	}
	shards := make([]shard, t.Shards())
	for i := range shards {
		shards[i] = shard{slots: make([]int, o.Items), sizes: make([]int, timeline.MaxHistory+1)}
	}
	x.readHistories(t, o, shards)
	x.sumCounts(t.Group, shards)
	x.groupByItem(t, shards)
	x.steps = nil
	return x
}

func (x *index) readHistories(t *timeline.Timeline, o Options, shards []shard) {
	var ends [recencySteps]int64
	for step := range ends {
		ends[step] = t.KeyBefore(t.Events * (recencySteps - 1 - step) / recencySteps).Time
	}
	t.EachUser(func(r *timeline.Reader, u int) {
		events := r.History(u)
		user, counts := &x.users[u], shards[r.Shard].slots
		next, step := user.first, 0
		for _, event := range events {
			if int(event.Item) >= o.Items || !o.Pairs(event.Value) {
				continue
			}
			if o.Ordered {
				for step < recencySteps-1 && event.Time > ends[step] {
					step++
				}
				x.steps[next] = uint8(step)
			}
			x.items[next] = event.Item
			counts[event.Item]++
			next++
		}
		user.kept = uint16(next - user.first)
		user.size = uint16(len(events))
		shards[r.Shard].sizes[len(events)]++
	})
}

// sumCounts leaves the shards' slots at zero.
func (x *index) sumCounts(group *collective.Group, shards []shard) {
	x.counts = make([]int, len(shards[0].slots))
	x.sizes = make([]int, len(shards[0].sizes))
	for _, s := range shards {
		for item, count := range s.slots {
			x.counts[item] += count
		}
		for size, users := range s.sizes {
			x.sizes[size] += users
		}
		clear(s.slots)
	}
	collective.Sum(group, x.counts)
	collective.Sum(group, x.sizes)
}

// groupByItem is a counting sort of the sample. An occurrence is in it by its hash, whichever worker has it.
func (x *index) groupByItem(t *timeline.Timeline, shards []shard) {
	limits := make([]uint32, len(x.counts))
	for item, count := range x.counts {
		if !x.reuse.has(int32(item)) {
			limits[item] = uint32(math.MaxUint32 / int64(1+count/mostOccurrences))
		}
	}
	isSampled := func(user uint64, position int, item int32) bool {
		return uint32(timeline.Mix(user+uint64(position))) < limits[item]
	}
	t.EachUser(func(r *timeline.Reader, u int) {
		hash, counts := t.Hash(u), shards[r.Shard].slots
		for position, item := range x.itemsOf(u) {
			if isSampled(hash, position, item) {
				counts[item]++
			}
		}
	})
	x.assignSlots(shards)
	t.EachUser(func(r *timeline.Reader, u int) {
		hash, slots := t.Hash(u), shards[r.Shard].slots
		for position, item := range x.itemsOf(u) {
			if isSampled(hash, position, item) {
				x.occurrences[slots[item]] = x.occurrenceAt(u, position)
				slots[item]++
			}
		}
	})
}

// assignSlots turns the shards' counts into places among the occurrences.
func (x *index) assignSlots(shards []shard) {
	x.starts = make([]int, len(x.counts)+1)
	next := 0
	for item := range x.counts {
		for _, s := range shards {
			count := s.slots[item]
			s.slots[item] = next
			next += count
		}
		x.starts[item+1] = next
	}
	x.occurrences = make([]occurrence, next)
}

func (x *index) occurrenceAt(user, position int) occurrence {
	o := occurrence{user: int32(user), position: uint16(position)}
	if x.steps != nil {
		o.step = x.steps[x.users[user].first+position]
	}
	return o
}

func (x *index) itemsOf(user int) []int32 { return x.items[x.users[user].first:][:x.users[user].kept] }

// sampled returns about how many of an item's occurrences all workers have in their samples.
func (x *index) sampled(item int32) int {
	if x.reuse.has(item) {
		return 0
	}
	return x.counts[item] / (1 + x.counts[item]/mostOccurrences)
}

// window is the events of a user that lie around one of them.
type window struct {
	at            int
	before, after uint8
	step          uint8
	size          uint16 // of the user's history
}

// windows finds those around an item's occurrences, and returns how many events they hold.
func (x *index) windows(a *accumulator, item int32, reach int) (events int) {
	a.windows = a.windows[:0]
	for _, o := range x.occurrences[x.starts[item]:x.starts[item+1]] {
		user, position := x.users[o.user], int(o.position)
		before, after := min(position, reach), min(int(user.kept)-1-position, reach)
		a.windows = append(a.windows, window{
			at:     user.first + position,
			before: uint8(before),
			after:  uint8(after),
			step:   o.step,
			size:   user.size,
		})
		events += before + 1 + after
	}
	// Nearly every window misses the cache. In a loop of their own, many misses are under way at once.
	const itemsPerLine = 16
	var fetched int32
	for _, w := range a.windows {
		items := x.within(w)
		for i := 0; i < len(items); i += itemsPerLine {
			fetched += items[i]
		}
		fetched += items[len(items)-1]
	}
	a.fetched = fetched
	return events
}

func (x *index) within(w window) []int32 { return x.items[w.at-int(w.before) : w.at+int(w.after)+1] }
