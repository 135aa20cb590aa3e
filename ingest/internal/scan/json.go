package scan

import (
	"regexp"
	"unicode/utf8"

	"fancl/internal/support/swar"
)

// bracketedID is a line's first cell that only looks like JSON, such as a GUID in braces.
var bracketedID = regexp.MustCompile(`^(\{[\w-]+\}|\[[\w -]+\])[^\r\n]`)

// quotedObject starts JSON that was encoded twice.
var quotedObject = regexp.MustCompile(`^"\{(\s|\\[nrt])*\\"`)

// StartsJSON reports whether text, which is not empty, starts like a JSON event and not like a row of cells.
func StartsJSON(text []byte) bool {
	switch text[0] {
	case '{', '[':
		return ByteIs(text, 1, '"') || !bracketedID.Match(text)
	case '"':
		return quotedObject.Match(text)
	}
	return false
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\r' || c == '\t') }

// SkipSpace returns where the white space from b[at] on ends.
func SkipSpace(b []byte, at int) int {
	for at < len(b) && isSpace(b[at]) {
		at++
	}
	return at
}

// StringEnd returns where the text at b[at] meets a quote or anything that needs
// an escape. It returns at if that text is not UTF-8.
func StringEnd(b []byte, at int) int {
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

// NumberEnd returns where the JSON number at b[at] ends, not counting an exponent. It returns at if there is none.
func NumberEnd(b []byte, at int) int {
	first := at
	if first < len(b) && b[first] == '-' {
		first++
	}
	end := DigitsEnd(b, first)
	if end == first || b[first] == '0' && end > first+1 {
		return at
	}
	if end+1 < len(b) && b[end] == '.' && IsDigit(b[end+1]) {
		end = DigitsEnd(b, end+1)
	}
	return end
}

// ValueEnd returns where the object or array that starts b closes, or 0, and
// its greatest depth. With lines it ends early at a line that opens an object,
// so that a broken line of JSON Lines does not take the next with it.
func ValueEnd(b []byte, lines bool) (end, deepest int) {
	depth := 0
	quoted := false
	for at := 0; at < len(b); at++ {
		switch c := b[at]; {
		case IsLineEnd(c) && lines && (quoted || ByteIs(b, at+1, '{')):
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

// BoolEnd returns where the word true or false at b[at] ends. It returns at if there is neither.
func BoolEnd(b []byte, at int) int {
	for _, word := range []string{"true", "false"} {
		if end := at + len(word); end <= len(b) && string(b[at:end]) == word {
			return end
		}
	}
	return at
}

// QuotedEnd returns where the JSON string that starts b ends, or 0.
func QuotedEnd(b []byte) int {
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
