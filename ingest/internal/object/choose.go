package object

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/internal/input/document"
)

// chooser finds which members of an object hold the fields of its event.
type chooser struct {
	items, implicit bool
	merges          bool                  // all other members are attributes, unless some are mapped
	mappings        [field.Count]*mapping // nil for a field that goes by its names
	mapped          []*mapping            // those that are not nil
	idPaths         [field.Item + 1]string
	names           field.NameCache

	order     order           // empty unless the row lists its items
	selection field.Selection // the outcome
	inner     field.Selection // among the members of an inner object, or of the key
}

func (ch *chooser) setFields(fields map[string]string) (err error) {
	ch.mappings, err = parseMappings(fields)
	if ch.merges && ch.mappings[field.Attributes] == nil {
		ch.mappings[field.Attributes] = &mapping{field: field.Attributes, paths: []string{field.AllOthers}}
	}
	ch.mapped = slices.DeleteFunc(slices.Clone(ch.mappings[:]), func(m *mapping) bool { return m == nil })
	for f := range ch.idPaths {
		ch.idPaths[f] = ch.mappings[f].firstPath()
	}
	return err
}

// choose fills the selection from the fields setting, and from the names of the row's members.
func (ch *chooser) choose(s *scope) {
	ch.selection.Reset()
	for _, m := range ch.mapped {
		if value := m.find(s); value.Exists() {
			known := ch.names.Lookup(field.RecentNames-1-int(m.field), value.Name())
			ch.selection.Offer(field.Choice{Value: value, Alias: field.Alias{Field: m.field, Rank: field.MappedRank}, Date: known.Date})
		}
		if m.field <= field.Item && len(m.paths) > 1 && m.passesUnset(s) {
			ch.selection.Unstable = true
		}
	}
	ch.offerStandIn(s)
	ch.offerMembers(&ch.selection, s.row)
	rating := ch.mappings[field.Rating].firstPath()
	if at := strings.LastIndexByte(rating, '.'); at > 0 {
		ch.offerMarks(s.find(rating[:at])) // there may be a review.deleted beside review.stars
	}
}

// offerStandIn takes the next value among the user's paths, as in user=userId|cookie, for the anonymous id.
// It then stands in for a user such as "undefined".
func (ch *chooser) offerStandIn(s *scope) {
	m := ch.mappings[field.User]
	if m == nil || len(m.paths) < 2 || ch.mappings[field.Anonymous] != nil {
		return
	}
	for _, path := range m.paths {
		if value := s.find(path); !document.IsBlank(value) && !value.Is(ch.selection.Chosen[field.User].Value) {
			ch.selection.Offer(field.Choice{Value: value, Alias: field.Alias{Field: field.Anonymous, Rank: field.MappedRank}})
			return
		}
	}
}

// offerMembers offers each member of an object as the field that it is named for.
func (ch *chooser) offerMembers(to *field.Selection, object document.Value) {
	place := 0
	for member := range object.All() {
		known := ch.names.Lookup(place, member.Name())
		place++
		switch {
		case known.Field == field.None:
			if member.Kind() == document.Object && isMetadata(known.Name) {
				ch.offerMarks(member)
			}
		case known.Field == field.Set && ch.items && member.Kind() != document.Object && !bytes.HasPrefix(member.Text(), []byte("{")):
			// A catalogue may use the name for something else, as one of trading cards does.
		case len(ch.mapped) == 0 || ch.mayGoByName(known, member):
			to.Offer(field.Choice{Value: member, Alias: known.Alias, Date: known.Date})
		}
	}
}

// mayGoByName reports whether a member may still be read by its name, given the fields setting. In an event that
// lacks the path of a mapped field, only the field's canonical name counts.
func (ch *chooser) mayGoByName(known *field.KnownName, member document.Value) bool {
	f := known.Field
	if f == field.Doubtful {
		f = field.Deleted
	}
	m := ch.mappings[f]
	switch {
	case ch.selection.FieldOf(member) != field.None:
		return false
	case f == field.Anonymous && m == nil:
		return ch.mappings[field.User] == nil
	case m == nil:
		return true
	}
	return len(m.paths) > 0 && !f.IsMark() && !ch.selection.Has(f) && field.PlainName(known.Name) == f.String()
}

// isMetadata reports whether a member is where pipelines say what they did to a row.
func isMetadata(name string) bool {
	name = strings.ToLower(strings.TrimLeft(name, "_@"))
	return strings.HasSuffix(name, "metadata") || slices.Contains([]string{"meta", "headers", "header", "cdc"}, name)
}

// offerMarks takes only the marks among an object's members.
func (ch *chooser) offerMarks(object document.Value) {
	place := field.RecentNames / 2
	for member := range object.All() {
		known := ch.names.Lookup(place, member.Name())
		place++
		c := field.Choice{Value: member, Alias: known.Alias}
		switch c.Field { //nolint:exhaustive // only these two change their meaning
		case field.Op:
			c.Field = field.Change
		case field.Type:
			c.Field = field.Status
		}
		if c.Field.IsMark() && (len(ch.mapped) == 0 || ch.mayGoByName(known, member)) {
			ch.selection.Offer(c)
		}
	}
}

// isPlain reports whether the event was found among the members of the root itself.
func (ch *chooser) isPlain(root document.Value) bool {
	item := ch.selection.Chosen[field.Item]
	if !item.Value.Exists() || item.Rank == field.LastResortRank || document.Unwrap(item.Value).Kind() == document.Array {
		return false
	}
	return item.Rank != field.MappedRank || root.Member(item.Value.Name()).Is(item.Value)
}

// completeFromKey takes from the columns of a message's key the ids that its value lacks. A column named id
// stands for the item only as a last resort: not if the row has a better column for it, nor with idIsNoItem.
func (ch *chooser) completeFromKey(key document.Value, idIsNoItem bool) {
	ids := []field.Field{field.User, field.Item}
	item := ch.selection.Chosen[field.Item]
	idIsNoItem = idIsNoItem || item.Value.Exists() && item.Rank != field.LastResortRank
	for _, f := range ids {
		if !document.IsBlank(ch.selection.Chosen[f].Value) {
			continue
		}
		ch.selection.Chosen[f] = field.Choice{}
		if m := ch.mappings[f]; m != nil {
			ch.selection.Chosen[f].Value = m.find(&scope{row: key})
		}
	}
	ch.inner.Reset()
	ch.offerMembers(&ch.inner, key)
	if idIsNoItem && ch.inner.Chosen[field.Item].Rank == field.LastResortRank {
		ch.inner.Chosen[field.Item] = field.Choice{}
	}
	for _, f := range ids {
		if !ch.selection.Has(f) {
			ch.selection.Chosen[f] = ch.inner.Chosen[f]
		}
	}
}

// neverReads reports whether a member of that name is ignored in a plain event, whatever it holds.
func (ch *chooser) neverReads(name string) bool {
	if ch.names.Lookup(0, name).Field != field.None || isMetadata(name) {
		return false
	}
	mentions := func(to string) bool { return strings.Contains(field.PlainName(to), field.PlainName(name)) }
	for _, m := range ch.mapped {
		if slices.ContainsFunc(m.paths, mentions) {
			return false
		}
	}
	return true
}

// mayRead reports whether a member of that name could matter in any event, plain or not.
func (ch *chooser) mayRead(name string) bool {
	attributes := ch.mappings[field.Attributes]
	return !ch.neverReads(name) || feed.IsEnvelopeMember(name) || slices.Contains(slices.Concat(wrappers, properties, itemLists), name) ||
		attributes != nil && slices.Contains(attributes.paths, field.AllOthers) ||
		ch.items && field.MaySayAvailability(name) || // for the report
		strings.Contains(name, ".") // the full name of a record, around the whole event
}

var (
	// wrappers hold a whole event, as in CloudEvents and Datastream.
	wrappers = []string{"data", "payload", "detail"}
	// properties hold the details of an analytics event, as in Segment, Amplitude and Google Analytics.
	properties = []string{"properties", "event_properties", "ecommerce"}
	itemLists  = []string{"items", "products", "line_items", "item_ids", "product_ids"}
)

// lookDeeper looks in the usual places for the item of a row that names none.
func (ch *chooser) lookDeeper(s *scope) {
	if ch.selection.Has(field.Item) && ch.selection.Chosen[field.Item].Rank != field.LastResortRank {
		return
	}
	for _, name := range wrappers {
		if ch.chooseWithin(s, document.Unwrap(s.row.Member(name)), true) {
			return
		}
	}
	if ch.items || ch.mappings[field.Item] != nil {
		return
	}
	for _, name := range properties {
		if ch.chooseWithin(s, document.Unwrap(s.row.Member(name)), false) {
			return
		}
	}
	ch.chooseList(s.row)
}

// chooseWithin completes the selection from an inner object, if that names an item or lists some.
func (ch *chooser) chooseWithin(s *scope, object document.Value, wholeEvent bool) bool {
	if object.Kind() != document.Object {
		return false
	}
	inner := &ch.inner
	inner.Reset()
	for _, m := range ch.mapped {
		if value := m.find(&scope{root: object, row: object, cursor: s.cursor}); value.Exists() {
			inner.Offer(field.Choice{Value: value, Alias: field.Alias{Field: m.field, Rank: field.MappedRank}})
		}
	}
	ch.offerMembers(inner, object)
	if !inner.Has(field.Item) && !ch.chooseList(object) {
		return false
	}
	ch.takeFromInner(wholeEvent)
	return true
}

func (ch *chooser) chooseList(object document.Value) bool {
	for _, name := range itemLists {
		if list := document.Unwrap(object.Member(name)); list.Kind() == document.Array && ch.mappings[field.Item] == nil {
			ch.selection.Chosen[field.Item] = field.Choice{Value: list, Alias: field.Alias{Field: field.Item}}
			return true
		}
	}
	return false
}

// order is the list of items in a row that has one.
type order struct {
	list  document.Value
	items int
}

func orderOf(list document.Value) order {
	o := order{list: list}
	for range list.All() {
		o.items++
	}
	return o
}

// takeValueAsTotal keeps the "value" of a row that lists its items from weighing each of them. It is money.
func (ch *chooser) takeValueAsTotal() {
	chosen := &ch.selection.Chosen
	rating := chosen[field.Rating]
	name := field.PlainName(rating.Value.Name())
	if !ch.implicit || rating.Rank == field.MappedRank || name != "value" && name != "eventvalue" {
		return
	}
	chosen[field.Rating] = field.Choice{}
	if !ch.selection.Has(field.Revenue) && ch.mappings[field.Revenue] == nil {
		chosen[field.Revenue] = field.Choice{Value: rating.Value, Alias: field.Alias{Field: field.Revenue}}
	}
}

// itemsSharing returns how many items a revenue is the total of, or 0 if it is one item's own.
func (ch *chooser) itemsSharing(revenue document.Value) int {
	if ch.order.items == 0 || ch.order.list.Contains(revenue) {
		return 0
	}
	return ch.order.items
}

// chooseInElement takes the item from an element of a list: an id, or an object that names one.
func (ch *chooser) chooseInElement(element document.Value) {
	ch.selection.Chosen[field.Item] = field.Choice{Value: element, Alias: field.Alias{Field: field.Item}}
	if element.Kind() != document.Object {
		return
	}
	ch.selection.Chosen[field.Item].Value = element.Member("id")
	ch.inner.Reset()
	ch.offerMembers(&ch.inner, element)
	ch.takeFromInner(false)
}

// takeFromInner moves the choices among an inner object's members to the selection. From an object of mere
// properties it takes no implicit weight, because a "value" or a "weight" there is a price or a mass.
func (ch *chooser) takeFromInner(wholeEvent bool) {
	outer := &ch.selection
	inner := &ch.inner
	for f := range field.ValueCount {
		wanted := wholeEvent || f == field.Item || f == field.Rating && !ch.implicit ||
			f == field.User && !outer.Has(f) || f.IsDetail() && (!outer.Has(f) || outer.Chosen[f].Rank != field.MappedRank)
		if wanted && inner.Has(f) {
			if f == field.Type && outer.Has(f) {
				outer.Offer(inner.Chosen[f])
			} else {
				outer.Chosen[f] = inner.Chosen[f]
			}
		}
	}
	for _, loser := range inner.Losers {
		if outer.Chosen[loser.Field].Value.Is(inner.Chosen[loser.Field].Value) {
			outer.Losers = append(outer.Losers, loser)
		}
	}
	for _, mark := range inner.Marks {
		if wholeEvent || mark.Field == field.Deleted || mark.Field == field.Change {
			outer.Marks = append(outer.Marks, mark)
		}
	}
}

// mapping says where events keep a field. The first path that leads to a value counts.
type mapping struct {
	field field.Field
	paths []string // none if the field is not to be read
}

// brackets rewrites JSONPath's ways to enter an array.
var brackets = strings.NewReplacer("[]", "", "[*]", "", ".*.", ".", "[", ".", "]", "")

// parseMappings reads Options.Fields, such as "user": "userId|anonymousId".
func parseMappings(fields map[string]string) (mappings [field.Count]*mapping, err error) {
	for name, paths := range fields {
		f := field.Named(name)
		if f == field.None {
			return mappings, fmt.Errorf("fields maps %q, which is none of %s", name, field.List)
		}
		m := &mapping{field: f}
		mappings[f] = m
		if paths == "-" {
			continue
		}
		for text := range strings.SplitSeq(paths, "|") {
			m.paths = append(m.paths, brackets.Replace(strings.TrimPrefix(strings.TrimSpace(text), "$.")))
		}
		if len(m.paths) > 1 || m.paths[0] != paths {
			m.paths = append(m.paths, paths) // a name may itself hold a bar or brackets
		}
	}
	return mappings, nil
}

// scope is where paths start.
type scope struct {
	root   document.Value  // the message
	row    document.Value  // the part of it that is the event, which is all of it but in an envelope
	cursor document.Cursor // the current element, if the event lists several items
}

// find returns the first value at m's paths that is neither null nor empty, or else a null or empty one.
func (m *mapping) find(s *scope) (found document.Value) {
	for _, p := range m.paths {
		value := s.find(p)
		isUnsetID := m.field <= field.Item && value.IsUnset() // a later path may have the id
		if !document.IsBlank(value) && !isUnsetID {
			return value
		}
		if value.Exists() && !found.IsUnset() {
			found = value
		}
	}
	return found
}

// passesUnset reports whether find passes an unset value, which the next message may have set.
func (m *mapping) passesUnset(s *scope) bool {
	for _, p := range m.paths {
		if value := s.find(p); !document.IsBlank(value) {
			return value.IsUnset()
		}
	}
	return false
}

// find follows a path from the row, or else from the root. A path such as
// "after.user_id" names the row that counts, which in a deletion is "before".
func (s *scope) find(p string) document.Value {
	if value := s.cursor.Follow(s.row, p); value.Exists() || s.row.Is(s.root) {
		return value
	}
	if inRow := feed.WithoutEnvelope(p); inRow != p {
		if value := s.cursor.Follow(s.row, inRow); value.Exists() {
			return value
		}
	}
	if value := s.cursor.Follow(s.root, p); value.Exists() {
		return value
	}
	return s.cursor.Follow(s.root.Member("payload"), p)
}

// firstPath returns "" if the mapping is nil or has no path.
func (m *mapping) firstPath() string {
	if m == nil || len(m.paths) == 0 {
		return ""
	}
	return m.paths[0]
}
