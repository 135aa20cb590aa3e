package delimited

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
)

// maxQuotedLines bounds how many lines an unclosed quote can look ahead.
const maxQuotedLines = 300

// splitter cuts delimited text into cells, as RFC 4180 has it but for any
// separator and line end. encoding/csv takes neither "::" nor a bare CR, and
// cannot resume at the next line after a stray quote.
type splitter struct {
	cells    [][]byte
	unquoted []byte // the text of the row's quoted cells
	quoted   []int  // their places

	// backslash means that quotes within a cell are written \" as Spark does by default, and not twice.
	// It is tried if the other way fails, and first from then on.
	backslash bool
}

func (s *splitter) wasQuoted(place int) bool { return slices.Contains(s.quoted, place) }

// split returns the cells of the first row of b, valid until the next call,
// and the bytes it takes up. A separator of " " stands for any run of blanks.
func (s *splitter) split(b []byte, separator string) (cells [][]byte, used int, fault *reject.Fault) {
	s.cells = s.cells[:0]
	s.unquoted = s.unquoted[:0]
	s.quoted = s.quoted[:0]
	first := separator[0]
	for at := 0; ; {
		// Most cells need no trimming or unquoting.
		end := plainEnd(b, at, first)
		if end > at && end < len(b) && len(separator) == 1 && (b[end] == first || b[end] == '\n') {
			s.cells = append(s.cells, b[at:end])
			at = end + 1
			if b[end] == '\n' {
				return s.cells, at, nil
			}
			continue
		}
		cell, end, ok := s.anyCell(b, at, separator)
		if !ok {
			_, used = scan.LineEnd(b)
			return nil, used, reject.Faultf("a quote is not closed, or text follows it: " +
				"write a quote inside a quoted cell twice")
		}
		s.cells = append(s.cells, cell)
		if end == len(b) || scan.IsLineEnd(b[end]) {
			return s.cells, scan.AfterLineEnd(b, end), nil
		}
		at = end + len(separator)
	}
}

// plainEnd skips the bytes that need no trimming or unquoting: ASCII from '#' on, other than the separator.
func plainEnd(b []byte, at int, separator byte) int {
	for at < len(b) && '#' <= b[at] && b[at] < utf8.RuneSelf && b[at] != separator {
		at++
	}
	return at
}

// anyCell reads the cell that starts at b[at], and returns where it ends.
func (s *splitter) anyCell(b []byte, at int, separator string) (cell []byte, end int, ok bool) {
	first := separator[0]
	for at < len(b) && (b[at] == ' ' || b[at] == '\t' && first != '\t') {
		at++
	}
	if scan.ByteIs(b, at, '"') && len(separator) == 1 {
		cell, end, ok = s.quotedCell(b, at, first, s.backslash)
		if !ok {
			cell, end, ok = s.quotedCell(b, at, first, !s.backslash)
			s.backslash = s.backslash || ok
		}
		if ok {
			s.quoted = append(s.quoted, len(s.cells))
		}
		// Only comma and semicolon files can be relied on to follow the rules of quoting.
		if ok || first == ',' || first == ';' {
			return cell, end, ok
		}
	}
	end = bareEnd(b, at, separator)
	return bytes.TrimSpace(b[at:end]), end, true
}

// bareEnd returns where a cell with no quotes ends.
func bareEnd(b []byte, at int, separator string) int {
	first := separator[0]
	for ; at < len(b); at++ {
		c := b[at]
		if c == first && (len(separator) == 1 || scan.ByteIs(b, at+1, first)) {
			break
		}
		if c <= '\r' && (scan.IsLineEnd(c) || c == '\t' && first == ' ') {
			break
		}
	}
	return at
}

// quotedCell reads the cell whose opening quote is at b[at].
func (s *splitter) quotedCell(b []byte, at int, separator byte, backslash bool) (cell []byte, end int, ok bool) {
	start := len(s.unquoted)
	lines := 0
	for at++; at < len(b) && lines < maxQuotedLines; at++ {
		switch {
		case b[at] == '\n':
			lines++
		case backslash && b[at] == '\\' && (scan.ByteIs(b, at+1, '"') || scan.ByteIs(b, at+1, '\\')):
			at++
		case b[at] == '"' && scan.ByteIs(b, at+1, '"'):
			at++
		case b[at] == '"':
			end, ok = afterQuote(b, at+1, separator)
			return s.unquoted[start:], end, ok
		}
		s.unquoted = append(s.unquoted, b[at])
	}
	return nil, 0, false
}

// afterQuote skips the blanks after a closing quote, and reports whether the cell ends there.
func afterQuote(b []byte, at int, separator byte) (end int, ok bool) {
	for separator != ' ' && scan.ByteIs(b, at, ' ') {
		at++
	}
	return at, at == len(b) || b[at] == separator || scan.IsLineEnd(b[at])
}

// trimEmptyCells drops the empty cells that end a row.
func trimEmptyCells(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}
