package ingest

import (
	"bytes"
	"slices"

	"fancl/internal/input/document"
	"fancl/internal/support/swar"
	"fancl/store"
)

const (
	// longestUsual is the length of the longest event that gets a stencil.
	longestUsual = 511
	// mostStencils are kept for each length. Any other events of that length take the usual time.
	mostStencils = 8
)

// ListRating is the quickest way to read a message, and takes only the usual one: a rating or a
// click in flat JSON, written like one that p has parsed. It reports whether it added that to
// the list. If not, the list is as it was, and [Parser.ParseMessage] must read the message.
func (p *Parser) ListRating(list *store.EventList, m *Message) bool {
	event := m.Value
	if len(event) < 8 || len(event) > longestUsual || p.survey != nil {
		return false
	}
	s := p.stencilOf(event)
	if s == nil {
		return false
	}
	rating, ok := 1.0, p.options.Implicit
	if text := s.fields[ratingField].in(event); len(text) > 0 {
		rating, ok = parseShortNumber(text)
		ok = ok && p.options.inScale(rating)
	}
	if !ok {
		return false
	}
	nanos := p.fallbackTime(m)
	if text := s.fields[timeField].in(event); len(text) > 0 {
		nanos, ok = p.times.parseUsual(text, s.namedDate)
		ok = ok && (!s.timeGuessed || looksLikeTime(text, s.namedDate))
	}
	if ok {
		list.AddRating(s.fields[userField].in(event), s.fields[itemField].in(event), float32(rating), nanos)
	}
	return ok
}

// stencilOf returns nil if the event is not a usual one.
func (p *Parser) stencilOf(event []byte) *stencil {
	known := p.stencils[len(event)]
	for i, s := range known {
		if !s.fits(event) {
			continue
		}
		if i > 0 { // so that the most common come first
			known[i-1], known[i] = s, known[i-1]
		}
		return s
	}
	if len(known) == mostStencils {
		return nil
	}
	return p.learnStencil(event)
}

func (p *Parser) learnStencil(event []byte) *stencil {
	for _, from := range p.shapes {
		if from.usual && swar.IsASCII(event) && from.match(event) && from.hasPlainIDs() {
			s := newStencil(from, event)
			p.stencils[len(event)] = append(p.stencils[len(event)], s)
			return s
		}
	}
	return nil
}

// isUsual reports whether a shape has no other fields than the ids, the rating and the time.
func (s *shape) isUsual() bool {
	isOther := func(slot slot) bool { return slot.value != nil && s.usualField(slot) == noField }
	return !slices.ContainsFunc(s.slots, isOther) && swar.IsASCII(s.text) && bytes.IndexByte(s.text, '\\') < 0
}

// usualField returns the field that a slot holds, if that is an id, the rating or the time, and otherwise noField.
func (s *shape) usualField(slot slot) field {
	for f := range timeField + 1 {
		if slot.value == &s.record.values[f] {
			return f
		}
	}
	return noField
}

// hasPlainIDs reports whether the last match found both ids, and neither is a number with a fraction.
func (s *shape) hasPlainIDs() bool {
	hasFraction := func(slot slot) bool {
		return slot.isID && slot.kind == document.Number && bytes.IndexByte(*slot.value, '.') >= 0
	}
	values := &s.record.values
	return isID(values[userField]) && isID(values[itemField]) && !slices.ContainsFunc(s.slots, hasFraction)
}
