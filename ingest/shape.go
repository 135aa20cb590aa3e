package ingest

import "bytes"

// shape is the text around the values of the last flat event. A producer writes
// all its events alike, so comparing with it mostly replaces reading the names.
type shape struct {
	text  []byte // a copy of that event, into which the rest points
	slots []slot
	tail  []byte // after the last value
}

// slot is the place of one value in a shape.
type slot struct {
	before []byte // the text between the previous value and this one
	field  field
	quoted bool
}

// readFlatJSON fills p.record from the usual event without allocating: an object of
// numbers and plain strings. It leaves all else, and every error, to parseJSON.
func (p *Parser) readFlatJSON(event []byte) bool {
	if p.shape.match(event, &p.record) {
		return true
	}
	if len(p.options.Fields) > 0 {
		return false
	}
	p.shape.learn(event)
	return p.shape.match(event, &p.record)
}

// match reports whether an event has the shape, and if so leaves its values in r.
func (s *shape) match(event []byte, r *record) bool {
	*r = record{}
	for i := range s.slots {
		slot := &s.slots[i]
		if !hasPrefix(event, slot.before) {
			return false
		}
		event = event[len(slot.before):]
		var end int
		if slot.quoted {
			end = stringEnd(event, 0)
		} else {
			end = numberEnd(event, 0)
		}
		if end == 0 {
			return false
		}
		if slot.field != noField {
			r.values[slot.field] = event[:end]
		}
		event = event[end:]
	}
	return len(s.slots) > 0 && bytes.Equal(event, s.tail)
}

// learn takes the shape of an event, if that is a flat object that names no field twice.
func (s *shape) learn(event []byte) {
	at := skipSpace(event, 0)
	if !byteIs(event, at, '{') {
		return
	}
	s.text = append(s.text[:0], event...)
	s.slots = s.slots[:0]
	slots := s.slots
	var seen [fieldCount]bool
	previousEnd := 0
	for {
		m, ok := flatMember(s.text, at+1)
		if !ok || m.field != noField && seen[m.field] {
			return
		}
		if m.field != noField {
			seen[m.field] = true
		}
		slots = append(slots, slot{before: s.text[previousEnd:m.start], field: m.field, quoted: m.quoted})
		previousEnd = m.end
		at = m.next
		if !byteIs(s.text, at, ',') {
			break
		}
	}
	if byteIs(s.text, at, '}') && skipSpace(s.text, at+1) == len(s.text) {
		s.slots = slots
		s.tail = s.text[previousEnd:]
	}
}

// member is a name and a value in a flat object.
type member struct {
	field      field
	quoted     bool
	start, end int // of the value, without its quotes
	next       int // where the comma or the closing brace should be
}

// flatMember reads the member at b[at], if its value is a number or a plain string.
func flatMember(b []byte, at int) (m member, ok bool) {
	name := skipSpace(b, at)
	if !byteIs(b, name, '"') {
		return m, false
	}
	nameEnd := stringEnd(b, name+1)
	colon := skipSpace(b, nameEnd+1)
	if !byteIs(b, nameEnd, '"') || !byteIs(b, colon, ':') {
		return m, false
	}
	m.field, _ = fieldNamed(b[name+1 : nameEnd])
	m.start = skipSpace(b, colon+1)
	m.quoted = byteIs(b, m.start, '"')
	if !m.quoted {
		m.end = numberEnd(b, m.start)
		m.next = skipSpace(b, m.end)
		return m, m.end > m.start
	}
	m.start++
	m.end = stringEnd(b, m.start)
	m.next = skipSpace(b, m.end+1)
	return m, m.end > m.start && byteIs(b, m.end, '"')
}
