package ingest

import (
	"unicode/utf8"

	"fancl/internal/support/swar"
)

// The functions in this file find where a piece of JSON ends.

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\r' || c == '\t') }

// byteIs reports whether b has the byte c at that place.
func byteIs(b []byte, at int, c byte) bool { return at < len(b) && b[at] == c }

func skipSpace(b []byte, at int) int {
	for at < len(b) && isSpace(b[at]) {
		at++
	}
	return at
}

// stringEnd returns where the text at b[at] meets a quote or anything that needs
// an escape. It returns at if that text is not UTF-8.
func stringEnd(b []byte, at int) int {
	end := at
	for ; end+8 <= len(b); end += 8 {
		word := swar.WordAt(b, end)
		if swar.MarkNonASCII(word) != 0 {
			break
		}
		marks := swar.MarkBelow(word, ' ') | swar.MarkEqual(word, '"') | swar.MarkEqual(word, '\\')
		if marks != 0 {
			return end + swar.FirstMarked(marks)
		}
	}
	var union byte // of the bits of all bytes
	for ; end < len(b) && b[end] >= ' ' && b[end] != '"' && b[end] != '\\'; end++ {
		union |= b[end]
	}
	if union >= utf8.RuneSelf && !utf8.Valid(b[at:end]) {
		return at
	}
	return end
}

// numberEnd returns at unless a JSON number with no exponent starts there.
func numberEnd(b []byte, at int) int {
	first := at
	if first < len(b) && b[first] == '-' {
		first++
	}
	end := digitsEnd(b, first)
	if end == first || b[first] == '0' && end > first+1 {
		return at
	}
	if end+1 < len(b) && b[end] == '.' && isDigit(b[end+1]) {
		end = digitsEnd(b, end+1)
	}
	return end
}

func digitsEnd(b []byte, at int) int {
	for ; at+8 <= len(b); at += 8 {
		if marks := swar.MarkNonDigits(swar.WordAt(b, at)); marks != 0 {
			return at + swar.FirstMarked(marks)
		}
	}
	for at < len(b) && isDigit(b[at]) {
		at++
	}
	return at
}

// valueEnd returns where the object or array that starts b closes, or 0, and
// its greatest depth. With lines it ends early at a line that opens an object,
// so that a broken line of JSON Lines does not take the next with it.
func valueEnd(b []byte, lines bool) (end, deepest int) {
	depth := 0
	quoted := false
	for at := 0; at < len(b); at++ {
		switch c := b[at]; {
		case isLineEnd(c) && lines && (quoted || byteIs(b, at+1, '{')):
			return at, deepest
		case c == '"':
			quoted = !quoted
		case quoted:
			if c == '\\' && at+1 < len(b) && b[at+1] >= ' ' {
				at++
			}
		case c == '{' || c == '[':
			depth++
			deepest = max(deepest, depth)
		case c == '}' || c == ']':
			depth--
			if depth <= 0 {
				return at + 1, deepest
			}
		}
	}
	return 0, deepest
}

// boolEnd returns at unless true or false starts there.
func boolEnd(b []byte, at int) int {
	for _, word := range []string{"true", "false"} {
		if end := at + len(word); end <= len(b) && string(b[at:end]) == word {
			return end
		}
	}
	return at
}

// quotedEnd returns where the JSON string that starts b ends, or 0.
func quotedEnd(b []byte) int {
	for at := 1; at < len(b); at++ {
		switch b[at] {
		case '\\':
			at++
		case '"':
			return at + 1
		}
	}
	return 0
}
