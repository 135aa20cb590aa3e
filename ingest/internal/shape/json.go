package shape

import (
	"bytes"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/scan"
	"fancl/internal/input/document"
)

// jsonShape is the text around the values of a flat JSON object. For {"user":"ann","item":7} that is
// `{"user":"`, `","item":` and `}`. A null or an empty string has no slot: it is part of the text.
type jsonShape struct {
	shape
	slots []jsonSlot
	tail  []byte // the text after the last value
}

type jsonSlot struct {
	slot
	before   []byte // the text between the previous value and this one
	valueEnd func(b []byte, at int) int
}

// Match returns the record of a JSON event that has a known shape, or nil. The record is valid until the next call.
func (c *Cache) Match(text []byte) *event.Record {
	for _, s := range c.texts {
		if s.match(text) {
			return &s.record
		}
	}
	return nil
}

// AddKnown adds the event in JSON of a known shape, and reports whether it did. It leaves every fault to ReadJSON.
func (c *Cache) AddKnown(b *event.Batch, text []byte, fallback int64) bool {
	r := c.Match(text)
	return r != nil && c.builder.Add(b, r, fallback) == nil
}

// ReadJSON adds the events in any JSON by the general path, and learns its shape if it can.
func (c *Cache) ReadJSON(b *event.Batch, text []byte, fallback int64) *reject.Fault {
	if scan.ByteIs(text, 0, '"') { // JSON that was encoded twice
		if inner, ok := document.Unquote(text); ok {
			text = bytes.TrimSpace(inner)
		}
	}
	c.document.Reset()
	if err := c.document.AddJSON(text); err != nil {
		if _, depth := scan.ValueEnd(text, false); depth > document.MaxDepth {
			return reject.Faultf("the JSON is nested deeper than %d levels", document.MaxDepth)
		}
		return &reject.Fault{Reason: err.Error()}
	}
	fault := c.general.Read(b, &c.document, fallback)
	if fault == nil {
		c.learnJSON(text, c.document.Root())
	}
	return fault
}

// match reports whether an event has the shape, and if so leaves its values in s.record.
func (s *jsonShape) match(text []byte) bool {
	slots, end := s.slots, 0
	for i := range slots {
		slot := &slots[i]
		start := end + len(slot.before)
		if start > len(text) || !equal(text[end:start], slot.before) {
			return false
		}
		end = slot.valueEnd(text, start)
		if end == start || slot.wholeID && scalar.HasZeroFraction(text[start:end]) {
			return false
		}
		if slot.value != nil {
			*slot.value = text[start:end:end]
		}
	}
	return bytes.Equal(text[end:], s.tail) && s.keepsChoice()
}

// valueEnder returns the function of package scan that finds where a string's contents, a number or a Boolean ends.
// It stops early in a value that needs decoding, such as "a\n" or 1e3.
func valueEnder(kind document.Kind) func(b []byte, at int) int {
	if kind == document.Number {
		return scan.NumberEnd
	}
	if kind == document.Bool {
		return scan.BoolEnd
	}
	return scan.StringEnd
}

// learnJSON keeps the shape of the event that the general path has just read, if that is flat and needs no decoding.
func (c *Cache) learnJSON(text []byte, root document.Value) {
	for member := range root.All() {
		if isNested(member) {
			return
		}
	}
	base, chosen := c.start(root)
	if chosen == nil {
		return
	}
	s := &jsonShape{shape: base}
	text = bytes.Clone(text)
	at := scan.SkipSpace(text, 0)
	previousEnd := 0
	for member := range root.All() {
		start, end, next := flatMember(text, at+1, member.Kind())
		if !scan.ByteIs(text, next, ',') && !scan.ByteIs(text, next, '}') {
			return
		}
		at = next
		if end > start {
			s.slots = append(s.slots, jsonSlot{s.slotOf(member, chosen), text[previousEnd:start], valueEnder(member.Kind())})
			previousEnd = end
		}
	}
	s.tail = text[previousEnd:]
	c.texts = remember(c.texts, s)
}

// flatMember returns where the value of the member at b[at] lies, without its quotes, and where
// a comma or the closing brace should follow. Neither is there if the member needs decoding.
func flatMember(b []byte, at int, kind document.Kind) (start, end, next int) {
	nameEnd := scan.StringEnd(b, scan.SkipSpace(b, at)+1)
	if !scan.ByteIs(b, nameEnd, '"') {
		return 0, 0, len(b)
	}
	colon := scan.SkipSpace(b, nameEnd+1)
	start = scan.SkipSpace(b, colon+1)
	if kind == document.Null {
		return start, start, scan.SkipSpace(b, start+len("null"))
	}
	if b[start] != '"' {
		end = valueEnder(kind)(b, start)
		return start, end, scan.SkipSpace(b, end)
	}
	end = scan.StringEnd(b, start+1)
	if !scan.ByteIs(b, end, '"') {
		return 0, 0, len(b)
	}
	return start + 1, end, scan.SkipSpace(b, end+1)
}

// equal is bytes.Equal for slices of one length. It compares those of the usual length for a JSON name without a call.
func equal(a, b []byte) bool {
	if last := len(a) - 8; uint(last) <= 8 {
		return [8]byte(a) == [8]byte(b) && [8]byte(a[last:]) == [8]byte(b[last:])
	}
	return string(a) == string(b)
}
