// Package swar tests eight bytes of text at once (SIMD within a register).
//
// The first byte is the word's lowest. A test marks a byte by setting its high
// bit; only the first mark is exact, as a borrow may mark later bytes.
package swar

import (
	"encoding/binary"
	"math/bits"
)

const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
	zeros    = lowBits * '0'
)

// WordAt returns the eight bytes from b[at] on.
func WordAt(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at : at+8 : at+8]) }

// MarkBelow marks the bytes that are less than limit, which is ASCII.
func MarkBelow(word uint64, limit byte) uint64 {
	return (word - lowBits*uint64(limit)) &^ word & highBits
}

// MarkEqual marks the bytes that are c.
func MarkEqual(word uint64, c byte) uint64 { return MarkBelow(word^lowBits*uint64(c), 1) }

// MarkNonASCII marks the bytes from 128 on.
func MarkNonASCII(word uint64) uint64 { return word & highBits }

// MarkNonDigits marks the bytes other than 0 to 9.
func MarkNonDigits(word uint64) uint64 {
	values := word ^ zeros
	return (values + lowBits*(0x80-10) | values) & highBits
}

// FirstMarked returns 8 if no byte is marked.
func FirstMarked(marks uint64) int { return bits.TrailingZeros64(marks) / 8 }

// Padded returns the first 1 to 8 bytes of a word as its last, after as many of the digit 0 as fill it.
func Padded(word uint64, length int) uint64 {
	return (word^zeros)<<(uint(64-8*length)%64) ^ zeros
}

// EightDigits returns the number that a word of digits spells, each the low half of its byte.
// It joins neighbours into numbers of two digits, then of four, then of eight.
func EightDigits(word uint64) uint64 {
	word = ((word & 0x0F0F0F0F0F0F0F0F) * (10<<8 + 1)) >> 8
	word = ((word & 0x00FF00FF00FF00FF) * (100<<16 + 1)) >> 16
	return ((word & 0x0000FFFF0000FFFF) * (10000<<32 + 1)) >> 32
}

// IsASCII reports whether all of b's bytes are below 128.
func IsASCII(b []byte) bool {
	var union uint64
	for ; len(b) >= 8; b = b[8:] {
		union |= WordAt(b, 0)
	}
	for _, c := range b {
		union |= uint64(c)
	}
	return MarkNonASCII(union) == 0
}
