package ingest

import (
	"encoding/binary"
	"math/bits"
)

// The functions in this file test eight bytes of text at once (SIMD within a
// register). The first byte is the word's lowest. A test marks a byte by setting
// its high bit; only the first mark is exact, as a borrow may mark later bytes.

const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

func wordAt(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at:]) }

func markBelow(word uint64, limit byte) uint64 {
	return (word - lowBits*uint64(limit)) &^ word & highBits
}

func markEqual(word uint64, c byte) uint64 { return markBelow(word^lowBits*uint64(c), 1) }

func markNonDigits(word uint64) uint64 {
	values := word ^ lowBits*'0'
	return (values + lowBits*(0x80-10) | values) & highBits
}

// firstMarked returns 8 if no byte is marked.
func firstMarked(marks uint64) int { return bits.TrailingZeros64(marks) / 8 }

// eightDigits returns the number that a word of digits spells. It joins
// neighbours into numbers of two digits, then of four, then of eight.
func eightDigits(word uint64) uint64 {
	word &= lowBits * 0x0F
	word = (word*10 + word>>8) & 0x00FF00FF00FF00FF
	word = (word*100 + word>>16) & 0x0000FFFF0000FFFF
	return (word*10000 + word>>32) & 0xFFFFFFFF
}

// hasPrefix spares the usual length of a JSON name the call that bytes.HasPrefix makes.
func hasPrefix(b, prefix []byte) bool {
	n := len(prefix)
	if n < 8 || n > 16 || n > len(b) {
		return n <= len(b) && string(b[:n]) == string(prefix)
	}
	return wordAt(b, 0) == wordAt(prefix, 0) && wordAt(b, n-8) == wordAt(prefix, n-8)
}

func isASCII(b []byte) bool {
	var union uint64
	for ; len(b) >= 8; b = b[8:] {
		union |= wordAt(b, 0)
	}
	for _, c := range b {
		union |= uint64(c)
	}
	return union&highBits == 0
}
