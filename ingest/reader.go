package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"fancl/internal/input/document"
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

// These bound the memory that Rows takes.
const (
	batchRows  = 32_768
	batchBytes = 8 << 20
)

// ErrNoRows means that the input is empty, or has only a header.
var ErrNoRows = errors.New("there are no rows: send events as JSON or as delimited text")

// Reader streams the events of a file or an upload, in bounded memory. It finds
// the compression, encoding, separator, header and columns by itself, and
// refuses a file that it could only guess at.
type Reader struct {
	parser *Parser
	input  *window
	layout *layout // nil for JSON
	json   jsonPosition
	rows   int // accepted, rejected or skipped so far

	records      document.Source // in place of input, for a binary file
	recordFormat string
	table        *tableCursor // nil unless records is a document.Table
}

// NewReader reads far enough to know the format. A positive limit caps the
// bytes of the input, and those after gunzip.
func NewReader(source io.Reader, options Options, limit int64) (*Reader, error) {
	options.TopicFormat = ""
	parser, err := NewParser(options)
	if err != nil {
		return nil, err
	}
	if limit <= 0 {
		limit = math.MaxInt64
	}
	input, err := openWindow(source, options.Encoding, limit)
	if err != nil {
		return nil, err
	}
	r := &Reader{parser: parser, input: input}
	start := skipSpace(input.data, 0)
	switch {
	case start == len(input.data):
		return nil, ErrNoRows
	case holdsJSON(input.data[start:]):
		r.startJSON(start)
	default:
		if err := r.startDelimited(); err != nil {
			return nil, err
		}
	}
	parser.times.learnsOrder = parser.times.order == unknownOrder
	return r, nil
}

// Format says how the input is being read.
func (r *Reader) Format() string {
	if r.records != nil {
		return r.recordFormat + r.parser.describeSources()
	}
	if r.layout == nil {
		return r.input.notes + "JSON" + r.parser.describeSources()
	}
	format := r.input.notes + r.layout.describe(r.parser)
	switch r.parser.times.order {
	case dayFirst:
		format += "; dates day first"
	case monthFirst:
		format += "; dates month first"
	}
	return format
}

// Read replaces rows with the next ones. Events with no timestamp get fallback.
// Along with an error, which is io.EOF at the end, it may return some rows.
func (r *Reader) Read(rows *Rows, fallback int64) error {
	rows.Reset()
	rows.Lines = rows.Lines[:0]
	rows.Rejected = rows.Rejected[:0]
	most := cmp.Or(rows.Most, batchRows)
	if r.records != nil {
		return r.readRecords(rows, most, fallback)
	}
	input := r.input
	for taken := 0; len(rows.Events)+len(rows.Rejected) < most && taken < batchBytes; {
		input.fill()
		if err := input.failure(); err != nil {
			return fmt.Errorf("after line %d: %w", input.line-1, err)
		}
		if len(input.data) == 0 {
			return r.end()
		}
		unread := len(input.data)
		if err := r.readRow(rows, fallback); err != nil {
			return err
		}
		taken += max(unread-len(input.data), 1)
	}
	return nil
}

// readRow adds the next row to the events or to the rejected rows, unless it is blank.
func (r *Reader) readRow(rows *Rows, fallback int64) error {
	start := r.position()
	line, fault := r.next(&rows.Batch, r.fallbackOfRow(fallback))
	if fault != nil && fault.Reason == unknownOrderReason {
		r.findDayOrder()
		if r.parser.times.order != unknownOrder {
			r.rewind(start)
			return nil
		}
	}
	return r.count(rows, line, fault)
}

// count notes the outcome of the row that has just been parsed.
func (r *Reader) count(rows *Rows, line int, fault *Fault) error {
	switch {
	case fault != nil && fault.fatal:
		return fmt.Errorf("line %d: %w", line, fault)
	case fault != nil:
		rows.Rejected = append(rows.Rejected, Rejected{Line: line, Fault: fault})
	}
	for len(rows.Lines) < len(rows.Events) {
		rows.Lines = append(rows.Lines, line)
	}
	if line > 0 {
		r.rows++
	}
	return nil
}

// fallbackOfRow gives each row a time of its own if events add up, as equal ones would count once.
func (r *Reader) fallbackOfRow(fallback int64) int64 {
	if r.parser.sums && fallback != NoTime {
		return fallback + int64(r.rows)
	}
	return fallback
}

// next consumes at least one byte, and at most one row. The line is 0 if it met none.
func (r *Reader) next(b *Batch, fallback int64) (line int, fault *Fault) {
	if r.layout == nil {
		return r.nextJSON(b, fallback)
	}
	return r.nextDelimited(b, fallback)
}

// end returns the error of a Read at the end of the input.
func (r *Reader) end() error {
	switch {
	case r.json.inArray:
		return fmt.Errorf("line %d: %w", r.input.line, faultOpenArray)
	case r.rows == 0:
		return ErrNoRows
	}
	return io.EOF
}
