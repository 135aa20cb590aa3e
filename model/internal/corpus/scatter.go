package corpus

import "runtime"

// scatter writes entries to places all over a matrix. A CPU waits for one write that misses
// the cache at a time, but for many reads at once, so it reads a batch of the places first.
type scatter struct {
	index  []int32
	values []Value

	pending [128]placedEntry
	count   int // of pending
}

type placedEntry struct {
	slot   int
	column int32
	value  Value
}

// put may leave the write to flush.
func (s *scatter) put(slot int, column int32, value Value) {
	if s.count == len(s.pending) {
		s.flush()
	}
	s.pending[s.count] = placedEntry{slot: slot, column: column, value: value}
	s.count++
}

func (s *scatter) flush() {
	index, values, pending := s.index, s.values, s.pending[:s.count]
	var sum int32
	for _, entry := range pending {
		sum += index[entry.slot] + int32(values[entry.slot])
	}
	runtime.KeepAlive(sum)
	for _, entry := range pending {
		index[entry.slot] = entry.column
		values[entry.slot] = entry.value
	}
	s.count = 0
}
