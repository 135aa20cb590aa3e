package ingest

import (
	"bytes"
	"io"
)

// position is a Reader's place in its window. It holds until the window is filled again.
type position struct {
	data  []byte
	line  int
	place int
}

func (r *Reader) position() position {
	return position{data: r.input.data, line: r.input.line, place: r.json.place}
}

func (r *Reader) rewind(to position) {
	r.input.data = to.data
	r.input.line = to.line
	r.json.place = to.place
}

// lookahead returns a Reader of the whole rows in r's window. It shares r's
// Parser, and leaves r where it is.
func (r *Reader) lookahead() *Reader {
	view := *r.input
	if view.err == nil {
		view.data = view.data[:bytes.LastIndexAny(view.data, "\n\r}")+1]
	}
	view.err = io.EOF
	ahead := *r
	ahead.input = &view
	return &ahead
}

// findDayOrder looks ahead for a date that shows whether the day or the month comes first.
func (r *Reader) findDayOrder() {
	ahead := r.lookahead()
	r.parser.survey = nil // these rows will be read again
	defer func() { r.parser.survey = r.parser.options.Survey }()
	var discarded Batch
	for len(ahead.input.data) > 0 && r.parser.times.order == unknownOrder {
		_, _ = ahead.next(&discarded, 0) // faults are reported when their rows' turn comes
		discarded.Reset()
	}
}
