package store

// prefetchRuns is how many users' memory is asked for at once.
const prefetchRuns = 32

// prefetch loads what some runs will need. In loops this plain, the CPU waits for many cache misses at once.
func (m *memory) prefetch(runs []userRun) {
	const cachedItems = 1 << 15
	var sum uint64
	if len(m.totals) > cachedItems {
		for _, run := range runs {
			for _, event := range run.events[:min(len(run.events), prefetchRuns)] {
				sum += uint64(m.totals[event.Item].count)
			}
		}
	}
	s := m.rows.row(runs[0].user).segment
	for _, run := range runs {
		sum += uint64(s.headers[uint8(run.user)].size)
	}

	// The places come first, so that nothing but loads is left for the last loop.
	places := m.places[:0]
	for _, run := range runs {
		places = appendPlaces(places, &s.headers[uint8(run.user)], run.events)
	}
	m.places = places
	data := s.data
	for _, place := range places {
		sum += uint64(data[place])
	}
	m.prefetched += sum
}

// appendPlaces adds a byte of each cache line that new events will touch: in the row's filter, and after its entries.
func appendPlaces(places []int, h *rowHeader, events []pairEvent) []int {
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
