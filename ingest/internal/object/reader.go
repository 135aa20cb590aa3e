// Package object is the general path for JSON and decoded records. It finds the members that hold an event, at any
// depth or in a change feed's envelope, and copies their text into a record for package event.
package object

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/internal/input/document"
	"fancl/store"
)

// Reader finds the events in documents. It is for one goroutine.
type Reader struct {
	builder   *event.Builder
	chooser   chooser
	extractor extractor
	reporter  reporter
	rows      feed.RowWalker
	key       document.Value // the columns of the message's key, while they stand in for missing ids

	// The last document from MongoDB had an item other than its _id, so a deletion's key, which is the _id, names no item.
	mongoIDIsNoItem bool
}

// NewReader takes the fields setting.
func NewReader(b *event.Builder, fields map[string]string) (*Reader, error) {
	r := &Reader{builder: b}
	r.chooser = chooser{items: b.Rules.Items, implicit: b.Rules.Implicit, names: field.NameCache{Items: b.Rules.Items}}
	r.chooser.merges = b.Rules.Merge
	r.extractor = extractor{builder: b, chooser: &r.chooser}
	r.reporter = reporter{builder: b, chooser: &r.chooser}
	return r, r.SetFields(fields)
}

// SetFields replaces the fields setting.
func (r *Reader) SetFields(fields map[string]string) error { return r.chooser.setFields(fields) }

// UseWholeIDs makes the JSON number 12.0 the id 12.
func (r *Reader) UseWholeIDs() { r.extractor.wholeIDs = true }

// UseKey has the columns of a key stand in for the ids that documents lack. The zero Value ends that.
func (r *Reader) UseKey(columns document.Value) { r.key = columns }

// Describe says for the report which feed and which members were read.
func (r *Reader) Describe() string { return r.reporter.describe() }

// Read adds the events in a document to b: all of them, or none.
func (r *Reader) Read(b *event.Batch, d *document.Document, fallback int64) *reject.Fault {
	count := len(b.Events)
	m := &message{batch: b, root: d.Root(), size: d.Len(), fallback: fallback}
	fault := r.readRoot(m)
	if fault != nil {
		b.Events = b.Events[:count]
	}
	return fault
}

// ReadTombstone adds the deletion of what the key names.
func (r *Reader) ReadTombstone(b *event.Batch, fallback int64) *reject.Fault {
	r.chooser.selection.Reset()
	fault := r.addChosen(&message{batch: b, change: *feed.Tombstone(), fallback: fallback}, &scope{})
	if reject.IsMissingID(fault) {
		return feed.FaultKey
	}
	return fault
}

// message is a document that is being read, and where its events go.
type message struct {
	root     document.Value
	size     int // the number of values in it
	change   feed.Change
	batch    *event.Batch
	fallback int64
	list     document.Value // the items of the row that is being read, if it lists them
}

func (r *Reader) readRoot(m *message) *reject.Fault {
	s := scope{root: m.root, row: m.root}
	r.chooser.choose(&s)
	if r.chooser.isPlain(m.root) {
		return r.addChosen(m, &s)
	}
	c, row, fault := feed.Open(m.root)
	if fault != nil {
		return fault
	}
	m.change = c
	if c.Feed == "" {
		return r.readRow(m, row)
	}
	r.reporter.feed = c.Feed
	if c.Effect == feed.Skips {
		r.builder.Rules.Survey.Skip()
		return nil
	}
	return r.rows.Walk(&m.change, m.root, func(row, former document.Value) *reject.Fault {
		count := len(m.batch.Events)
		fault := r.readRow(m, row)
		if fault == nil && former.Exists() && len(m.batch.Events) > count {
			r.deleteFormer(m, former)
		}
		return fault
	})
}

// readRow adds the event in a row, or one for each item that it lists.
func (r *Reader) readRow(m *message, row document.Value) *reject.Fault {
	const mostItems = 1000
	const mostSteps = 10_000_000 // the whole event is looked through again for each item
	ch := &r.chooser
	s := scope{root: m.root, row: row}
	ch.choose(&s)
	ch.lookDeeper(&s)
	list := document.Unwrap(ch.selection.Chosen[field.Item].Value)
	if list.Kind() != document.Array {
		return r.addChosen(m, &s)
	}
	m.list = list
	defer func() { m.list = document.Value{} }()
	switch {
	case !list.Element(0).Exists():
		ch.selection.Chosen[field.Item] = field.Choice{}
		return r.addChosen(m, &s)
	case list.Element(mostItems).Exists():
		return reject.Faultf("the event lists over %d items: split it", mostItems)
	case list.Element(mostSteps / max(1, m.size)).Exists():
		return reject.Faultf("the event lists too many items for its size: split it, or leave out what fancl does not read")
	}
	ch.order = orderOf(list)
	defer func() { ch.order = order{} }()
	for element := range list.All() {
		ch.chooseAt(&s, list, element)
		fault := r.addChosen(m, &s)
		if fault != nil || r.extractor.record.Listed != nil { // a showing has taken the whole list
			return fault
		}
	}
	return nil
}

// chooseAt chooses the members of the event that one element of a row's list of items stands for.
func (ch *chooser) chooseAt(s *scope, list, element document.Value) {
	s.cursor = document.Cursor{List: list, Element: element}
	ch.choose(s)
	ch.lookDeeper(s)
	ch.takeValueAsTotal()
	if ch.mappings[field.Item] == nil {
		ch.chooseInElement(document.Unwrap(element))
	}
}

// listShown gives the record of a showing the ids of all the items in a list.
func (r *Reader) listShown(s *scope, list document.Value) *reject.Fault {
	record := &r.extractor.record
	record.Listed = []string{}
	for element := range list.All() {
		item := element
		if document.Unwrap(element).Kind() == document.Object {
			r.chooser.chooseAt(s, list, element)
			item = r.chooser.selection.Chosen[field.Item].Value
		}
		id, fault := r.extractor.text(field.Item, item)
		if fault != nil {
			return fault
		}
		record.Listed = append(record.Listed, string(id))
	}
	return nil
}

// addChosen adds the event whose members have been chosen.
func (r *Reader) addChosen(m *message, s *scope) *reject.Fault {
	chosen := &r.chooser.selection
	if len(chosen.Marks) >= field.MostMarks {
		return reject.Faultf("%d or more members may mark the event as deleted: leave out what fancl does not read", field.MostMarks)
	}
	if r.key.Exists() {
		r.chooser.completeFromKey(r.key, r.mongoIDIsNoItem && m.change.FromMongo())
	}
	if m.change.MayHaveFillers(s.row) && m.change.HasFillerIDs(s.row, r.key, chosen) {
		return feed.FaultFiller
	}
	if m.change.FromMongo() && s.row.Exists() {
		id, item := document.Unwrap(s.row.Member("_id")), document.Unwrap(chosen.Chosen[field.Item].Value)
		r.mongoIDIsNoItem = !bytes.Equal(id.Text(), item.Text())
	}
	chosen.DropStrayClock()
	if r.builder.Rules.Survey != nil {
		r.reporter.noteSelection(s.row)
	}
	if fault := r.extractor.fillRecord(s, &m.change); fault != nil {
		return fault
	}
	if m.list.Exists() && r.builder.IsShowing(&r.extractor.record) {
		if fault := r.listShown(s, m.list); fault != nil {
			return fault
		}
	}
	fault := r.builder.Add(m.batch, &r.extractor.record, m.fallback)
	if r.builder.Rules.Survey != nil && m.change.Effect != feed.Deletes {
		r.reporter.advise(s.row, fault)
	}
	return fault
}

// deleteFormer follows the last event with a deletion, if an update has moved a rating from another user or item,
// or has changed an item's id. The former row may list only the columns that changed, so an id that it lacks is the event's.
func (r *Reader) deleteFormer(m *message, row document.Value) {
	last := m.batch.Events[len(m.batch.Events)-1]
	chosen := &r.chooser.selection.Chosen
	itemName := chosen[field.Item].Value.Name()
	r.chooser.choose(&scope{row: row})
	former := store.Event{Op: store.OpDelete, User: last.User, Item: last.Item, Time: last.Time}
	switch {
	case m.change.FromPostgres() && m.change.HasFillerIDs(row, r.key, &r.chooser.selection):
		return
	case last.Op == store.OpItem && chosen[field.Item].Value.Name() == itemName:
		former.Op = store.OpItem
		former.Change = &store.ItemChange{Delisted: new(true)}
	case last.Op != store.OpRate:
		return
	}
	if user, _ := r.extractor.text(field.User, chosen[field.User].Value); event.IsID(user) && last.Op == store.OpRate {
		former.User = user
	}
	if item, _ := r.extractor.text(field.Item, chosen[field.Item].Value); event.IsID(item) {
		former.Item = item
	}
	if !bytes.Equal(former.User, last.User) || !bytes.Equal(former.Item, last.Item) {
		m.batch.Add(&former)
	}
}

// StableSelection returns the members that were chosen in the last document, if any other
// document with the same names would get the same choice. Otherwise it returns nil.
func (r *Reader) StableSelection(root document.Value) *field.Selection {
	s := &r.chooser.selection
	last := &r.extractor.record
	describesItem := r.chooser.items || event.DescribesItem(last.Values[field.Op])
	if s.Unstable || describesItem || last.FromFeed || r.key.Exists() || slices.ContainsFunc(s.Losers, s.Ties) || !r.chooser.isPlain(root) {
		return nil
	}
	return s
}

// NeverReads reports whether a member of that name is ignored in a plain event, whatever it holds.
func (r *Reader) NeverReads(name string) bool { return r.chooser.neverReads(name) }

// MayRead reports whether a member of that name could matter in any event.
func (r *Reader) MayRead(name string) bool { return r.chooser.mayRead(name) }

// ReadsWholeIDs reports whether UseWholeIDs was called.
func (r *Reader) ReadsWholeIDs() bool { return r.extractor.wholeIDs }

// reporter tells the survey which members are read, and which are not.
type reporter struct {
	builder *event.Builder
	chooser *chooser
	sources [field.Count]string // the first name that each field was read from
	feed    string
	advised bool // an event has been read, or advice on the names has been given
}

// noteSelection notes which members of a row were chosen, and which were not.
func (r *reporter) noteSelection(row document.Value) {
	s := &r.chooser.selection
	op := string(document.Unwrap(s.Chosen[field.Op].Value).Text())
	describes := r.chooser.items || event.DescribesItem([]byte(op)) || s.Has(field.Set) && !s.Has(field.User) && !s.Has(field.Anonymous)
	var used []document.Value
	use := func(f field.Field, value document.Value) {
		isAskedFor := f == field.From && op == "merge" || (f == field.Placement || f == field.Variant) && op == "shown" ||
			f == field.Active && r.chooser.mappings[f] != nil
		if value.Exists() && (isAskedFor || r.builder.Uses(f, describes)) {
			used = append(used, value)
			r.noteSource(f, value.Name())
		}
	}
	for f := range field.ValueCount {
		if !event.LacksFactor(f, s.Has, s.Chosen[field.Rating].Value.Name()) {
			use(f, s.Chosen[f].Value)
		}
	}
	for _, mark := range s.Marks {
		use(mark.Field, mark.Value)
	}
	for _, loser := range s.Losers {
		r.builder.NoteRival(s.Chosen[loser.Field], loser, "--fields (fields)")
	}
	r.noteMembers(row, "", used)
	isActive := func(c field.Choice) bool { return c.Field == field.Active }
	if r.chooser.items && !s.Has(field.Hidden) && !slices.ContainsFunc(s.Marks, isActive) {
		for member := range row.All() {
			r.builder.NoteAvailability(member.Name(), document.Unwrap(member).Text(), "--fields (fields)")
		}
	}
}

// noteMembers notes the members of an object, and looks into those that hold a used one.
func (r *reporter) noteMembers(object document.Value, prefix string, used []document.Value) {
	for member := range object.All() {
		name := prefix + member.Name()
		switch {
		case slices.ContainsFunc(used, member.Is):
			r.builder.Rules.Survey.Read(name)
		case slices.ContainsFunc(used, member.Contains):
			r.builder.Rules.Survey.Read(name)
			r.noteMembers(member, strings.TrimSuffix(name, ".")+".", used)
		case object.Kind() != document.Array:
			r.builder.Rules.Survey.Ignore(name)
		}
	}
}

// noteSource keeps the first name that a field was read from, for the format.
func (r *reporter) noteSource(f field.Field, name string) {
	if r.sources[f] == "" {
		r.sources[f] = strings.Clone(name)
		if f == field.Rating {
			r.builder.NoteRatingName(name)
		}
	}
}

// describe says where the fields were found, unless each had its canonical name.
func (r *reporter) describe() string {
	var parts []string
	renamed := false
	for f, name := range r.sources {
		if name != "" {
			parts = append(parts, fmt.Sprintf("%s from %.64q", field.Field(f), name))
			renamed = renamed || name != field.Field(f).String()
		}
	}
	description := ""
	if r.feed != "" {
		description = ", a change feed like " + r.feed + "'s"
	}
	if renamed {
		description += "; " + strings.Join(parts, ", ")
	}
	return description
}

// advise lists a row's members and suggests a mapping, if the input starts with rows in which an id cannot be found.
func (r *reporter) advise(row document.Value, fault *reject.Fault) {
	if r.advised || fault != nil && !reject.IsMissingID(fault) {
		return
	}
	r.advised = true
	rules := &r.builder.Rules
	s := &r.chooser.selection
	namesIDs := s.Has(field.Item) && (s.Has(field.User) || rules.Items) // so one of them is only null in this row
	if fault != nil && !namesIDs {
		wanted := field.Wanted(rules.Items, rules.Implicit, rules.User != "")
		rules.Survey.Warn("the ids were not found. " + field.Advise(r.appendColumns(nil, row, ""), wanted, "--fields"))
	}
}

// appendColumns appends the members of an object, and those of the objects within it by their paths.
func (r *reporter) appendColumns(columns []field.Column, object document.Value, prefix string) []field.Column {
	const mostColumns, longestPath = 1000, 256
	for member := range object.All() {
		name := prefix + member.Name()
		switch value := document.Unwrap(member); {
		case len(columns) == mostColumns || len(name) > longestPath:
		case value.Kind() == document.Object:
			columns = r.appendColumns(columns, value, name+".")
		default:
			cells := []string{string(document.TimeText(value))}
			columns = append(columns, field.Column{Name: name, Field: r.chooser.selection.FieldOf(member), Cells: cells})
		}
	}
	return columns
}
