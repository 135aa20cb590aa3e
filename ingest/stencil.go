package ingest

import (
	"bytes"
	"slices"

	"fancl/internal/input/document"
	"fancl/internal/support/swar"
)

// stencil is a shape whose values have fixed lengths. Each byte of an event then
// has a range to lie in, which is quicker to check than to find where values end.
type stencil struct {
	words   []swar.Range // the last overlaps the one before
	fields  [timeField + 1]span
	hasText bool // a string is more than digits, and the range of its bytes takes in the backslash

	namedDate, timeGuessed bool // as in the shape
}

// span is where a field's value lies. It is empty if there is none.
type span struct{ start, end int }

func (s span) in(event []byte) []byte { return event[s.start:s.end] }

// fits takes an event of the stencil's length.
func (s *stencil) fits(event []byte) bool {
	return swar.Within(event, s.words) && (!s.hasText || bytes.IndexByte(event, '\\') < 0)
}

// newStencil takes an event of a usual shape. It is ASCII, and has at least eight bytes.
func newStencil(from *shape, event []byte) *stencil {
	s := &stencil{namedDate: from.record.namedDate, timeGuessed: from.timeGuessed}
	low, high := slices.Clone(event), slices.Clone(event)
	at := 0
	for _, slot := range from.slots {
		start := at + len(slot.before)
		at = start + slot.valueEnd(event[start:])
		if slot.kind == document.Text && digitsEnd(event, start) < at {
			s.hasText = true
			openText(low[start:at], high[start:at])
		} else {
			openDigits(low[start:at], high[start:at], slot.kind)
		}
		if f := from.usualField(slot); f != noField {
			s.fields[f] = span{start: start, end: at}
		}
	}
	for next := 0; next < len(event); next += 8 {
		at := min(next, len(event)-8)
		s.words = append(s.words, swar.NewRange(swar.WordAt(low, at), swar.WordAt(high, at)))
	}
	return s
}

// openText takes a string in low and in high, and leaves there the bounds of all that are written like it.
func openText(low, high []byte) {
	const first, last = '"' + 1, '~'
	for i, c := range low {
		if c >= first && c <= last {
			low[i], high[i] = first, last
		}
	}
}

// openDigits is openText for a value of which only the digits may change.
func openDigits(low, high []byte, kind document.Kind) {
	for i, c := range low {
		if isDigit(c) {
			low[i], high[i] = '0', '9'
		}
	}
	whole := bytes.TrimPrefix(low, []byte("-"))
	if kind == document.Number && digitsEnd(whole, 0) > 1 {
		whole[0] = '1' // JSON has no leading zeros
	}
}
