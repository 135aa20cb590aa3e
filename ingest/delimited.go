package ingest

import (
	"bytes"

	"fancl/internal/support/swar"
)

// startDelimited finds the layout of delimited text, and moves to its first row.
func (r *Reader) startDelimited() error {
	l, err := r.parser.sniff(r.input.data)
	if err != nil {
		return err
	}
	r.layout = &l
	r.input.skip(l.bodyAt)
	r.parser.splitter.backslash = l.backslash
	r.parser.noteLayout(&l)
	return nil
}

// nextDelimited consumes one row of delimited text.
func (r *Reader) nextDelimited(b *Batch, fallback int64) (line int, fault *Fault) {
	line = r.input.line
	text, cells, fault := r.nextCells()
	if fault != nil {
		return line, fault
	}
	cells = trimEmptyCells(cells)
	if len(cells) == 0 || r.layout.isHeader(cells) {
		return 0, nil
	}
	isComment := (text[0] == '#' || bytes.HasPrefix(text, []byte("```"))) && len(cells) < 3 // or Markdown's fence
	cells = r.layout.withPartition(cells)
	fault = r.cleanIDs(cells)
	if fault == nil {
		fault = r.parser.parseRow(b, cells, r.layout, fallback)
	}
	const dosEndOfFile = "\x1a"
	if fault != nil && (isComment || string(text) == dosEndOfFile) {
		return 0, nil
	}
	return line, fault
}

// cleanIDs undoes what databases and data frames do to ids. A quoted id is taken as it is.
func (r *Reader) cleanIDs(cells [][]byte) *Fault {
	for _, id := range r.layout.ids {
		if id.column >= len(cells) {
			continue
		}
		cell := cells[id.column]
		if !id.floats && (len(cell) == 0 || isDigit(cell[0])) {
			continue // the usual id
		}
		isNull := isNullMarker(cell)
		switch {
		case !isNull && !id.floats, r.parser.splitter.wasQuoted(id.column):
		case isNull && id.optional:
			cells[id.column] = nil
		case isNull:
			return faultIn(cell, "the "+id.field.String()+" is a mark for a missing value: "+
				"if it is an id, put it in quotes")
		case hasZeroFraction(cell):
			cells[id.column] = withoutFraction(cell)
		}
	}
	return nil
}

// NeedsQuotes reports whether a [Reader] could take an id with no quotes for a missing value or for a float.
func NeedsQuotes(id string) bool { return isNullMarker([]byte(id)) || hasZeroFraction([]byte(id)) }

// nextCells consumes one row, and returns its text and its cells in UTF-8.
func (r *Reader) nextCells() (text []byte, cells [][]byte, fault *Fault) {
	input := r.input
	splitter := &r.parser.splitter
	cells, used, fault := splitter.split(input.data[:min(len(input.data), MaxEventBytes+1)], r.layout.separator)
	if used > MaxEventBytes {
		input.skipLine()
		return nil, nil, faultTooLong
	}
	text = input.data[:used]
	input.data = input.data[used:]
	if len(splitter.quoted) > 0 { // only a quoted cell can span lines
		input.line += max(1, countLines(text))
	} else {
		input.line++
	}
	if fault != nil || !input.beyondASCII || swar.IsASCII(text) {
		return text, cells, fault
	}
	text, fault = input.toUTF8(bytes.TrimPrefix(text, byteOrderMark))
	if fault != nil {
		return nil, nil, fault
	}
	cells, _, fault = splitter.split(text, r.layout.separator)
	return text, cells, fault
}
