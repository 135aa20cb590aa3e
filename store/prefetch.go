package store

// prefetchRuns is how many users' memory is asked for at once.
const prefetchRuns = 32

// prefetch loads what some runs will need. In loops this plain, the CPU waits for many cache misses at once.
func (m *memory) prefetch(runs []userRun) {
	const cacheLine, cachedItems = 64, 1 << 15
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
	const linesEach = 8
	var places [prefetchRuns * (linesEach + 1)]int
	count := 0
	for _, run := range runs {
		h := &s.headers[uint8(run.user)]
		if h.size >= h.capacity {
			continue
		}
		filterBytes := h.filterBytes()
		places[count] = h.offset() + filterBytes + int(h.size)*h.packing.stride()
		count++
		for at := 0; at <= min(filterBytes, (linesEach-1)*cacheLine); at += cacheLine {
			places[count] = h.offset() + at
			count++
		}
	}
	data := s.data
	for _, place := range places[:count] {
		sum += uint64(data[place])
	}
	m.prefetched += sum
}
