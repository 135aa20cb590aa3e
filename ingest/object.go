package ingest

import (
	"bytes"
	"slices"
	"strings"

	"fancl/internal/input/document"
	"fancl/store"
)

// mostProducts bounds the events that one message's list of items gives.
const mostProducts = 1000

// mappedRank is that of a member that the fields setting names. It beats all others.
const mappedRank = -1

// parseDocument adds the events in p.document to b: all of them, or none.
func (p *Parser) parseDocument(b *Batch, fallback int64) *Fault {
	count := len(b.Events)
	fault := p.parseRoot(b, p.document.Root(), fallback)
	if fault != nil {
		b.Events = b.Events[:count]
	}
	return fault
}

func (p *Parser) parseRoot(b *Batch, root document.Value, fallback int64) *Fault {
	p.schema = document.Value{}
	s := scope{root: root, row: root}
	p.choose(&s)
	if p.isPlain(root) {
		return p.addSelection(b, &s, &change{}, fallback)
	}
	message := root
	if payload := root.Member("payload"); payload.Kind() == document.Object {
		message = payload
		p.schema = root.Member("schema")
	}
	c, found, fault := findChange(message)
	switch {
	case fault != nil:
		return fault
	case found:
		return p.parseChange(b, c, root, fallback)
	case p.schema.Exists():
		s.row = message
	}
	return p.parseObject(b, s, change{}, fallback)
}

// isPlain reports whether the selection has found the event among the members of the root.
func (p *Parser) isPlain(root document.Value) bool {
	item := p.selection.chosen[itemField]
	if !item.value.Exists() || item.rank == lastResortRank || unwrap(item.value).Kind() == document.Array {
		return false
	}
	return item.rank != mappedRank || root.Member(item.value.Name()).Is(item.value)
}

// parseObject adds the event in a row, or one for each item that it lists.
func (p *Parser) parseObject(b *Batch, s scope, c change, fallback int64) *Fault {
	p.choose(&s)
	p.lookDeeper(&s)
	list := unwrap(p.selection.chosen[itemField].value)
	if list.Kind() != document.Array || !list.Element(0).Exists() {
		if list.Kind() == document.Array {
			p.selection.chosen[itemField] = choice{}
		}
		return p.addSelection(b, &s, &c, fallback)
	}
	if list.Element(mostProducts).Exists() {
		return faultf("the event lists over %d items: split it", mostProducts)
	}
	const mostSteps = 10_000_000 // each element has the whole event looked through again
	if list.Element(mostSteps / max(1, p.document.Len())).Exists() {
		return faultf("the event lists too many items for its size: split it, or leave out what fancl does not read")
	}
	s.list = list
	for s.element = range list.All() {
		p.choose(&s)
		p.lookDeeper(&s)
		if p.mappings[itemField] == nil {
			p.chooseInElement(unwrap(s.element))
		}
		if fault := p.addSelection(b, &s, &c, fallback); fault != nil {
			return fault
		}
	}
	return nil
}

// choose sets p.selection from the fields setting, and from the names of the row's members.
func (p *Parser) choose(s *scope) {
	p.selection.reset()
	for _, m := range p.mapped {
		if value := m.find(s); value.Exists() {
			known := p.names.lookup(len(p.names.recent)-1-int(m.field), value.Name())
			p.selection.offer(choice{value: value, alias: alias{field: m.field, rank: mappedRank}, date: known.date})
		}
	}
	p.offerMembers(&p.selection, s.row)
	if m := p.mappings[ratingField]; m != nil && len(m.paths) > 0 {
		if at := strings.LastIndexByte(string(m.paths[0]), '.'); at > 0 {
			p.offerMarks(s.find(m.paths[0][:at])) // review.deleted, beside review.stars
		}
	}
}

// offerMembers offers each member of an object as the field that it is named for.
func (p *Parser) offerMembers(to *selection, object document.Value) {
	place := 0
	for member := range object.All() {
		known := p.names.lookup(place, member.Name())
		place++
		switch {
		case known.field == noField:
			if member.Kind() == document.Object && isMetadata(known.name) {
				p.offerMarks(member)
			}
		case len(p.mapped) == 0 || p.mayGoByName(known, member):
			to.offer(choice{value: member, alias: known.alias, date: known.date})
		}
	}
}

// mayGoByName reports whether the fields setting leaves a member to be read by its name.
// A mapped field still goes by its canonical name in an event that lacks the path.
func (p *Parser) mayGoByName(known *knownName, member document.Value) bool {
	f := known.field
	if f == doubtfulField {
		f = deletedField
	}
	m := p.mappings[f]
	switch {
	case p.selection.fieldOf(member) != noField:
		return false
	case f == anonymousField && m == nil:
		return p.mappings[userField] == nil
	case m == nil:
		return true
	}
	return len(m.paths) > 0 && !f.isMark() && !p.selection.has(f) && plainName(known.name) == f.String()
}

// isMetadata reports whether a member is where pipelines say what they did to a row.
func isMetadata(name string) bool {
	name = strings.ToLower(strings.TrimLeft(name, "_@"))
	return strings.HasSuffix(name, "metadata") || slices.Contains([]string{"meta", "headers", "header", "cdc"}, name)
}

// offerMarks takes only the marks among an object's members.
func (p *Parser) offerMarks(object document.Value) {
	place := len(p.names.recent) / 2
	for member := range object.All() {
		known := p.names.lookup(place, member.Name())
		place++
		c := choice{value: member, alias: known.alias}
		switch c.field {
		case opField:
			c.field = changeField
		case typeField:
			c.field = statusField
		}
		if c.field.isMark() && (len(p.mapped) == 0 || p.mayGoByName(known, member)) {
			p.selection.offer(c)
		}
	}
}

// addSelection adds the event that p.selection holds.
func (p *Parser) addSelection(b *Batch, s *scope, c *change, fallback int64) *Fault {
	if len(p.selection.marks) >= mostMarks {
		return faultf("%d or more members may mark the event as deleted: leave out what fancl does not read", mostMarks)
	}
	p.completeFromKey()
	p.selection.dropStrayClock()
	if p.survey != nil {
		p.noteSelection(s.row)
	}
	if fault := p.fillRecord(s, c); fault != nil {
		return fault
	}
	return p.addEvent(b, &p.record, fallback)
}

// deleteFormerPair follows the last event of b with the deletion of another pair that s.row names.
// An update may list only the columns that it changed, so an id that the row lacks is the event's.
func (p *Parser) deleteFormerPair(b *Batch, s scope) {
	last := b.Events[len(b.Events)-1]
	if last.Op != store.OpRate {
		return
	}
	s.root = document.Value{}
	p.choose(&s)
	former := store.Event{Op: store.OpDelete, User: last.User, Item: last.Item, Time: last.Time}
	if user, _ := p.scalar(userField, p.selection.chosen[userField].value); isID(user) {
		former.User = user
	}
	if item, _ := p.scalar(itemField, p.selection.chosen[itemField].value); isID(item) {
		former.Item = item
	}
	if !bytes.Equal(former.User, last.User) || !bytes.Equal(former.Item, last.Item) {
		b.add(&former)
	}
}
