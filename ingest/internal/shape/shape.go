// Package shape is the fast path for JSON and decoded records. A producer writes all its events alike, so once
// package object has read one, the next mostly needs only a comparison to find its values.
//
// A shape fills the same record as the general path would, and decides nothing else. Any value that could change
// the choice of members, and every fault, goes back to the general path. Property tests in package ingest hold the
// two equal.
package shape

import (
	"slices"
	"strings"
	"unicode/utf8"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/object"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/internal/input/document"
	"fancl/internal/support/swar"
)

// mostShapes is how many kinds of events may alternate, and all be read quickly.
const mostShapes = 4

// Cache reads JSON and decoded records: by a known shape if one fits, and otherwise by the general path.
// It is for one goroutine.
type Cache struct {
	builder *event.Builder
	general *object.Reader

	document document.Document
	texts    []*jsonShape   // the latest first
	records  []*recordShape // the latest first
}

// NewCache returns a cache that knows no shape yet.
func NewCache(b *event.Builder, general *object.Reader) *Cache {
	return &Cache{builder: b, general: general}
}

// remember puts a shape first, and forgets the oldest if there are too many.
func remember[S any](shapes []S, latest S) []S {
	return slices.Insert(shapes[:min(len(shapes), mostShapes-1)], 0, latest)
}

// shape is what the shapes of JSON and of decoded records have in common: a record with a place for each value.
type shape struct {
	record      event.Record // each match overwrites the same fields, so it needs no clearing
	timeGuessed bool         // the time was chosen because its value looked like one
	wholeIDs    bool         // the general path reads the number 12.0 as the id 12
}

// start returns a shape with no places yet, and the members that the general path has just chosen in root.
// The selection is nil if the names do not settle the choice.
func (c *Cache) start(root document.Value) (shape, *field.Selection) {
	chosen := c.general.StableSelection(root)
	if chosen == nil || !oneFieldEach(chosen) {
		return shape{}, nil
	}
	timestamp := chosen.Chosen[field.Time]
	return shape{
		timeGuessed: chosen.TimeGuessed,
		wholeIDs:    c.general.ReadsWholeIDs(),
		record: event.Record{
			Marks:       make([]feed.Mark, 0, len(chosen.Marks)), // must never be moved, because slots point into it
			NamedDate:   timestamp.Date,
			TimeMapped:  timestamp.Rank == field.MappedRank,
			TimeGuessed: timestamp.Rank >= field.GuessRank,

			RatingIsQuantity: field.NamesQuantity(chosen.Chosen[field.Rating].Value.Name()),
		},
	}, chosen
}

// oneFieldEach reports whether no member holds two fields. A slot could fill only one of them.
func oneFieldEach(chosen *field.Selection) bool {
	for f := range field.Title {
		if value := chosen.Chosen[f].Value; value.Exists() && chosen.FieldOf(value) != f {
			return false
		}
	}
	return !slices.ContainsFunc(chosen.Marks, func(c field.Choice) bool { return chosen.FieldOf(c.Value) != c.Field })
}

// slot says where the value of one member goes.
type slot struct {
	kind    document.Kind
	value   *[]byte // in the shape's record; nil if the value is not read
	wholeID bool    // it is a number whose fraction ".0" the general path would drop
}

func (s *shape) slotOf(member document.Value, chosen *field.Selection) slot {
	f := chosen.FieldOf(member)
	to := slot{kind: member.Kind(), wholeID: s.wholeIDs && (f == field.User || f == field.Item) && member.Kind() == document.Number}
	if at := slices.IndexFunc(chosen.Marks, func(c field.Choice) bool { return c.Value.Is(member) }); at >= 0 {
		s.record.Marks = append(s.record.Marks, feed.MarkOf(chosen.Marks[at], nil))
		to.value = &s.record.Marks[len(s.record.Marks)-1].Text
	} else if f != field.None && !f.DescribesItem() && (member.Kind() != document.Bool || f == field.Rating) {
		to.value = &s.record.Values[f]
	}
	return to
}

// keepsChoice reports whether the general path would choose the same members, given the values that are now in the record.
func (s *shape) keepsChoice() bool {
	r := &s.record
	keepsTime := !s.timeGuessed || r.HasInstant || scalar.LooksLikeTime(r.Values[field.Time], r.NamedDate)
	mayBeFiller := len(r.Marks) > 0 && (feed.IsZero(r.Values[field.User]) || feed.IsZero(r.Values[field.Item]))
	return keepsTime && !mayBeFiller && !event.DescribesItem(r.Values[field.Op])
}

func isNested(value document.Value) bool {
	return value.Kind() == document.Object || value.Kind() == document.Array
}

// recordShape is the names and kinds of the members of a record that was decoded from Avro, Protobuf or Parquet.
type recordShape struct {
	shape
	members []memberSlot
}

type memberSlot struct {
	slot
	name   string
	unread bool // no value of any kind could matter
	empty  bool // its text was empty, which may have let another member stand in for it
	isTime bool // it holds the event's time
	isID   bool // it holds the user or the item
}

// ReadRecord adds the events in a decoded record.
func (c *Cache) ReadRecord(b *event.Batch, d *document.Document, fallback int64) *reject.Fault {
	root := d.Root()
	for _, s := range c.records {
		if !s.match(root, c.builder.Times) {
			continue
		}
		if c.builder.Add(b, &s.record, fallback) != nil {
			return c.general.Read(b, d, fallback) // the general path words the fault
		}
		return nil
	}
	fault := c.general.Read(b, d, fallback)
	if fault == nil {
		c.learnRecord(root)
	}
	return fault
}

// match reports whether a record has the shape, and if so leaves its values in s.record.
func (s *recordShape) match(root document.Value, times *scalar.TimeParser) bool {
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
	return len(members) == 0 && s.keepsChoice()
}

// take puts a member's value in the record. It returns false if the value needs the general path.
func (s *recordShape) take(slot *memberSlot, member document.Value, times *scalar.TimeParser) bool {
	text := member.Text()
	switch {
	case member.Kind() != slot.kind || slot.empty != (len(text) == 0) || slot.isID && member.IsUnset():
		return false
	case slot.value == nil:
	case slot.kind != document.Time && slot.kind != document.LocalTime:
		*slot.value = text
		return (swar.IsASCII(text) || utf8.Valid(text)) && (!slot.wholeID || !scalar.HasZeroFraction(text))
	case slot.isTime:
		s.record.HasInstant = true
		s.record.Instant = member.Time()
		if slot.kind == document.LocalTime {
			s.record.Instant = times.InZone(s.record.Instant)
		}
	default:
		*slot.value = document.TimeText(member)
	}
	return true
}

// learnRecord keeps the shape of the record that the general path has just read, if all that matters in it is flat.
func (c *Cache) learnRecord(root document.Value) {
	base, chosen := c.start(root)
	if chosen == nil {
		return
	}
	for member := range root.All() {
		if isNested(member) && !c.general.NeverReads(member.Name()) {
			return
		}
	}
	s := &recordShape{shape: base}
	for member := range root.All() {
		s.members = append(s.members, memberSlot{
			slot:   s.slotOf(member, chosen),
			name:   strings.Clone(member.Name()),
			unread: c.general.NeverReads(member.Name()),
			empty:  len(member.Text()) == 0,
			isTime: chosen.FieldOf(member) == field.Time,
			isID:   chosen.FieldOf(member) == field.User || chosen.FieldOf(member) == field.Item,
		})
	}
	c.records = remember(c.records, s)
}
