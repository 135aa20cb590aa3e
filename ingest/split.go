package ingest

import "bytes"

// quotedLines bounds how many lines an unclosed quote can look ahead.
const quotedLines = 300

// splitter cuts delimited text into cells, as RFC 4180 has it but for any
// separator and line end. encoding/csv takes neither "::" nor a bare CR, and
// cannot resume at the next line after a stray quote.
type splitter struct {
	cells    [][]byte
	unquoted []byte
}

func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }

// lineEnd returns where the first line of b ends, and where the next starts.
func lineEnd(b []byte) (end, next int) {
	for end < len(b) && !isLineEnd(b[end]) {
		end++
	}
	return end, afterLineEnd(b, end)
}

// afterLineEnd takes CR CR LF as one end too: it is what a CRLF file becomes when written as text on Windows.
func afterLineEnd(b []byte, at int) int {
	switch rest := b[at:]; {
	case len(rest) > 1 && rest[0] == '\r' && rest[1] == '\n':
		return at + 2
	case len(rest) > 2 && string(rest[:3]) == "\r\r\n":
		return at + 3
	}
	return min(at+1, len(b))
}

func countLines(b []byte) (lines int) {
	for at := 0; at < len(b); at++ {
		if isLineEnd(b[at]) {
			lines, at = lines+1, afterLineEnd(b, at)-1
		}
	}
	return lines
}

// split returns the cells of the first record of b, valid until the next call,
// and the bytes it takes up. A separator of " " stands for any run of blanks.
func (s *splitter) split(b []byte, separator string) (cells [][]byte, used int, fault *Fault) {
	s.cells, s.unquoted = s.cells[:0], s.unquoted[:0]
	first, blanks := separator[0], separator == " "
	for at := 0; ; {
		// Most cells need no trimming or unquoting.
		if end := plainEnd(b, at, first); end > at && end < len(b) && len(separator) == 1 && (b[end] == first || b[end] == '\n') {
			if s.cells, at = append(s.cells, b[at:end]), end+1; b[end] == '\n' {
				return s.cells, at, nil
			}
			continue
		}
		for at < len(b) && (b[at] == ' ' || b[at] == '\t' && first != '\t') {
			at++
		}
		cell, end := []byte(nil), -1
		if at < len(b) && b[at] == '"' && len(separator) == 1 {
			// Only comma and semicolon files can be relied on to follow the rules of quoting.
			if cell, end = s.quoted(b, at, first); end < 0 && (first == ',' || first == ';') {
				_, used = lineEnd(b)
				return nil, used, faultf("a quote is not closed, or text follows it: write a quote inside a quoted cell twice")
			}
		}
		if end < 0 {
			for end = at; end < len(b); end++ {
				if c := b[end]; c == first && (len(separator) == 1 || end+1 < len(b) && b[end+1] == c) || c <= '\r' && (isLineEnd(c) || blanks && c == '\t') {
					break
				}
			}
			if cell = b[at:end]; len(cell) > 0 && (cell[0] >= 0x80 || cell[len(cell)-1]-'!' >= 0x80-'!') {
				cell = bytes.TrimSpace(cell)
			}
		}
		s.cells = append(s.cells, cell)
		if end == len(b) || isLineEnd(b[end]) {
			return s.cells, afterLineEnd(b, end), nil
		}
		at = end + len(separator)
	}
}

func plainEnd(b []byte, at int, separator byte) int {
	for at < len(b) && b[at]-'#' < 0x80-'#' && b[at] != separator {
		at++
	}
	return at
}

// quoted reads the cell whose quote is at b[at]. end is negative if it is malformed.
func (s *splitter) quoted(b []byte, at int, separator byte) (cell []byte, end int) {
	start, lines := len(s.unquoted), 0
	for at++; at < len(b) && lines < quotedLines; at++ {
		if b[at] == '"' {
			if at++; at == len(b) || b[at] != '"' {
				for at < len(b) && b[at] == ' ' && separator != ' ' {
					at++
				}
				if at == len(b) || b[at] == separator || isLineEnd(b[at]) {
					return s.unquoted[start:], at
				}
				break
			}
		} else if b[at] == '\n' {
			lines++
		}
		s.unquoted = append(s.unquoted, b[at])
	}
	return nil, -1
}

// filled drops the empty cells that end a row.
func filled(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}
