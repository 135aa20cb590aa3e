package record

import (
	"encoding/binary"
	"math/bits"
)

// This file reads and writes the varints of encoding/binary a word at a time, where that package takes a byte at a time.

const (
	// shortVarintLimit is above every number whose varint fits in a word.
	shortVarintLimit = 1 << 56
	// shortRatingBytes is the room that it takes to read or write a kind and three varints as words.
	shortRatingBytes = 1 + 3*8
)

// shortUvarint reads the varint at the start of a word. It has no loop, because the CPU would often
// mispredict its end. A length of 8 means that the varint may be longer.
func shortUvarint(word uint64) (value uint64, length int) {
	ends := ^word&0x8080808080808080 | 1<<63 // a bit for each byte that would end the number
	word &= ends ^ (ends - 1)                // drops what follows the first end
	word = word&0x007f007f007f007f | word&0x7f007f007f007f00>>1
	word = word&0x00003fff00003fff | word&0x3fff00003fff0000>>2
	return word&0x0fffffff | word>>32<<28, bits.TrailingZeros64(ends)/8 + 1
}

// putShortUvarint writes a whole word, and returns how much of it is the varint.
func putShortUvarint(b []byte, value uint64) (length int) {
	word := value&0x0fffffff | value>>28<<32
	word = word&0x00003fff00003fff | word&0x0fffc0000fffc000<<2
	word = word&0x007f007f007f007f | word&0x3f803f803f803f80<<1
	last := uint(bits.Len64(word|1)-1) &^ 7 // the first bit of the last byte
	binary.LittleEndian.PutUint64(b, word|0x8080808080808080&(1<<(last%64)-1))
	return int(last/8) + 1
}
