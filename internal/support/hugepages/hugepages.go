// Package hugepages spares large arrays most page faults and address translations.
package hugepages

import "unsafe"

// minBytes is the size of two huge pages, so that an array holds at least one whole.
const minBytes = 4 << 20

// Make is make([]T, length, capacity), on huge pages where the system offers them.
func Make[T any](length, capacity int) []T {
	var element T
	size := capacity * int(unsafe.Sizeof(element))
	collectBefore(size)
	s := make([]T, length, capacity)
	if size >= minBytes {
		start := (*byte)(unsafe.Pointer(unsafe.SliceData(s)))
		advise(unsafe.Slice(start, size))
	}
	return s
}

// Grow returns s with room for n more. It at least doubles, where append would
// copy a large slice five times over.
func Grow[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return append(Make[T](0, max(len(s)+n, 2*cap(s))), s...)
}
