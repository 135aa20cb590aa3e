package best

import (
	"cmp"
	"math"
	"slices"
)

// Collector keeps the best n of the values that it is offered. It is cheaper than a
// heap: it gathers twice as many as are wanted, and then drops the worse half.
type Collector[T any] struct {
	n       int
	compare func(a, b T) int
	values  []T
	floor   T
	// cut returns the best n values in any order, and the worst of those.
	cut  func(values []T, n int) (kept []T, worst T)
	sort func(values []T)
}

// NewCollector returns a collector of the best n values that are no worse than floor.
// compare is negative if a is the better, so that it sorts the best first.
func NewCollector[T any](n int, floor T, compare func(a, b T) int) *Collector[T] {
	const usualRoom = 64
	n = max(n, 0)
	return &Collector[T]{
		n:       n,
		compare: compare,
		values:  make([]T, 0, 2*min(n, usualRoom)),
		floor:   floor,
		cut: func(values []T, n int) ([]T, T) {
			slices.SortFunc(values, compare)
			return values[:n], values[n-1]
		},
		sort: func(values []T) { slices.SortFunc(values, compare) },
	}
}

// ResetEntries empties c, which may be the zero value, for the best n entries of positive score.
// It keeps c's storage. Entries are integers, so they are cut and sorted with no call of a function for each.
func ResetEntries(c *Collector[Entry], n int) {
	const leastScore = 0x1p-126 // smaller floats are subnormal, and slow
	*c = Collector[Entry]{
		n:       n,
		compare: func(a, b Entry) int { return cmp.Compare(b, a) },
		values:  c.values[:0],
		floor:   NewEntry(math.MaxInt32, leastScore),
		cut: func(entries []Entry, n int) ([]Entry, Entry) {
			entries = Select(entries, n)
			return entries, slices.Min(entries)
		},
		sort: func(entries []Entry) { Sorted(entries, len(entries)) },
	}
}

// Floor returns the worst value that can still be among the best. A scan may skip all that cannot reach it.
func (c *Collector[T]) Floor() T { return c.floor }

// Add offers a value.
func (c *Collector[T]) Add(value T) {
	if c.n == 0 || c.compare(value, c.floor) > 0 {
		return
	}
	c.values = append(c.values, value)
	if len(c.values) == 2*c.n {
		c.values, c.floor = c.cut(c.values, c.n)
	}
}

// Best returns the best values in no order. They share c's storage.
func (c *Collector[T]) Best() []T {
	if len(c.values) > c.n {
		c.values, c.floor = c.cut(c.values, c.n)
	}
	return c.values
}

// Sorted returns the best values, the best first. They share c's storage.
func (c *Collector[T]) Sorted() []T {
	c.sort(c.Best())
	return c.values
}
