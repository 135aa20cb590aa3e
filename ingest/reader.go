package ingest

import (
	"cmp"
	"fmt"
	"io"
	"math"

	"fancl/ingest/internal/delimited"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/scan"
	"fancl/ingest/internal/stream"
	"fancl/internal/history/kind"
	"fancl/internal/input/document"
	"fancl/internal/support/hugepages"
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
var ErrNoRows = stream.ErrNoRows

// ErrTooLarge means that the input, once unpacked, is over the Reader's limit.
var ErrTooLarge = stream.ErrTooLarge

// NeedsQuotes reports whether a [Reader] could take an id with no quotes for a missing value or for a float.
func NeedsQuotes(id string) bool {
	return document.IsNullText([]byte(id)) || scalar.HasZeroFraction([]byte(id))
}

// Reader streams the events of a file or an upload, in bounded memory. It finds
// the compression, encoding, separator, header and columns by itself, and
// refuses a file that it could only guess at.
type Reader struct {
	parser   *Parser
	rows     int // accepted, rejected or skipped so far
	erasures int // deletions and merges among them

	// A file of text has an input, which is delimited or else JSON. A binary file has records.
	input     *stream.Window
	delimited *delimited.Reader
	json      jsonFile
	records   *recordFile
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
	input, err := stream.Open(source, options.Encoding, limit)
	if err != nil {
		return nil, err
	}
	r := &Reader{parser: parser, input: input}
	start := scan.SkipSpace(input.Data, 0)
	switch {
	case start == len(input.Data):
		return nil, ErrNoRows
	case holdsJSON(input.Data[start:]):
		r.json = openJSON(input, start, parser)
	default:
		text := options.delimited()
		_, text.ExactCells = source.(document.Sheet)
		r.delimited, err = delimited.NewReader(input, parser.builder, text)
		if err != nil {
			return nil, err
		}
	}
	parser.builder.Times.LearnOrder()
	return r, nil
}

// Format says how the input is being read.
func (r *Reader) Format() string {
	if r.records != nil {
		return r.records.format + r.parser.objects.Describe()
	}
	if r.delimited == nil {
		return r.input.Notes + "JSON" + r.parser.objects.Describe()
	}
	format := r.input.Notes + r.delimited.Describe()
	if order := r.parser.builder.Times.DayOrder(); order != "" {
		format += "; dates " + order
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
	if len(input.Data) > MaxEventBytes { // so much input is likely to fill the batch, which then need not grow in steps
		rows.Events = hugepages.Grow(rows.Events, min(most, batchRows))
	}
	for taken := 0; len(rows.Events)+len(rows.Rejected) < most && taken < batchBytes; {
		input.Fill()
		if err := input.Failure(); err != nil {
			return fmt.Errorf("after line %d: %w", input.Line-1, err)
		}
		if len(input.Data) == 0 {
			return r.end()
		}
		unread := len(input.Data)
		if err := r.readRow(rows, fallback); err != nil {
			return err
		}
		taken += max(unread-len(input.Data), 1)
	}
	return nil
}

// readRow adds the next row to the events or to the rejected rows, unless it is blank.
func (r *Reader) readRow(rows *Rows, fallback int64) error {
	data, startLine, place := r.input.Data, r.input.Line, r.json.place
	line, fault := r.next(&rows.Batch, r.fallbackOfRow(fallback))
	if fault != nil && fault.Reason == scalar.UnknownOrderReason && r.findDayOrder() {
		r.input.Data, r.input.Line, r.json.place = data, startLine, place // so that the row is read again
		return nil
	}
	return r.count(rows, line, fault)
}

// findDayOrder looks through the rows in memory for a date that shows whether the day or the month comes first.
// It reports whether it found one, and leaves the Reader and the survey as they were.
func (r *Reader) findDayOrder() bool {
	input, json := *r.input, r.json
	defer func() { *r.input, r.json = input, json }()
	defer r.parser.options.Survey.Checkpoint()()
	r.input.CutOff()
	times := r.parser.builder.Times
	var discarded Batch
	for len(r.input.Data) > 0 && times.DayOrder() == "" {
		_, _ = r.next(&discarded, 0) // faults are reported when their rows' turn comes
		discarded.Reset()
	}
	return times.DayOrder() != ""
}

// count notes the outcome of the row that has just been parsed.
func (r *Reader) count(rows *Rows, line int, fault *Fault) error {
	switch {
	case reject.IsFatal(fault):
		return fmt.Errorf("line %d: %w", line, fault)
	case fault != nil:
		rows.Rejected = append(rows.Rejected, Rejected{Line: line, Fault: fault})
	}
	for len(rows.Lines) < len(rows.Events) {
		if kind.Of(rows.Events[len(rows.Lines)].Op).Ahead {
			r.erasures++
		}
		rows.Lines = append(rows.Lines, line)
	}
	if line > 0 {
		r.rows++
	}
	return nil
}

// fallbackOfRow gives each row a time of its own if events add up, as equal ones would count once.
// Otherwise it only dates each row after the deletions and merges before it, which would take in one of their own time.
func (r *Reader) fallbackOfRow(fallback int64) int64 {
	switch {
	case fallback == NoTime:
		return NoTime
	case r.parser.builder.Rules.Sums():
		return fallback + int64(r.rows)
	}
	return fallback + int64(r.erasures)
}

// next consumes at least one byte, and at most one row. The line is 0 if it met none.
func (r *Reader) next(b *Batch, fallback int64) (line int, fault *Fault) {
	if r.delimited == nil {
		return r.json.next(b.inner(), fallback)
	}
	return r.delimited.Next(b.inner(), fallback)
}

// end returns the error of a Read at the end of the input.
func (r *Reader) end() error {
	switch {
	case r.json.inArray:
		return fmt.Errorf("line %d: %w", r.input.Line, faultOpenArray)
	case r.rows == 0:
		return ErrNoRows
	}
	return io.EOF
}
