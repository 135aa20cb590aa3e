package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
)

// Rows is a run of rows from a Reader.
type Rows struct {
	Batch
	Lines    []int // of each event
	Rejected []Rejected
	Most     int // rows to a Read; 32,768 by default
}

// Rejected is a row that is no event.
type Rejected struct {
	Line int // in a JSON array on one line, the place in the array
	*Fault
}

// batchRows and batchBytes bound the memory that Rows takes.
const batchRows, batchBytes = 32_768, 8 << 20

var errNoRows = errors.New("there are no rows: send events as JSON or as delimited text")

// Reader streams the events of a file or an upload, in bounded memory. It finds
// the compression, encoding, separator, header and columns by itself, and
// refuses a file that it could only guess at.
type Reader struct {
	parser *Parser
	*window
	layout *layout // nil for JSON
	line   int
	rows   int

	array     bool // inside a JSON array
	arrayLine int
	place     int
	wrapped   bool // the array is the only field of an object
}

var jsonAfterPreface = regexp.MustCompile(`^(.*\n){1,3}\s*\[?\s*\{\s*"[^"]`)

var wrapper = regexp.MustCompile(`^\{\s*"(?i:ratings|events|items|data|rows|records)"\s*:\s*\[`)

// NewReader reads far enough to know the format. A positive limit caps the
// bytes of the input, and those after gunzip.
func NewReader(source io.Reader, options Options, limit int64) (*Reader, error) {
	parser, err := NewParser(options)
	if err != nil {
		return nil, err
	}
	if limit <= 0 {
		limit = math.MaxInt64
	}
	r := &Reader{parser: parser, line: 1}
	if r.window, err = openWindow(source, options.Encoding, limit); err != nil {
		return nil, err
	}
	if err := r.failure(); err != nil {
		return nil, err
	}
	switch start := skipSpace(r.data, 0); {
	case start == len(r.data):
		return nil, errNoRows
	case startsJSON(r.data[start:]) || jsonAfterPreface.Match(r.data[start:min(len(r.data), start+2048)]):
		if opening := wrapper.Find(r.data[start:]); opening != nil {
			r.skip(start + len(opening) - 1)
			r.wrapped = true
		}
	default:
		l, err := parser.sniff(r.data)
		if err != nil {
			return nil, err
		}
		r.layout = &l
		r.skip(l.bodyAt)
		if at := slices.Index(l.columns, timeField); at >= 0 && at < len(l.header) {
			parser.clock.dates = strings.Contains(strings.ToLower(l.header[at]), "date")
		}
	}
	parser.clock.learn = parser.clock.order == unsettled
	return r, nil
}

// settleDates looks through the window for a date that shows whether the day or
// the month comes first, and reports whether it found one.
func (r *Reader) settleDates() bool {
	trial, view := *r, *r.window
	if trial.window, view.err = &view, io.EOF; r.err == nil {
		view.data = view.data[:bytes.LastIndexAny(view.data, "\n\r}")+1]
	}
	for b := (Batch{}); len(view.data) > 0 && r.parser.clock.order == unsettled; b.Reset() {
		_, _ = trial.next(&b, 0) // faults are reported when their rows' turn comes
	}
	return r.parser.clock.order != unsettled
}

// Format says how the input is being read.
func (r *Reader) Format() string {
	if r.layout == nil {
		return r.notes + "JSON"
	}
	format := r.notes + r.layout.String()
	if order := r.parser.clock.order; order != unsettled {
		format += [...]string{dayFirst: "; dates day first", monthFirst: "; dates month first"}[order]
	}
	return format
}

// Read replaces rows with the next ones. Events with no timestamp get fallback.
// Along with an error, which is io.EOF at the end, it may return some rows.
func (r *Reader) Read(rows *Rows, fallback int64) error {
	rows.Reset()
	rows.Lines, rows.Rejected = rows.Lines[:0], rows.Rejected[:0]
	for taken := 0; len(rows.Events)+len(rows.Rejected) < cmp.Or(rows.Most, batchRows) && taken < batchBytes; {
		r.fill(MaxEventBytes)
		if r.err != nil && r.err != io.EOF { //nolint:errorlint // it is asked for every row, and readers return EOF bare
			return fmt.Errorf("after line %d: %w", r.line-1, r.failure())
		}
		if len(r.data) == 0 {
			return r.end()
		}
		data, startLine, place, events := r.data, r.line, r.place, len(rows.Events)
		fault, line := r.next(&rows.Batch, fallback)
		taken += max(len(data)-len(r.data), 1)
		switch {
		case fault != nil && fault.Reason == unsettledDates && r.settleDates():
			r.data, r.line, r.place = data, startLine, place
		case fault != nil && fault.fatal:
			return fmt.Errorf("line %d: %w", line, fault)
		case fault != nil:
			rows.Rejected, r.rows = append(rows.Rejected, Rejected{line, fault}), r.rows+1
		case len(rows.Events) > events:
			rows.Lines, r.rows = append(rows.Lines, line), r.rows+1
		}
	}
	return nil
}

func (r *Reader) end() error {
	switch {
	case r.array:
		return fmt.Errorf("line %d: %w", r.line, faultOpenArray)
	case r.rows == 0:
		return errNoRows
	}
	return io.EOF
}

func (r *Reader) skip(n int) {
	r.line += countLines(r.data[:n])
	r.data = r.data[n:]
}

// skipLine drops the rest of a line, however long.
func (r *Reader) skipLine() {
	for {
		end, next := lineEnd(r.data)
		if end+3 <= len(r.data) || r.err != nil {
			r.skip(next)
			return
		}
		r.data = r.data[end:]
		r.fill(MaxEventBytes)
	}
}

// next takes at least one byte, and adds at most one event.
func (r *Reader) next(b *Batch, fallback int64) (fault *Fault, line int) {
	if r.layout == nil {
		return r.nextJSON(b, fallback)
	}
	line = r.line
	cells, used, fault := r.parser.cells.split(r.data[:min(len(r.data), MaxEventBytes+1)], r.layout.separator)
	if used > MaxEventBytes {
		r.skipLine()
		return faultTooLong, line
	}
	record := r.data[:used]
	if r.data, r.line = r.data[used:], r.line+1; len(r.parser.cells.unquoted) > 0 {
		r.line = line + max(1, countLines(record))
	}
	if fault == nil && r.beyondASCII && !isASCII(record) {
		if record, fault = r.decoded(bytes.TrimPrefix(record, byteOrderMark)); fault == nil {
			cells, _, fault = r.parser.cells.split(record, r.layout.separator)
		}
	}
	if fault != nil || len(filled(cells)) == 0 {
		return fault, line
	}
	if header := r.layout.header; len(header) > 0 && string(cells[0]) == header[0] &&
		slices.EqualFunc(filled(cells), header, func(cell []byte, name string) bool { return string(cell) == name }) {
		return nil, line // files were joined
	}
	if fault = r.parser.row(b, cells, r.layout, fallback); fault != nil && (record[0] == '#' && len(filled(cells)) < 3 || string(record) == "\x1a") {
		return nil, line // a comment, or DOS's end of file
	}
	return fault, line
}

var faultOpenArray = &Fault{Reason: "the JSON array is not closed, or holds a value over 1 MiB: check that the file is whole", fatal: true}

func (r *Reader) nextJSON(b *Batch, fallback int64) (fault *Fault, line int) {
	switch c := r.data[0]; {
	case c <= ' ':
		r.skip(max(1, skipSpace(r.data, 0)))
		return nil, 0
	case bytes.HasPrefix(r.data, byteOrderMark):
		r.skip(len(byteOrderMark))
		return nil, 0
	case c == '#' || c == '/' || c == '`': // a comment, or a fence of Markdown
		r.skipLine()
		return nil, 0
	case c == '[' && !r.array || c == ']' && r.array:
		r.array, r.arrayLine, r.place = !r.array, r.line, 0
		fallthrough
	case c == ',' || c == '}' && r.wrapped && !r.array:
		r.data = r.data[1:]
		return nil, 0
	}
	if line, r.place = r.line, r.place+1; r.array && line == r.arrayLine {
		line = r.place
	}
	ahead := r.data[:min(len(r.data), MaxEventBytes)]
	end := 0
	if c := ahead[0]; c == '{' || c == '[' {
		end, _ = valueEnd(ahead, !r.array)
	} else if r.array {
		end = max(0, bytes.IndexAny(ahead, ",]"))
	}
	switch {
	case end == 0 && r.array:
		r.data = nil
		return faultOpenArray, line
	case end == 0:
		if end, _ = lineEnd(ahead); end == MaxEventBytes {
			r.skipLine()
			return faultTooLong, line
		}
	}
	value, fault := r.decoded(ahead[:end])
	r.skip(end)
	switch {
	case fault != nil:
		return fault, line
	case r.parser.flatJSON(value):
		return r.parser.event(b, fallback), line
	}
	return r.parser.json(b, value, fallback), line
}
