// Package best picks the best few of many values. It imports nothing of fancl's.
package best

import (
	"math"
	"math/bits"
	"slices"
)

// Entry is an item with a positive score, packed so that entries compare as
// integers: by score, and of two equal scores the lower item is the better.
type Entry uint64

// NewEntry packs an item and its score, which must not be negative.
func NewEntry(item int32, score float32) Entry {
	return Entry(math.Float32bits(score))<<32 | Entry(^uint32(item))
}

// Item returns the entry's item.
func (e Entry) Item() int32 { return int32(^uint32(e)) }

// Score returns the entry's score.
func (e Entry) Score() float32 { return math.Float32frombits(uint32(e >> 32)) }

// Sorted returns the best n entries, the best first. It reorders its argument. It is meant for an n of up to some thousands.
func Sorted(entries []Entry, n int) []Entry {
	entries = Select(entries, n)
	quicksort(entries)
	return entries
}

// smallRange is the most entries that are sorted by insertion.
const smallRange = 6

// quicksort puts the best first. A list makes a dozen short sorts, and slices.Sort
// takes twice as long over them, as it mispredicts a branch at every other comparison.
func quicksort(entries []Entry) {
	for len(entries) > smallRange {
		split := partition(entries)
		quicksort(entries[:split])
		entries = entries[split+1:]
	}
	for sorted := 1; sorted < len(entries); sorted++ {
		entry := entries[sorted]
		for i := range sorted {
			entries[i], entry = max(entries[i], entry), min(entries[i], entry)
		}
		entries[sorted] = entry
	}
}

// Select returns the best n entries in no order, by quickselect. It reorders its argument.
func Select(entries []Entry, n int) []Entry {
	if len(entries) <= n {
		return entries
	}
	low, high := 0, len(entries)
	for high-low > smallRange {
		split := low + partition(entries[low:high])
		switch {
		case split < n:
			low = split + 1
		case split > n:
			high = split
		default:
			return entries[:n]
		}
	}
	quicksort(entries[low:high])
	return entries[:n]
}

// partition moves the entries that are better than a pivot before it, and returns its place.
func partition(entries []Entry) int {
	last := len(entries) - 1
	a, b := len(entries)/4, len(entries)/2
	if entries[a] > entries[b] {
		a, b = b, a
	}
	median := last
	if entries[last] < entries[a] {
		median = a
	} else if entries[last] > entries[b] {
		median = b
	}
	pivot := entries[median]
	entries[median] = entries[last]

	// Every entry is moved, so that the loop has no branch to mispredict.
	split := 0
	for i, entry := range entries[:last] {
		entries[i] = entries[split]
		entries[split] = entry
		_, better := bits.Sub64(uint64(pivot), uint64(entry), 0) // the compiler would make a branch of an if
		split += int(better)
	}
	entries[last] = entries[split]
	entries[split] = pivot
	return split
}

// Items returns the entries' items.
func Items(entries []Entry) []int32 {
	items := make([]int32, len(entries))
	for i, entry := range entries {
		items[i] = entry.Item()
	}
	return items
}

// FirstAllowed returns the first n items that skip does not reject.
func FirstAllowed(items []int32, n int, skip func(int32) bool) []int32 {
	allowed := make([]int32, 0, min(n, len(items)))
	for _, item := range items {
		if len(allowed) == n {
			break
		}
		if !skip(item) {
			allowed = append(allowed, item)
		}
	}
	return allowed
}

// SelectWithTies is Select, but also returns the entries with the same score as the last of those.
func SelectWithTies(entries []Entry, n int) []Entry {
	top := Select(entries, n)
	if len(top) == 0 {
		return top
	}
	lowest := slices.Min(top).Score()
	for _, entry := range entries[len(top):] {
		if entry.Score() == lowest {
			top = append(top, entry)
		}
	}
	return top
}
