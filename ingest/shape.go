package ingest

import (
	"bytes"

	"fancl/internal/input/document"
	"fancl/internal/support/swar"
)

// shape is the text around the values of a flat event. A producer writes all its
// events alike, so comparing with it mostly replaces reading and choosing by the names.
type shape struct {
	text  []byte // a copy of that event, into which the rest points
	slots []slot
	tail  []byte // after the last value

	record      record // each match overwrites the same fields, so it needs no clearing
	timeGuessed bool   // the time was chosen because it looked like one
	wholeIDs    bool   // as in Parser
	usual       bool   // its events may get stencils
}

// slot is the place of one value in a shape. A null or an empty string has none: it is part of the text.
type slot struct {
	before []byte        // the text between the previous value and this one
	kind   document.Kind // Text, Number or Bool
	value  *[]byte       // where in the shape's record it goes; nil if nowhere
	isID   bool
}

// valueEnd returns the length of the value that starts b, or 0 if there is none of the slot's kind.
func (s *slot) valueEnd(b []byte) int {
	switch s.kind {
	case document.Text:
		return stringEnd(b, 0)
	case document.Number:
		return numberEnd(b, 0)
	}
	return boolEnd(b, 0)
}

// mostShapes is how many kinds of events may alternate, and all be read quickly.
const mostShapes = 4

// parseFlatJSON adds the usual event without allocating: an object of numbers and plain
// strings, in a shape that has been seen. It leaves all else, and every fault, to parseJSON.
func (p *Parser) parseFlatJSON(b *Batch, event []byte, fallback int64) bool {
	for _, s := range p.shapes {
		if s.match(event) {
			return p.addEvent(b, &s.record, fallback) == nil
		}
	}
	return false
}

// match reports whether an event has the shape, and if so leaves its values in s.record.
func (s *shape) match(event []byte) bool {
	for i := range s.slots {
		slot := &s.slots[i]
		if !hasPrefix(event, slot.before) {
			return false
		}
		event = event[len(slot.before):]
		end := slot.valueEnd(event)
		if end == 0 || s.wholeIDs && slot.isID && slot.kind == document.Number && hasZeroFraction(event[:end]) {
			return false
		}
		if slot.value != nil {
			*slot.value = event[:end]
		}
		event = event[end:]
	}
	r := &s.record
	return bytes.Equal(event, s.tail) && string(r.values[opField]) != "item" &&
		(!s.timeGuessed || looksLikeTime(r.values[timeField], r.namedDate))
}

// learnShape keeps the shape of the event in p.document, if that is flat
// and any other values would have been chosen alike.
func (p *Parser) learnShape(event []byte) {
	root := p.document.Root()
	if !p.selectionIsStable() || !isFlat(root) {
		return
	}
	s := p.spareShape
	if s == nil {
		s = &shape{}
	}
	p.spareShape = s
	if !s.learn(event, root, &p.selection) {
		return
	}
	s.wholeIDs = p.wholeIDs
	s.usual = s.isUsual()
	p.spareShape = nil
	if len(p.shapes) == mostShapes {
		p.spareShape = p.shapes[mostShapes-1]
	} else {
		p.shapes = append(p.shapes, nil)
	}
	copy(p.shapes[1:], p.shapes)
	p.shapes[0] = s
}

func (p *Parser) selectionIsStable() bool {
	s := &p.selection
	for _, loser := range s.losers {
		if s.ties(loser) {
			return false
		}
	}
	return !s.unstable && !p.options.Items && !p.usedKey && !p.record.fromFeed &&
		string(p.record.values[opField]) != "item" && s.has(itemField)
}

func isFlat(object document.Value) bool {
	for member := range object.All() {
		if member.Kind() == document.Object || member.Kind() == document.Array {
			return false
		}
	}
	return true
}

// learn takes the shape of an event, whose members are root's, and reports whether it is plain enough.
func (s *shape) learn(event []byte, root document.Value, chosen *selection) bool {
	s.text = append(s.text[:0], event...)
	s.slots = s.slots[:0]
	s.start(chosen)
	at := skipSpace(s.text, 0)
	previousEnd := 0
	for member := range root.All() {
		start, end, next := flatMember(s.text, at+1, member.Kind())
		if !byteIs(s.text, next, ',') && !byteIs(s.text, next, '}') {
			return false
		}
		at = next
		if end > start {
			f := chosen.fieldOf(member)
			s.slots = append(s.slots, slot{
				before: s.text[previousEnd:start],
				kind:   member.Kind(),
				value:  s.placeOf(member, chosen),
				isID:   f == userField || f == itemField,
			})
			previousEnd = end
		}
	}
	s.tail = s.text[previousEnd:]
	return s.holdsAll(chosen)
}

// start readies the record for the members that were chosen.
func (s *shape) start(chosen *selection) {
	s.timeGuessed = chosen.timeGuessed
	s.record = record{
		marks:       make([]mark, 0, len(chosen.marks)), // never moved, as slots point into it
		namedDate:   chosen.chosen[timeField].date,
		timeMapped:  chosen.chosen[timeField].rank == mappedRank,
		timeGuessed: chosen.chosen[timeField].rank >= guessRank,
	}
}

// placeOf returns where in the record a member's values go.
func (s *shape) placeOf(member document.Value, chosen *selection) *[]byte {
	for _, c := range chosen.marks {
		if c.value.Is(member) {
			s.record.marks = append(s.record.marks, markOf(c))
			return &s.record.marks[len(s.record.marks)-1].text
		}
	}
	f := chosen.fieldOf(member)
	if f == noField || f.describesItem() || member.Kind() == document.Bool && f != ratingField {
		return nil
	}
	return &s.record.values[f]
}

// holdsAll is false where a member holds two fields, as a slot has only one place.
func (s *shape) holdsAll(chosen *selection) bool {
	for f := range titleField {
		if value := chosen.chosen[f].value; value.Exists() && chosen.fieldOf(value) != f {
			return false
		}
	}
	for _, c := range chosen.marks {
		if chosen.fieldOf(c.value) != c.field {
			return false
		}
	}
	return true
}

// flatMember finds the value of the member at b[at], without its quotes, and where the comma or the
// closing brace should be. It takes a value that needs decoding, such as "a\n" or 1e3, to end early.
func flatMember(b []byte, at int, kind document.Kind) (start, end, next int) {
	nameEnd := stringEnd(b, skipSpace(b, at)+1)
	if !byteIs(b, nameEnd, '"') {
		return 0, 0, len(b)
	}
	colon := skipSpace(b, nameEnd+1)
	start = skipSpace(b, colon+1)
	switch kind {
	case document.Null:
		return start, start, skipSpace(b, start+len("null"))
	case document.Number:
		end = numberEnd(b, start)
	case document.Bool:
		end = boolEnd(b, start)
	default:
		end = stringEnd(b, start+1)
		if !byteIs(b, end, '"') {
			return 0, 0, len(b)
		}
		return start + 1, end, skipSpace(b, end+1)
	}
	return start, end, skipSpace(b, end)
}

// hasPrefix spares the usual length of a JSON name the call that bytes.HasPrefix makes.
func hasPrefix(b, prefix []byte) bool {
	n := len(prefix)
	if n < 8 || n > 16 || n > len(b) {
		return n <= len(b) && string(b[:n]) == string(prefix)
	}
	return swar.WordAt(b, 0) == swar.WordAt(prefix, 0) && swar.WordAt(b, n-8) == swar.WordAt(prefix, n-8)
}
