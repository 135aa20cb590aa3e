package timeline

import (
	"cmp"
	"math/bits"
	"slices"
)

// sorter puts one user's events in the order of their keys. The zero value is ready to use.
type sorter struct {
	spare  []Event
	counts []int32
}

func (s *sorter) sort(o Order, user uint64, events []Event) {
	s.byTime(events)
	for first := 0; first < len(events); {
		end := first + 1
		for end < len(events) && events[end].Time == events[first].Time {
			end++
		}
		if end-first > 1 {
			s.byHash(o, user, events[first:end])
		}
		first = end
	}
}

// byHash orders events of one time. While they are sorted, their hashes stand in for it.
func (s *sorter) byHash(o Order, user uint64, events []Event) {
	const signBit = 1 << 63 // flipped, so that hashes keep their order as signed numbers
	instant := events[0].Time
	for e, event := range events {
		events[e].Time = int64(o.Key(user, event).Hash ^ signBit)
	}
	s.byTime(events)
	for e := 1; e < len(events); e++ {
		if events[e].Time == events[e-1].Time {
			slices.SortFunc(events, compareTimesAndValues)
			break
		}
	}
	for e := range events {
		events[e].Time = instant
	}
}

func compareTimesAndValues(a, b Event) int {
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Value, b.Value))
}

// fewEvents are sorted fastest by insertion.
const fewEvents = 20

// byTime is a bucket sort, which is several times as fast as one that compares.
func (s *sorter) byTime(events []Event) {
	s.byBucket(events)
	for e := 1; e < len(events); e++ {
		event, place := events[e], e
		for ; place > 0 && events[place-1].Time > event.Time; place-- {
			events[place] = events[place-1]
		}
		events[place] = event
	}
}

// byBucket leaves each event within fewEvents of its place. It cuts their span of
// time into about as many equal buckets as there are events, and the full buckets again.
func (s *sorter) byBucket(events []Event) {
	if len(events) <= fewEvents {
		return
	}
	first, last := span(events)
	if first == last {
		return
	}
	shift := max(0, bits.Len64(uint64(last-first))-bits.Len(uint(len(events))))
	bucket := func(event Event) uint64 { return uint64(event.Time-first) >> shift }
	buckets := int(uint64(last-first)>>shift) + 1

	s.counts = slices.Grow(s.counts[:0], buckets)[:buckets]
	next := s.counts
	clear(next)
	for _, event := range events {
		next[bucket(event)]++
	}
	var start, fullest int32
	for b, count := range next {
		next[b] = start
		start += count
		fullest = max(fullest, count)
	}
	s.spare = append(s.spare[:0], events...)
	for _, event := range s.spare {
		b := bucket(event)
		events[next[b]] = event
		next[b]++
	}

	for from := 0; fullest > fewEvents && from < len(events); {
		to := from + 1
		for to < len(events) && bucket(events[to]) == bucket(events[from]) {
			to++
		}
		s.byBucket(events[from:to])
		from = to
	}
}

// span returns the first and the last time of some events.
func span(events []Event) (first, last int64) {
	first, last = End.Time, Start.Time
	for _, event := range events {
		first = min(first, event.Time)
		last = max(last, event.Time)
	}
	return first, last
}
