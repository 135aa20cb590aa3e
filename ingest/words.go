package ingest

import (
	"encoding/binary"
	"math/bits"
)

// These look at eight bytes of text at once, the first in a word's lowest byte.

const lowBits, highBits = 0x0101010101010101, 0x8080808080808080

func wordAt(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at:]) }

// below marks the high bit of the first byte below limit, and perhaps of later bytes.
func below(word uint64, limit byte) uint64 { return (word - lowBits*uint64(limit)) &^ word & highBits }

func equalTo(word uint64, c byte) uint64 { return below(word^lowBits*uint64(c), 1) }

// nonDigits marks as below does.
func nonDigits(word uint64) uint64 {
	values := word ^ lowBits*'0'
	return (values + lowBits*(0x80-10) | values) & highBits
}

// firstMarked returns 8 if no byte is marked.
func firstMarked(marks uint64) int { return bits.TrailingZeros64(marks) / 8 }

// eightDigits returns the number that a word of digits spells.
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
