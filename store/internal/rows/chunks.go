package rows

import (
	"slices"
	"sort"

	"fancl/internal/history"
)

// chunkEvents bounds how many events one change has to move or copy.
const chunkEvents = 256

// ofItem is an event, with or without details.
type ofItem interface {
	history.Event | history.Entry
	ItemNumber() int32
}

// chunked holds some events of one user beside their row. They are sorted by item, and within
// an item as in a [history.Pair]. No chunk is empty, and a pair's events all lie in one chunk.
type chunked[E ofItem] struct {
	chunks []chunk[E]
	size   int // events in all
}

type chunk[E ofItem] struct {
	events []E
	epoch  uint64 // the table's, when events was allocated
}

// all returns the events, which must not be changed.
func (c *chunked[E]) all() (events []E) {
	if len(c.chunks) == 1 {
		return c.chunks[0].events
	}
	for _, chunk := range c.chunks {
		events = append(events, chunk.events...)
	}
	return events
}

// load fills an empty c with a copy of what all returned.
func (c *chunked[E]) load(events []E, epoch uint64) {
	c.size = len(events)
	for len(events) > 0 {
		_, end := spanOf(events, events[min(len(events), chunkEvents/2)-1].ItemNumber())
		c.chunks = append(c.chunks, chunk[E]{events: slices.Clone(events[:end]), epoch: epoch})
		events = events[end:]
	}
}

// of returns one item's events, which must not be changed.
func (c *chunked[E]) of(item int32) []E {
	if len(c.chunks) == 0 {
		return nil
	}
	return EventsOf(c.chunks[c.chunkFor(item)].events, item)
}

// chunkFor returns the chunk in which an item belongs.
func (c *chunked[E]) chunkFor(item int32) int {
	return sort.Search(len(c.chunks)-1, func(i int) bool { return c.chunks[i+1].events[0].ItemNumber() > item })
}

// EventsOf picks one item's events from events that are sorted by item.
func EventsOf[E ofItem](events []E, item int32) []E {
	from, to := spanOf(events, item)
	return events[from:to]
}

// spanOf returns where an item's events are, or would go, among events that are sorted by item.
func spanOf[E ofItem](events []E, item int32) (from, to int) {
	from = sort.Search(len(events), func(i int) bool { return events[i].ItemNumber() >= item })
	to = from
	for to < len(events) && events[to].ItemNumber() == item {
		to++
	}
	return from, to
}

// set replaces an item's events by a copy of others.
func (c *chunked[E]) set(item int32, events []E, epoch uint64) {
	if len(events) == 0 && len(c.of(item)) == 0 {
		return
	}
	if len(c.chunks) == 0 {
		c.chunks = []chunk[E]{{epoch: epoch}}
	}
	at := c.chunkFor(item)
	own := &c.chunks[at]
	if own.epoch != epoch {
		*own = chunk[E]{events: slices.Clone(own.events), epoch: epoch}
	}
	from, to := spanOf(own.events, item)
	own.events = slices.Replace(own.events, from, to, events...)
	c.size += len(events) - (to - from)

	if len(own.events) == 0 {
		c.chunks = slices.Delete(c.chunks, at, at+1)
	} else if len(own.events) > chunkEvents {
		c.split(at, epoch)
	}
}

// split cuts a chunk in two, between two items near its middle. No pair fills more than a chunk, so it has two items.
func (c *chunked[E]) split(at int, epoch uint64) {
	events := c.chunks[at].events
	middle, end := spanOf(events, events[len(events)/2].ItemNumber())
	if middle == 0 {
		middle = end
	}
	c.chunks = slices.Replace(c.chunks, at, at+1,
		chunk[E]{events: slices.Clone(events[:middle]), epoch: epoch},
		chunk[E]{events: slices.Clone(events[middle:]), epoch: epoch},
	)
}

// sharedChunks is all users' chunks at one moment, by user.
type sharedChunks[E ofItem] []userChunk[E]

type userChunk[E ofItem] struct {
	user   int32
	events []E
}

func (s *sharedChunks[E]) add(user int32, c *chunked[E]) {
	for _, chunk := range c.chunks {
		*s = append(*s, userChunk[E]{user: user, events: chunk.events})
	}
}

// byUser copies the events of only those users who have several chunks.
func (s *sharedChunks[E]) byUser() map[int32][]E {
	byUser := make(map[int32][]E, len(*s))
	for _, chunk := range *s {
		joined, ok := byUser[chunk.user]
		if ok {
			byUser[chunk.user] = append(joined, chunk.events...)
		} else {
			byUser[chunk.user] = slices.Clip(chunk.events)
		}
	}
	return byUser
}
