package object

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/internal/input/document"
	"fancl/internal/support/exact"
)

// extractor copies the values of the chosen members into a record.
type extractor struct {
	builder  *event.Builder
	chooser  *chooser
	wholeIDs bool // the JSON number 12.0 is the id 12

	schema feed.Schema // of the message that is being read
	record event.Record
}

// fillRecord sets the record from the chooser's selection.
func (x *extractor) fillRecord(where *scope, c *feed.Change) *reject.Fault {
	s := &x.chooser.selection
	r := &x.record
	*r = event.Record{Marks: r.Marks[:0], Effect: c.Effect, FromFeed: c.Feed != "", IDPaths: x.chooser.idPaths}
	x.schema = c.Schema
	for f := range field.Title {
		if chosen := &s.Chosen[f]; chosen.Value.Exists() {
			if fault := x.setValue(f, chosen); fault != nil {
				return fault
			}
		}
	}
	x.checkUnsetIDs()
	if r.FromFeed {
		r.Values[field.ChangeTime] = document.TimeText(c.Time)
		r.WholeRowsAdvice = c.WholeRowsAdvice()
	}
	for _, m := range s.Marks {
		text := document.TimeText(m.Value)
		if m.Field == field.Deleted && len(text) == 0 && !document.IsBlank(m.Value) {
			text = []byte("{}") // neither true nor false
		}
		r.Marks = append(r.Marks, feed.MarkOf(m, text))
	}
	r.Item.Named = s.Has(field.Title) || s.Has(field.Categories)
	if fault := x.checkConflict(); fault != nil {
		return fault
	}
	hasUser := s.Has(field.User) || s.Has(field.Anonymous) || x.builder.Rules.User != ""
	if s.Has(field.Set) && !hasUser && !s.Has(field.Op) && !x.chooser.items { // it can be nothing but an item event
		r.Values[field.Op] = []byte("item")
	}
	if x.chooser.items || event.DescribesItem(r.Values[field.Op]) {
		return x.fillItem(where)
	}
	return nil
}

// checkUnsetIDs deals with a numeric id that a Protobuf message does not hold, and which so reads as 0.
func (x *extractor) checkUnsetIDs() {
	s := &x.chooser.selection
	for _, f := range []field.Field{field.User, field.Item} {
		id := s.Chosen[f].Value
		if !id.IsUnset() {
			continue
		}
		s.Unstable = true
		if f == field.User && len(x.record.Values[field.Anonymous]) > 0 && !s.Chosen[field.Anonymous].Value.IsUnset() {
			x.record.Values[f] = nil
			continue
		}
		x.builder.Rules.Survey.Warn(fmt.Sprintf("some messages do not set %.64q, which Protobuf reads as the %s 0: "+
			"if 0 is no real id, declare the field optional", id.Name(), f))
	}
}

// checkConflict refuses an event in which two members could be one field. A
// conflict of ratings is kept for later, as a deletion or an item needs none.
func (x *extractor) checkConflict() *reject.Fault {
	loser, found := x.chooser.selection.Conflict()
	if !found {
		return nil
	}
	holder := x.chooser.selection.Chosen[loser.Field].Value.Name()
	fault := reject.Fatal(fmt.Sprintf("%.64q and %.64q could both be the %s: say which with --fields (fields), as in %[3]s=%.64[2]s",
		holder, loser.Value.Name(), loser.Field))
	if loser.Field == field.Rating {
		x.record.RatingFault = fault
		return nil
	}
	return fault
}

func (x *extractor) setValue(f field.Field, chosen *field.Choice) (fault *reject.Fault) {
	r := &x.record
	switch f { //nolint:exhaustive // all other fields are plain text
	case field.Time:
		r.TimeMapped = chosen.Rank == field.MappedRank
		r.NamedDate = chosen.Date
		r.TimeOfCreation = x.chooser.items && strings.HasPrefix(field.PlainName(chosen.Value.Name()), "created")
		r.TimeGuessed = chosen.Rank >= field.GuessRank
		r.Instant, r.HasInstant = x.instant(chosen.Value)
		if r.HasInstant {
			return nil
		}
	case field.Rating:
		r.RatingIsQuantity = field.NamesQuantity(chosen.Value.Name())
	case field.Revenue:
		r.OrderItems = x.chooser.itemsSharing(chosen.Value)
	case field.ChangeTime:
		r.Values[f] = document.TimeText(chosen.Value)
		return nil
	}
	r.Values[f], fault = x.text(f, chosen.Value)
	if f > field.Op && (f != field.Revenue || event.DescribesItem(r.Values[field.Op])) {
		return nil // these have common names, which may be in other use
	}
	return fault
}

// text returns the text of a value that should be neither an object nor an array.
func (x *extractor) text(f field.Field, member document.Value) ([]byte, *reject.Fault) {
	value := document.Unwrap(member)
	text := value.Text()
	switch value.Kind() {
	case document.Null:
		return nil, nil
	case document.Number:
		if f <= field.Item && x.wholeIDs && scalar.HasZeroFraction(text) {
			x.builder.Rules.Survey.Warn("ids such as 12.0 are read as whole numbers: " +
				"--keep-ids (keep_ids) keeps them as they are written")
			return scalar.WithoutFraction(text), nil
		}
		return text, nil
	case document.Bool:
		if f == field.Rating || f == field.Hidden {
			return text, nil
		}
	case document.Time, document.LocalTime:
		return document.TimeText(value), nil
	case document.Array:
	case document.Object:
		if digits, ok := x.schema.Decimal(member); ok {
			return digits, nil
		}
	case document.Text, document.Bytes:
		if digits, ok := x.schema.Decimal(member); ok {
			return digits, nil
		}
		if !utf8.Valid(text) {
			return nil, reject.Faultf("the %s is not UTF-8, or holds half of a UTF-16 surrogate pair", f)
		}
		return text, nil
	}
	return nil, reject.Faultf("the %s is neither text nor a number: if it lies deeper, give its path in the fields setting", f)
}

// instant returns the time in a member that has a type for times, or that the schema calls one.
func (x *extractor) instant(member document.Value) (time.Time, bool) {
	t, local, ok := document.InstantOf(document.Unwrap(member))
	if !ok {
		t, local, ok = x.schema.Instant(member)
	}
	if local {
		t = x.builder.Times.InZone(t)
	}
	return t, ok
}

// fillItem adds the chosen fields of an item to the record.
func (x *extractor) fillItem(s *scope) (fault *reject.Fault) {
	r := &x.record
	chosen := &x.chooser.selection.Chosen
	for _, f := range []field.Field{field.Title, field.Hidden} {
		r.Values[f], fault = x.text(f, chosen[f].Value)
		if fault != nil {
			return fault
		}
	}
	// A change feed sends whole rows, so its null is a value that was cleared.
	isSet := func(f field.Field) bool {
		return chosen[f].Value.Exists() && (r.FromFeed || document.Unwrap(chosen[f].Value).Kind() != document.Null)
	}
	r.Item.HiddenName = chosen[field.Hidden].Value.Name()
	r.Item.HasTitle = isSet(field.Title)
	r.Item.HasStart = isSet(field.Starts)
	r.Item.HasExpiry = isSet(field.Expires)
	for _, f := range []field.Field{field.Starts, field.Expires} {
		r.Values[f] = document.TimeText(chosen[f].Value)
		if t, ok := x.instant(chosen[f].Value); ok {
			r.Values[f] = t.UTC().AppendFormat(nil, time.RFC3339Nano)
		}
		if isSet(f) && len(r.Values[f]) == 0 && !document.IsBlank(chosen[f].Value) {
			return reject.Faultf("%s is not a time", f)
		}
	}
	set := chosen[field.Set].Value
	if set.Kind() == document.Object {
		r.Item.Set = event.PlainObject(set)
	} else {
		r.Values[field.Set], fault = x.text(field.Set, set)
		if fault != nil {
			return event.FaultSet
		}
	}
	r.Item.Attributes, fault = x.attributesOf(s)
	if fault != nil {
		return fault
	}
	categories := document.Unwrap(chosen[field.Categories].Value)
	switch {
	case categories.Kind() == document.Text || categories.Kind() == document.Number:
		r.Values[field.Categories] = categories.Text()
		r.Item.BarsOnly = event.NamesOneCategory(chosen[field.Categories].Value.Name())
		r.Item.CategoriesName = chosen[field.Categories].Value.Name()
	case isSet(field.Categories):
		list, ok := appendCategories([]string{}, categories)
		if !ok {
			return reject.Faultf("the categories are neither text nor a list of it: " +
				"if they lie deeper, give their path in the fields setting")
		}
		r.Item.Categories = &list
	}
	return nil
}

// appendCategories flattens lists within lists. An object stands for its name.
func appendCategories(list []string, value document.Value) (longer []string, ok bool) {
	switch value = document.Unwrap(value); value.Kind() {
	case document.Null:
		return list, true
	case document.Text, document.Number:
		return append(list, string(value.Text())), true
	case document.Object:
		name := value.Member("name")
		return append(list, string(name.Text())), name.Kind() == document.Text
	case document.Array:
		for element := range value.All() {
			list, ok = appendCategories(list, element)
			if !ok {
				return nil, false
			}
			if document.Unwrap(element).Kind() == document.Array && len(list) <= 10*event.MaxCategories {
				list = event.Distinct(list) // paths through a tree of categories share their starts
			}
		}
		return list, true
	case document.Bool, document.Bytes, document.Time, document.LocalTime:
	}
	return nil, false
}

var faultAttributes = reject.Faultf(`the attributes are not an object, such as {"price": 12.5}`)

// attributesOf returns the attributes of the item in a row, or nil if it sets none.
func (x *extractor) attributesOf(s *scope) (map[string]any, *reject.Fault) {
	if m := x.chooser.mappings[field.Attributes]; m != nil && len(m.paths) > 0 {
		if attributes := x.gatherAttributes(s, m); attributes != nil {
			return attributes, nil
		}
	}
	value := x.chooser.selection.Chosen[field.Attributes].Value
	if name := value.Only().Name(); name == "map" && !x.builder.Rules.Verbatim { // a union in Avro's JSON
		value = document.Unwrap(value)
	}
	if value.Kind() == document.Object {
		return event.PlainObject(value), nil
	}
	if feed.IsPlaceholder(value.Text()) {
		x.record.Item.Unchanged = true
		return nil, nil
	}
	attributes := event.ObjectInText(value.Text())
	switch {
	case attributes != nil || document.IsBlank(value):
	case string(x.record.Values[field.Op]) == "item":
		return nil, faultAttributes
	default: // a catalogue may use the name for something else
		x.builder.Rules.Survey.Warn(faultAttributes.Reason + ", so they are ignored")
	}
	return attributes, nil
}

// gatherAttributes makes an attribute of the member at each of m's paths, or of each member of an object there.
func (x *extractor) gatherAttributes(s *scope, m *mapping) (attributes map[string]any) {
	var members []document.Value
	for _, at := range m.paths {
		if at != field.AllOthers {
			members = append(members, s.find(at))
			continue
		}
		for member := range s.row.All() {
			isOther := !x.chooser.selection.FieldOf(member).HoldsItem() || member.Name() == "attributes"
			addedByFeed := strings.HasPrefix(member.Name(), "__")
			if isOther && !addedByFeed {
				members = append(members, member)
			}
		}
	}
	members = slices.DeleteFunc(members, func(member document.Value) bool { return !member.Exists() })
	if len(members) == 0 {
		return nil
	}
	attributes = map[string]any{}
	for _, member := range members {
		if feed.IsPlaceholder(member.Text()) {
			x.record.Item.Unchanged = true
			if x.builder.Rules.Merge {
				continue
			}
			return nil // as all are replaced at once, none can be
		}
		x.builder.Rules.Survey.Read(member.Name())
		value := x.attributeValue(member)
		inner, isObject := value.(map[string]any)
		if !isObject {
			inner = event.ObjectInText(member.Text())
		}
		if inner != nil && (len(m.paths) == 1 && m.paths[0] != field.AllOthers || member.Name() == "attributes") {
			maps.Copy(attributes, inner)
		} else if value != nil || x.builder.Rules.Merge {
			attributes[strings.Clone(member.Name())] = value
		}
	}
	return attributes
}

// attributeValue returns the value of an attribute, with a decimal of Kafka Connect as its number.
func (x *extractor) attributeValue(member document.Value) any {
	if text, fault := x.text(field.Attributes, member); x.schema.IsDecimal(member.Name()) && fault == nil && len(text) > 0 {
		return exact.Number(string(text))
	}
	return event.PlainValue(document.Unwrap(member))
}
