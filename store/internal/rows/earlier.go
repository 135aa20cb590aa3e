package rows

import (
	"slices"
	"sort"

	"fancl/internal/history"
)

// chunkEvents bounds how many earlier events one change has to move or copy.
const chunkEvents = 256

// earlierEvents holds the events of one user that are not the latest of their pairs. They are sorted by item,
// and within an item as in a [history.Pair]. No chunk is empty, and a pair's events all lie in one chunk.
type earlierEvents struct {
	chunks []earlierChunk
	size   int // events in all
}

type earlierChunk struct {
	events []history.Event
	epoch  uint64 // the table's, when events was allocated
}

func (r Row) earlierChunks() []earlierChunk {
	extras := r.extras()
	if extras != nil {
		return extras.earlier.chunks
	}
	return nil
}

// Earlier returns the user's earlier events, by item and then by time. They must not be changed.
func (r Row) Earlier() (events []history.Event) {
	chunks := r.earlierChunks()
	if len(chunks) == 1 {
		return chunks[0].events
	}
	for _, chunk := range chunks {
		events = append(events, chunk.events...)
	}
	return events
}

// LoadEarlier gives a row that has no earlier events a copy of what Earlier returned.
func (r Editor) LoadEarlier(events []history.Event) {
	earlier := &r.ensureExtras().earlier
	earlier.size = len(events)
	r.table.earlier += int64(len(events))
	for len(events) > 0 {
		_, end := spanOf(events, events[min(len(events), chunkEvents/2)-1].Item)
		earlier.chunks = append(earlier.chunks, earlierChunk{events: slices.Clone(events[:end]), epoch: r.table.epoch.Load()})
		events = events[end:]
	}
}

// earlierOf returns a pair's earlier events. They must not be changed.
func (r Row) earlierOf(item int32) []history.Event {
	chunks := r.earlierChunks()
	if len(chunks) == 0 {
		return nil
	}
	return EventsOf(chunks[chunkFor(chunks, item)].events, item)
}

// chunkFor returns the chunk in which an item belongs.
func chunkFor(chunks []earlierChunk, item int32) int {
	return sort.Search(len(chunks)-1, func(i int) bool { return chunks[i+1].events[0].Item > item })
}

// EventsOf picks one item's events from events that are sorted by item.
func EventsOf(events []history.Event, item int32) []history.Event {
	from, to := spanOf(events, item)
	return events[from:to]
}

// spanOf returns where an item's events are, or would go, among events that are sorted by item.
func spanOf(events []history.Event, item int32) (from, to int) {
	from = sort.Search(len(events), func(i int) bool { return events[i].Item >= item })
	to = from
	for to < len(events) && events[to].Item == item {
		to++
	}
	return from, to
}

// set replaces a pair's earlier events by a copy of others.
func (e *earlierEvents) set(item int32, events []history.Event, epoch uint64) {
	if len(e.chunks) == 0 {
		e.chunks = []earlierChunk{{epoch: epoch}}
	}
	at := chunkFor(e.chunks, item)
	chunk := &e.chunks[at]
	if chunk.epoch != epoch {
		*chunk = earlierChunk{events: slices.Clone(chunk.events), epoch: epoch}
	}
	from, to := spanOf(chunk.events, item)
	chunk.events = slices.Replace(chunk.events, from, to, events...)
	e.size += len(events) - (to - from)

	if len(chunk.events) == 0 {
		e.chunks = slices.Delete(e.chunks, at, at+1)
	} else if len(chunk.events) > chunkEvents {
		e.split(at, epoch)
	}
}

// split cuts a chunk in two, between two items near its middle.
func (e *earlierEvents) split(at int, epoch uint64) {
	events := e.chunks[at].events
	middle, _ := spanOf(events, events[len(events)/2].Item)
	e.chunks = slices.Replace(e.chunks, at, at+1,
		earlierChunk{events: slices.Clone(events[:middle]), epoch: epoch},
		earlierChunk{events: slices.Clone(events[middle:]), epoch: epoch},
	)
}
