package ingest

import (
	"slices"
	"strings"
	"unicode/utf8"

	"fancl/internal/input/document"
	"fancl/internal/support/swar"
)

// recordShape is to a decoded record, of Avro, Protobuf or Parquet, what a shape is to JSON: the
// names and kinds of its members, and where their values go. Records of one schema mostly share it.
type recordShape struct {
	shape
	members []memberSlot
}

// memberSlot is one member of a recordShape.
type memberSlot struct {
	name   string
	unread bool // no value of any kind could matter
	kind   document.Kind
	empty  bool    // its text is; another member may then stand in for it
	value  *[]byte // where in the shape's record it goes; nil if nowhere
	field  field
}

// parseRecord is parseDocument for a decoded record. It skips the choice of fields if the shape is known.
func (p *Parser) parseRecord(b *Batch, fallback int64) *Fault {
	root := p.document.Root()
	p.lastShape = nil
	for _, s := range p.recordShapes {
		if s.matchRecord(root, &p.times) {
			if p.addEvent(b, &s.record, fallback) == nil {
				p.lastShape = s
				return nil
			}
			return p.parseDocument(b, fallback) // which has the last word on every fault
		}
	}
	fault := p.parseDocument(b, fallback)
	if fault == nil && p.selectionIsStable() && p.isPlain(root) {
		p.learnRecordShape(root)
	}
	return fault
}

// matchRecord reports whether a record has the shape, and if so leaves its values in s.record.
func (s *recordShape) matchRecord(root document.Value, times *timeParser) bool {
	members := s.members
	for member := range root.All() {
		if len(members) == 0 || member.Name() != members[0].name {
			return false
		}
		if !members[0].unread && !s.take(&members[0], member, times) {
			return false
		}
		members = members[1:]
	}
	return len(members) == 0 && s.holdsUsualValues()
}

// holdsUsualValues is false for values that change how the members are chosen.
func (s *recordShape) holdsUsualValues() bool {
	r := &s.record
	return string(r.values[opField]) != "item" &&
		(!s.timeGuessed || r.hasInstant || looksLikeTime(r.values[timeField], r.namedDate))
}

// take puts a member's value in the record, unless it needs the general way.
func (s *recordShape) take(slot *memberSlot, member document.Value, times *timeParser) bool {
	text := member.Text()
	if member.Kind() != slot.kind || slot.empty != (len(text) == 0) {
		return false
	}
	if slot.value == nil {
		return true
	}
	switch slot.kind {
	case document.Text, document.Bytes:
		*slot.value = text
		return swar.IsASCII(text) || utf8.Valid(text)
	case document.Time, document.LocalTime:
		s.takeTime(slot, member, times)
		return true
	}
	*slot.value = text
	return slot.field > itemField || !s.wholeIDs || !hasZeroFraction(text)
}

func (s *recordShape) takeTime(slot *memberSlot, member document.Value, times *timeParser) {
	if slot.field != timeField {
		*slot.value = timeText(member)
		return
	}
	s.record.hasInstant = true
	s.record.instant = member.Time()
	if slot.kind == document.LocalTime {
		s.record.instant = times.inZone(s.record.instant)
	}
}

// learnRecordShape keeps the shape of the record that p.selection was made for, if all that matters in it is flat.
func (p *Parser) learnRecordShape(root document.Value) {
	for member := range root.All() {
		isNested := member.Kind() == document.Object || member.Kind() == document.Array
		if isNested && !p.neverReads(member.Name()) {
			return
		}
	}
	chosen := &p.selection
	s := &recordShape{}
	s.start(chosen)
	s.wholeIDs = p.wholeIDs
	for member := range root.All() {
		s.members = append(s.members, memberSlot{
			name:   strings.Clone(member.Name()),
			unread: p.neverReads(member.Name()),
			kind:   member.Kind(),
			empty:  len(member.Text()) == 0,
			value:  s.placeOf(member, chosen),
			field:  chosen.fieldOf(member),
		})
	}
	if s.holdsAll(chosen) {
		p.recordShapes = slices.Insert(p.recordShapes[:min(len(p.recordShapes), mostShapes-1)], 0, s)
	}
}

// neverReads reports whether a member of that name is ignored in a plain event, whatever it holds.
func (p *Parser) neverReads(name string) bool {
	if p.names.lookup(0, name).field != noField || isMetadata(name) {
		return false
	}
	mentions := func(to path) bool { return strings.Contains(plainName(string(to)), plainName(name)) }
	for _, m := range p.mapped {
		if slices.ContainsFunc(m.paths, mentions) {
			return false
		}
	}
	return true
}
