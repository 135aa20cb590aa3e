package ingest

import (
	"bytes"
	"unicode/utf8"
)

// shape is the text around the values of the last flat event. A producer writes
// all its events alike, so comparing with it mostly replaces reading the names.
type shape struct {
	text  []byte
	slots []slot
	tail  []byte // after the last value
}

type slot struct {
	before []byte
	field  field
	quoted bool
}

// flatJSON reads the usual event without allocating: an object of numbers and
// plain strings. It leaves all else, and every error, to encoding/json.
func (p *Parser) flatJSON(b []byte) bool {
	return p.sameShape(b) || len(p.options.Fields) == 0 && p.learnShape(b) && p.sameShape(b)
}

func (p *Parser) sameShape(b []byte) bool {
	p.clear()
	for i := range p.shape.slots {
		s := &p.shape.slots[i]
		if !hasPrefix(b, s.before) {
			return false
		}
		b = b[len(s.before):]
		end := 0
		if s.quoted {
			end = stringEnd(b, 0)
		} else {
			end = numberEnd(b, 0)
		}
		if end == 0 {
			return false
		}
		if s.field != noField {
			p.values[s.field] = b[:end]
		}
		b = b[end:]
	}
	return len(p.shape.slots) > 0 && bytes.Equal(b, p.shape.tail)
}

func (p *Parser) learnShape(event []byte) bool {
	at := skipSpace(event, 0)
	if at >= len(event) || event[at] != '{' {
		return false
	}
	b, slots := append(p.shape.text[:0], event...), p.shape.slots[:0]
	p.shape = shape{text: b, slots: slots}
	is := func(at int, c byte) bool { return at < len(b) && b[at] == c }
	for seen, last := 0, 0; ; {
		name := skipSpace(b, at+1)
		if !is(name, '"') {
			return false
		}
		nameEnd := stringEnd(b, name+1)
		if at = skipSpace(b, nameEnd+1); !is(nameEnd, '"') || !is(at, ':') {
			return false
		}
		value := skipSpace(b, at+1)
		s, end := slot{quoted: is(value, '"')}, numberEnd(b, value)
		if at = end; s.quoted {
			value++
			end = stringEnd(b, value)
			at = end + 1
		}
		if s.field, _ = fieldNamed(b[name+1 : nameEnd]); end == value || s.quoted && !is(end, '"') || seen>>(s.field+1)&1 == 1 {
			return false
		}
		if s.field != noField {
			seen |= 1 << (s.field + 1)
		}
		s.before, last = b[last:value], end
		slots = append(slots, s)
		if at = skipSpace(b, at); is(at, '}') && skipSpace(b, at+1) == len(b) {
			p.shape.slots, p.shape.tail = slots, b[last:]
			return true
		} else if !is(at, ',') {
			return false
		}
	}
}

func skipSpace(b []byte, at int) int {
	for at < len(b) && b[at] <= ' ' && (b[at] == ' ' || b[at] == '\n' || b[at] == '\r' || b[at] == '\t') {
		at++
	}
	return at
}

// stringEnd returns where the text at b[at] meets a quote or anything that needs
// an escape. It returns at if that text is not UTF-8.
func stringEnd(b []byte, at int) int {
	end := at
	for ; end+8 <= len(b); end += 8 {
		word := wordAt(b, end)
		if word&highBits != 0 {
			break
		}
		if marks := below(word, ' ') | equalTo(word, '"') | equalTo(word, '\\'); marks != 0 {
			return end + firstMarked(marks)
		}
	}
	var bits byte
	for ; end < len(b) && b[end] >= ' ' && b[end] != '"' && b[end] != '\\'; end++ {
		bits |= b[end]
	}
	if bits >= utf8.RuneSelf && !utf8.Valid(b[at:end]) {
		return at
	}
	return end
}

// numberEnd returns at unless a JSON number with no exponent starts there.
func numberEnd(b []byte, at int) int {
	first := at
	if first < len(b) && b[first] == '-' {
		first++
	}
	end := digitsEnd(b, first)
	if end == first || b[first] == '0' && end > first+1 {
		return at
	}
	if end+1 < len(b) && b[end] == '.' && b[end+1]-'0' < 10 {
		end = digitsEnd(b, end+1)
	}
	return end
}

func digitsEnd(b []byte, at int) int {
	for ; at+8 <= len(b); at += 8 {
		if marks := nonDigits(wordAt(b, at)); marks != 0 {
			return at + firstMarked(marks)
		}
	}
	for at < len(b) && b[at]-'0' < 10 {
		at++
	}
	return at
}
