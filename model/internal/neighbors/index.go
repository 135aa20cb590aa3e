package neighbors

import (
	"math"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/timeline"
)

// mostOccurrences of an item are enough to find its neighbours.
const mostOccurrences = 400

// recencySteps is how many equal parts a timeline is cut into, to weigh its events by age.
const recencySteps = 32

// Options say which pairs count.
type Options struct {
	Items   int  // the tables have those below this number
	Ordered bool // if not, Follows is left empty
	// Pairing returns those of a history's events that make pairs, in order. Their items are below Items.
	// It may change the slice, and is called from several goroutines.
	Pairing func(history []timeline.Event) []timeline.Event
}

// Index holds the items of this worker's histories end to end, and finds a sample of each item's occurrences.
type Index struct {
	timeline *timeline.Timeline
	ordered  bool
	shards   []shard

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

// NewIndex reads a timeline, for one call of Build.
func NewIndex(t *timeline.Timeline, o Options) *Index {
	x := &Index{timeline: t, ordered: o.Ordered, users: make([]history, t.Users())}
	room := 0
	for u := range x.users {
		x.users[u].first = room
		room += t.MostEvents(u)
	}
	x.items = make([]int32, room)
	if o.Ordered {
		x.steps = make([]uint8, room)
	}
	x.shards = make([]shard, t.Shards())
	for i := range x.shards {
		x.shards[i] = shard{slots: make([]int, o.Items), sizes: make([]int, timeline.MaxHistory+1)}
	}
	x.readHistories(o)
	x.sumCounts()
	return x
}

func (x *Index) readHistories(o Options) {
	t := x.timeline
	var ends [recencySteps]int64
	for step := range ends {
		ends[step] = t.KeyBefore(t.Events * (recencySteps - 1 - step) / recencySteps).Time
	}
	t.EachUser(func(r *timeline.Reader, u int) {
		user, s := &x.users[u], x.shards[r.Shard]
		events := r.History(u)
		user.size = uint16(len(events))
		s.sizes[len(events)]++
		events = o.Pairing(events)
		user.kept = uint16(len(events))
		items := x.itemsOf(u)
		for e, event := range events {
			items[e] = event.Item
			s.slots[event.Item]++
		}
		if x.ordered {
			findSteps(x.steps[user.first:], events, ends[:recencySteps-1])
		}
	})
}

// findSteps sets each event's step to the number of ends that are before it.
func findSteps(steps []uint8, history []timeline.Event, ends []int64) {
	step := 0
	for e, event := range history {
		for step < len(ends) && event.Time > ends[step] {
			step++
		}
		steps[e] = uint8(step)
	}
}

// sumCounts leaves the shards' slots at zero.
func (x *Index) sumCounts() {
	x.counts = make([]int, len(x.shards[0].slots))
	x.sizes = make([]int, len(x.shards[0].sizes))
	for _, s := range x.shards {
		for item, count := range s.slots {
			x.counts[item] += count
		}
		for size, users := range s.sizes {
			x.sizes[size] += users
		}
		clear(s.slots)
	}
	collective.Sum(x.timeline.Group, x.counts)
	collective.Sum(x.timeline.Group, x.sizes)
}

// groupByItem is a counting sort of the sample. An occurrence is in it by its hash, whichever worker has it.
func (x *Index) groupByItem() {
	t := x.timeline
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
		hash, counts := t.Hash(u), x.shards[r.Shard].slots
		for position, item := range x.itemsOf(u) {
			if isSampled(hash, position, item) {
				counts[item]++
			}
		}
	})
	x.assignSlots()
	t.EachUser(func(r *timeline.Reader, u int) {
		hash, slots := t.Hash(u), x.shards[r.Shard].slots
		for position, item := range x.itemsOf(u) {
			if isSampled(hash, position, item) {
				x.occurrences[slots[item]] = x.occurrenceAt(u, position)
				slots[item]++
			}
		}
	})
	x.steps, x.shards = nil, nil
}

// assignSlots turns the shards' counts into places among the occurrences.
func (x *Index) assignSlots() {
	x.starts = make([]int, len(x.counts)+1)
	next := 0
	for item := range x.counts {
		for _, s := range x.shards {
			count := s.slots[item]
			s.slots[item] = next
			next += count
		}
		x.starts[item+1] = next
	}
	x.occurrences = make([]occurrence, next)
}

func (x *Index) occurrenceAt(user, position int) occurrence {
	o := occurrence{user: int32(user), position: uint16(position)}
	if x.steps != nil {
		o.step = x.steps[x.users[user].first+position]
	}
	return o
}

func (x *Index) itemsOf(user int) []int32 { return x.items[x.users[user].first:][:x.users[user].kept] }

// sampled returns about how many of an item's occurrences all workers have in their samples.
func (x *Index) sampled(item int32) int {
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
func (x *Index) windows(a *accumulator, item int32, reach int) (events int) {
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

func (x *Index) within(w window) []int32 { return x.items[w.at-int(w.before) : w.at+int(w.after)+1] }
