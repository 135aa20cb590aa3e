// Package scan finds where lines, digits and pieces of JSON end. It only looks at bytes.
package scan

import (
	"bytes"

	"fancl/internal/support/swar"
)

// ByteIs reports whether b has the byte c at that place.
func ByteIs(b []byte, at int, c byte) bool { return at < len(b) && b[at] == c }

// IsDigit reports whether c is one of 0 to 9.
func IsDigit(c byte) bool { return '0' <= c && c <= '9' }

// DigitsEnd returns where the digits from b[at] on end.
func DigitsEnd(b []byte, at int) int {
	for ; at+8 <= len(b); at += 8 {
		if marks := swar.MarkNonDigits(swar.WordAt(b, at)); marks != 0 {
			return at + swar.FirstMarked(marks)
		}
	}
	for at < len(b) && IsDigit(b[at]) {
		at++
	}
	return at
}

// IsControl reports whether r is a control character other than a tab or a line end.
func IsControl(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }

// WordBytes is room for the usual word, so that folding its case takes no allocation.
const WordBytes = 64

// AppendLower appends a word in lower case.
func AppendLower(b, word []byte) []byte {
	if !swar.IsASCII(word) {
		return append(b, bytes.ToLower(word)...)
	}
	for _, c := range word {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		b = append(b, c)
	}
	return b
}

// IsLineEnd reports whether c is CR or LF.
func IsLineEnd(c byte) bool { return c == '\n' || c == '\r' }

// LineEnd returns where the first line of b ends, and where the next starts.
func LineEnd(b []byte) (end, next int) {
	for end < len(b) && !IsLineEnd(b[end]) {
		end++
	}
	return end, AfterLineEnd(b, end)
}

// AfterLineEnd returns where the next line starts. It takes CR CR LF as one end too, because a CRLF file becomes
// that when it is written as text on Windows.
func AfterLineEnd(b []byte, at int) int {
	switch rest := b[at:]; {
	case len(rest) > 1 && rest[0] == '\r' && rest[1] == '\n':
		return at + 2
	case len(rest) > 2 && string(rest[:3]) == "\r\r\n":
		return at + 3
	}
	return min(at+1, len(b))
}

// CountLines returns the number of line ends in b.
func CountLines(b []byte) (lines int) {
	if bytes.IndexByte(b, '\r') < 0 {
		return bytes.Count(b, []byte{'\n'})
	}
	for at := 0; at < len(b); {
		if IsLineEnd(b[at]) {
			lines++
			at = AfterLineEnd(b, at)
		} else {
			at++
		}
	}
	return lines
}
