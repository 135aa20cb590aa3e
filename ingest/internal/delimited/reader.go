// Package delimited reads CSV and other delimited text. It finds the separator, the header and the columns from the
// first rows, or refuses with advice, and copies the cells of each row into a record for package event.
package delimited

import (
	"bytes"
	"regexp"
	"slices"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/scan"
	"fancl/ingest/internal/stream"
	"fancl/internal/input/document"
	"fancl/internal/support/swar"
)

// Options are the options that bear on the layout of a file. ingest.Options explains each.
type Options struct {
	Implicit, Items, KeepIDs bool
	Merge                    bool
	HasUser                  bool // the user of all rows is given
	HasFields                bool // the fields setting is given, though it does not apply here
	ExactCells               bool // a program made the text of a sheet, so no separator has split a cell
	Columns                  string
	Partition                map[string]string
}

// Reader reads the rows of a file.
type Reader struct {
	input    *stream.Window
	layout   *layout
	splitter splitter
	rows     rowParser

	dropsExtraCells bool // a cell beyond the header is a stray note, and no sign that the others have moved
}

// NewReader finds the layout of the text at the start of a window, and moves to its first row.
func NewReader(input *stream.Window, b *event.Builder, options Options) (*Reader, error) {
	l, err := detect(input.Data, options)
	if err != nil {
		return nil, err
	}
	if options.Items || slices.Contains(l.columns, field.Attributes) {
		l.inspectItems(input.Data, b)
	}
	input.Skip(l.bodyAt)
	l.report(b)
	r := &Reader{input: input, layout: l, splitter: splitter{backslash: l.backslash}, rows: rowParser{builder: b}}
	r.dropsExtraCells = options.ExactCells && len(l.header) > 0
	return r, nil
}

// Describe says for the report how the file is read.
func (r *Reader) Describe() string { return r.layout.describe(r.rows.builder) }

// Next consumes one row of delimited text.
func (r *Reader) Next(b *event.Batch, fallback int64) (line int, fault *reject.Fault) {
	line = r.input.Line
	text, cells, fault := r.nextCells()
	if fault != nil {
		return line, fault
	}
	if r.dropsExtraCells {
		cells = cells[:min(len(cells), len(r.layout.columns)-len(r.layout.partition))]
	}
	cells = trimEmptyCells(cells)
	if len(cells) == 0 || r.layout.isHeader(cells) {
		return 0, nil
	}
	const dosEndOfFile = "\x1a"
	isComment := (text[0] == '#' || bytes.HasPrefix(text, []byte("```"))) && len(cells) < 3 // or Markdown's fence
	if isComment && len(cells) == 1 && len(r.layout.columns) > 1 || string(text) == dosEndOfFile {
		return 0, nil
	}
	if len(r.input.Data) <= mostBlanksAfterTotal && r.isTotal(cells) {
		r.rows.builder.Rules.Survey.Skip()
		r.rows.builder.Rules.Survey.Warn("the last row holds totals, and is skipped: " +
			"if it is a row like the others, put its first cell in quotes")
		return line, nil
	}
	cells = r.layout.withPartition(cells)
	if len(r.layout.standIns) > 0 {
		cells = r.useStandIns(cells)
	}
	fault = r.cleanIDs(cells)
	if fault == nil {
		fault = r.rows.parse(b, cells, r.layout, fallback)
	}
	if fault != nil && isComment {
		return 0, nil
	}
	return line, fault
}

// mostBlanksAfterTotal is how many bytes of empty rows may follow a row of totals.
const mostBlanksAfterTotal = 1024

var totalLabel = regexp.MustCompile(`(?i)^((grand )?totals?|sum|summe|gesamt):?$`)

// isTotal reports whether a row is the last, and is what a spreadsheet adds below a table: a label, and then only sums.
// In a file of events it must also lack an id, as the sums could otherwise be an item and its rating.
func (r *Reader) isTotal(cells [][]byte) bool {
	if !totalLabel.Match(cells[0]) || r.splitter.wasQuoted(0) || len(bytes.Trim(r.input.Data, ",;\t\r\n ")) > 0 {
		return false
	}
	isText := func(cell []byte) bool { return len(cell) > 0 && !scalar.IsAmount(string(cell)) }
	lacksID := slices.ContainsFunc(r.layout.ids, func(id idColumn) bool { return id.column >= len(cells) || len(cells[id.column]) == 0 })
	return !slices.ContainsFunc(cells[1:], isText) && (lacksID || r.rows.builder.Rules.Items)
}

// useStandIns fills each missing cell for which Options.Columns names another column.
func (r *Reader) useStandIns(cells [][]byte) [][]byte {
	isMissing := func(i int) bool {
		return i >= len(cells) || len(cells[i]) == 0 || document.IsPlaceholderID(cells[i]) && !r.splitter.wasQuoted(i)
	}
	for _, s := range r.layout.standIns {
		if isMissing(s.of) && !isMissing(s.column) {
			cells = append(cells, make([][]byte, max(0, s.of+1-len(cells)))...)
			cells[s.of] = cells[s.column]
		}
	}
	return cells
}

// cleanIDs undoes what databases and data frames do to ids. A quoted id is taken as it is.
func (r *Reader) cleanIDs(cells [][]byte) *reject.Fault {
	for i := range r.layout.ids {
		id := &r.layout.ids[i]
		if id.column >= len(cells) {
			continue
		}
		cell := cells[id.column]
		if !id.floats && (len(cell) == 0 || scan.IsDigit(cell[0])) {
			continue // the usual id
		}
		isNull := document.IsNullText(cell)
		switch {
		case !isNull && !id.floats, r.splitter.wasQuoted(id.column):
		case isNull && id.optional:
			cells[id.column] = nil
		case isNull:
			return reject.Value(cell, "the "+id.field.String()+" is a mark for a missing value: "+id.advice)
		case scalar.HasZeroFraction(cell):
			cells[id.column] = scalar.WithoutFraction(cell)
		}
	}
	return nil
}

// nextCells consumes one row, and returns its text and its cells in UTF-8.
func (r *Reader) nextCells() (text []byte, cells [][]byte, fault *reject.Fault) {
	input := r.input
	splitter := &r.splitter
	cells, used, fault := splitter.split(input.Data[:min(len(input.Data), stream.MaxEventBytes+1)], r.layout.separator)
	if used > stream.MaxEventBytes {
		input.SkipLine()
		return nil, nil, stream.FaultTooLong
	}
	text = input.Data[:used]
	input.Data = input.Data[used:]
	if len(splitter.quoted) > 0 { // only a quoted cell can span lines
		input.Line += max(1, scan.CountLines(text))
	} else {
		input.Line++
	}
	if fault != nil || !input.BeyondASCII || swar.IsASCII(text) {
		return text, cells, fault
	}
	text, fault = input.ToUTF8(bytes.TrimPrefix(text, stream.ByteOrderMark))
	if fault != nil {
		return nil, nil, fault
	}
	cells, _, fault = splitter.split(text, r.layout.separator)
	return text, cells, fault
}

// These are the layouts of a message that is one row.
var (
	plainLayout = layout{columns: []field.Field{field.User, field.Item, field.Rating, field.Time}}
	clickLayout = layout{columns: []field.Field{field.User, field.Item, field.Time}}
	itemLayout  = layout{columns: []field.Field{field.Item, field.Title, field.Categories}}
)

// LineParser reads messages that are one row each, separated by commas or tabs.
type LineParser struct {
	splitter splitter
	rows     rowParser
	names    field.NameCache
}

// NewLineParser returns a parser whose events b makes.
func NewLineParser(b *event.Builder) *LineParser {
	return &LineParser{rows: rowParser{builder: b}, names: field.NameCache{Items: b.Rules.Items}}
}

// Parse adds the event in a line to b.
func (p *LineParser) Parse(b *event.Batch, line []byte, fallback int64) *reject.Fault {
	separator := ","
	if bytes.IndexByte(line, '\t') >= 0 && bytes.IndexByte(line, ',') < 0 {
		separator = "\t"
	}
	cells, used, fault := p.splitter.split(line, separator)
	switch {
	case fault != nil:
		return fault
	case used < len(line):
		return reject.Faultf("the message has several lines: send one event to a message")
	case len(cells) < 2:
		return reject.Faultf("the message is neither a JSON object nor a line user,item,rating[,timestamp]")
	}
	l := &plainLayout
	switch {
	case p.rows.builder.Rules.Items:
		l = &itemLayout
	case p.rows.builder.Rules.Implicit && len(cells) == 3 && scalar.IsWrittenDate(cells[2]):
		l = &clickLayout
	}
	isHeader, fault := p.checkHeaderLine(cells, l)
	if !isHeader {
		return p.rows.parse(b, cells, l, fallback)
	}
	if fault == nil {
		p.rows.builder.Rules.Survey.Skip()
	}
	return fault
}

// checkHeaderLine knows the header of a file that was sent line by line. As the
// lines may be spread over partitions, it cannot change how they are read.
func (p *LineParser) checkHeaderLine(cells [][]byte, l *layout) (isHeader bool, fault *reject.Fault) {
	for _, cell := range cells {
		if slices.ContainsFunc(cell, scan.IsDigit) {
			return false, nil
		}
	}
	var fields []field.Field
	for place, cell := range cells {
		fields = append(fields, p.names.Lookup(place, string(cell)).Field)
	}
	if !slices.Contains(fields, l.columns[0]) || !slices.Contains(fields, l.columns[1]) {
		return false, nil
	}
	if !slices.Equal(fields[:2], l.columns[:2]) {
		return true, reject.Faultf("the message is a header whose columns do not start with %s,%s, as lines on a topic must: "+
			"send JSON, or use fancl import", l.columns[0], l.columns[1])
	}
	return true, nil
}
