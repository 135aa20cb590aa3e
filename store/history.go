package store

import (
	"slices"
	"sort"
)

// chunkEvents bounds how much of a history one event can move or copy.
const chunkEvents = 256

// history is the earlier events of one user's pairs, sorted by item and then by
// [compareEvents]. No chunk is empty, and a pair's events all lie in one.
type history struct {
	chunks []historyChunk
	size   int // events in all
}

type historyChunk struct {
	events []pairEvent
	epoch  uint64 // memory's, when events was allocated
}

// historyOf takes events that are in order.
func historyOf(events []pairEvent, epoch uint64) history {
	h := history{size: len(events)}
	for len(events) > 0 {
		_, end := spanOf(events, events[min(len(events), chunkEvents/2)-1].Item)
		h.chunks = append(h.chunks, historyChunk{events: slices.Clone(events[:end]), epoch: epoch})
		events = events[end:]
	}
	return h
}

func (r row) historyChunks() []historyChunk {
	if extras := r.extras(); extras != nil {
		return extras.history.chunks
	}
	return nil
}

// earlierOf returns a pair's earlier events. They must not be changed.
func (r row) earlierOf(item int32) []pairEvent {
	chunks := r.historyChunks()
	if len(chunks) == 0 {
		return nil
	}
	events := chunks[chunkFor(chunks, item)].events
	from, to := spanOf(events, item)
	return events[from:to]
}

// chunkFor returns the chunk in which an item belongs.
func chunkFor(chunks []historyChunk, item int32) int {
	return sort.Search(len(chunks)-1, func(i int) bool { return chunks[i+1].events[0].Item > item })
}

// spanOf returns where an item's events are, or would go, among events sorted by item.
func spanOf(events []pairEvent, item int32) (from, to int) {
	from = sort.Search(len(events), func(i int) bool { return events[i].Item >= item })
	to = from
	for to < len(events) && events[to].Item == item {
		to++
	}
	return from, to
}

// set replaces a pair's earlier events by a copy of others.
func (h *history) set(item int32, events []pairEvent, epoch uint64) {
	if len(h.chunks) == 0 {
		h.chunks = []historyChunk{{epoch: epoch}}
	}
	at := chunkFor(h.chunks, item)
	chunk := &h.chunks[at]
	if chunk.epoch != epoch {
		*chunk = historyChunk{events: slices.Clone(chunk.events), epoch: epoch}
	}
	from, to := spanOf(chunk.events, item)
	chunk.events = slices.Replace(chunk.events, from, to, events...)
	h.size += len(events) - (to - from)

	if len(chunk.events) == 0 {
		h.chunks = slices.Delete(h.chunks, at, at+1)
	} else if len(chunk.events) > chunkEvents {
		h.split(at, epoch)
	}
}

// split cuts a chunk in two, between two items near its middle.
func (h *history) split(at int, epoch uint64) {
	events := h.chunks[at].events
	middle, _ := spanOf(events, events[len(events)/2].Item)
	h.chunks = slices.Replace(h.chunks, at, at+1,
		historyChunk{events: slices.Clone(events[:middle]), epoch: epoch},
		historyChunk{events: slices.Clone(events[middle:]), epoch: epoch},
	)
}
