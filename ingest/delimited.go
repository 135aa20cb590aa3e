package ingest

import (
	"bytes"
	"slices"
	"strings"
)

// startDelimited finds the layout of delimited text, and moves to its first row.
func (r *Reader) startDelimited() error {
	l, err := r.parser.sniff(r.input.data)
	if err != nil {
		return err
	}
	r.layout = &l
	r.input.skip(l.bodyAt)
	if at := slices.Index(l.columns, timeField); at >= 0 && at < len(l.header) {
		r.parser.times.namedDate = strings.Contains(strings.ToLower(l.header[at]), "date")
	}
	return nil
}

// nextDelimited consumes one row of delimited text.
func (r *Reader) nextDelimited(b *Batch, fallback int64) *Fault {
	text, cells, fault := r.nextCells()
	cells = trimEmptyCells(cells)
	if fault != nil || len(cells) == 0 || r.layout.isHeader(cells) {
		return fault
	}
	fault = r.parser.parseRow(b, cells, r.layout, fallback)
	if fault == nil {
		return nil
	}
	const dosEndOfFile = "\x1a"
	isComment := text[0] == '#' && len(cells) < 3
	if isComment || string(text) == dosEndOfFile {
		return nil
	}
	return fault
}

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
	if len(splitter.unquoted) > 0 { // only a quoted cell can span lines
		input.line += max(1, countLines(text))
	} else {
		input.line++
	}
	if fault != nil || !input.beyondASCII || isASCII(text) {
		return text, cells, fault
	}
	text, fault = input.toUTF8(bytes.TrimPrefix(text, byteOrderMark))
	if fault != nil {
		return nil, nil, fault
	}
	cells, _, fault = splitter.split(text, r.layout.separator)
	return text, cells, fault
}
