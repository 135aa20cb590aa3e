// Package packed has the small encodings and helpers that the store's packed data share. It holds no state.
package packed

import (
	"encoding/binary"

	"fancl/internal/support/hugepages"
)

// GoldenRatio is 2⁶⁴/φ. Multiplying by it spreads nearby numbers over the high bits.
const GoldenRatio = 0x9e3779b97f4a7c15

// Halves returns twice a value, and whether a byte holds that exactly. Most ratings are whole or half stars.
func Halves(value float32) (halves byte, exact bool) {
	halves = byte(int32(2 * value)) // a value out of range gives an arbitrary byte, which fails the comparison
	return halves, float32(halves) == 2*value
}

// Uint reads up to 8 bytes as a little-endian number. It touches no byte beyond
// them, because the writer may be appending there while a snapshot is read.
func Uint(b []byte) uint64 {
	n := uint(len(b))
	if n >= 4 { // the two halves may overlap
		return uint64(binary.LittleEndian.Uint32(b)) | uint64(binary.LittleEndian.Uint32(b[n-4:]))<<(8*(n-4)%64)
	}
	if n == 0 {
		return 0
	}
	return uint64(b[0]) | uint64(b[n/2])<<(8*(n/2)) | uint64(b[n-1])<<(8*n-8)
}

// PutUint writes the low bytes of a word into all of b, which has up to 8 bytes.
func PutUint(b []byte, word uint64) {
	n := uint(len(b))
	switch {
	case n >= 4:
		binary.LittleEndian.PutUint32(b, uint32(word))
		binary.LittleEndian.PutUint32(b[n-4:], uint32(word>>(8*(n-4)%64)))
	case n > 0:
		b[0] = byte(word)
		b[n/2] = byte(word >> (8 * (n / 2)))
		b[n-1] = byte(word >> (8 * (n - 1)))
	}
}

// Extend returns s with zeros added up to length n. The caller must never have shortened s.
func Extend[T any](s []T, n int) []T {
	if len(s) < n {
		s = hugepages.Grow(s, n-len(s))[:n]
	}
	return s
}
