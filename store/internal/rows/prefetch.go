package rows

import "fancl/internal/history"

// Run is some events of one user, in the order of their arrival.
type Run struct {
	User   int32
	Events []history.Event
}

// Prefetch brings into the cache what adding some runs will touch. Their users must share a segment.
// Its loops are so simple that the CPU can wait for many cache misses at once.
func (t *Table) Prefetch(runs []Run) {
	var sum uint64
	s := t.Row(runs[0].User).segment
	for _, run := range runs {
		sum += uint64(s.headers[uint8(run.User)].size)
	}

	// The places are worked out first, so that the last loop does nothing but load.
	places := t.places[:0]
	for _, run := range runs {
		places = appendPlaces(places, &s.headers[uint8(run.User)], run.Events)
	}
	t.places = places
	data := s.data
	for _, place := range places {
		sum += uint64(data[place])
	}
	t.prefetched += sum
}

// appendPlaces adds a byte of each cache line that new events will touch: in the row's filter, and after its entries.
func appendPlaces(places []int, h *header, events []history.Event) []int {
	const cacheLine = 64
	if h.size >= h.capacity {
		return places
	}
	filterBytes := h.filterBytes()
	places = append(places, h.offset()+filterBytes+int(h.size)*h.packing.stride())
	if filterBytes <= len(events)*cacheLine {
		for at := 0; at <= filterBytes; at += cacheLine {
			places = append(places, h.offset()+at)
		}
		return places
	}
	for _, event := range events {
		at, _ := locate(event.Item, filterBytes)
		places = append(places, h.offset()+at)
	}
	return places
}
