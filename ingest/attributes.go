package ingest

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"fancl/internal/input/document"
	"fancl/store"
)

// allOthers stands for the members or columns that hold no other field, as in attributes=*.
const allOthers = "*"

var faultAttributes = faultf(`the attributes are not an object, such as {"price": 12.5}`)

// attributesOf returns the attributes of the item in a row, or nil if it sets none.
func (p *Parser) attributesOf(s *scope) (map[string]any, *Fault) {
	if m := p.mappings[attributesField]; m != nil && len(m.paths) > 0 {
		if attributes := p.gatherAttributes(s, m); attributes != nil {
			return attributes, nil
		}
	}
	value := p.selection.chosen[attributesField].value
	if name := value.Only().Name(); name == "map" && !p.options.Verbatim { // a union in Avro's JSON
		value = unwrap(value)
	}
	if value.Kind() == document.Object {
		return plainObject(value), nil
	}
	if isPlaceholder(value.Text()) {
		p.record.item.unchanged = true
		return nil, nil
	}
	attributes := objectInText(value.Text())
	switch {
	case attributes != nil || isBlank(value):
	case string(p.record.values[opField]) == "item":
		return nil, faultAttributes
	default: // a catalogue may use the name for something else
		p.survey.Warn(faultAttributes.Reason + ", so they are ignored")
	}
	return attributes, nil
}

// gatherAttributes makes an attribute of the member at each of m's paths, or of each member of an object there.
func (p *Parser) gatherAttributes(s *scope, m *mapping) (attributes map[string]any) {
	var members []document.Value
	for _, at := range m.paths {
		if at != allOthers {
			members = append(members, s.find(at))
			continue
		}
		for member := range s.row.All() {
			isOther := !p.selection.fieldOf(member).holdsItem() || member.Name() == "attributes"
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
		if isPlaceholder(member.Text()) { // as all are replaced at once, none can be
			p.record.item.unchanged = true
			return nil
		}
		p.survey.Read(member.Name())
		value := p.attributeValue(member)
		inner, isObject := value.(map[string]any)
		if !isObject {
			inner = objectInText(member.Text())
		}
		if inner != nil && (len(m.paths) == 1 && m.paths[0] != allOthers || member.Name() == "attributes") {
			maps.Copy(attributes, inner)
		} else if value != nil {
			attributes[strings.Clone(member.Name())] = value
		}
	}
	return attributes
}

// attributeValue is plainValue, but for a decimal of Kafka Connect.
func (p *Parser) attributeValue(member document.Value) any {
	isDecimal := strings.HasSuffix(logicalType(p.connectSchema(member.Name())), "Decimal")
	if text, fault := p.scalar(attributesField, member); isDecimal && fault == nil && len(text) > 0 {
		return cellValue(text)
	}
	return plainValue(unwrap(member))
}

// plainValue returns a value as encoding/json would decode it. A time becomes RFC 3339, and bytes nothing.
func plainValue(value document.Value) any {
	switch value = unwrapType(value); value.Kind() {
	case document.Object:
		return plainObject(value)
	case document.Array:
		elements := []any{}
		for element := range value.All() {
			elements = append(elements, plainValue(element))
		}
		return elements
	case document.Number:
		number, _ := strconv.ParseFloat(string(value.Text()), 64) // infinite if too large, which is checked later
		return number
	case document.Bool:
		return value.Text()[0] == 't'
	case document.Text, document.Time, document.LocalTime:
		return string(timeText(value))
	}
	return nil
}

func plainObject(object document.Value) map[string]any {
	members := map[string]any{}
	for member := range object.All() {
		members[strings.Clone(member.Name())] = plainValue(member)
	}
	return members
}

// unwrapType is unwrap for MongoDB's names of types alone, as an attribute may have any other name.
func unwrapType(value document.Value) document.Value {
	if strings.HasPrefix(value.Only().Name(), "$") {
		return unwrap(value)
	}
	return value
}

// objectInText returns nil unless text is a JSON object, as a database's JSON column is.
func objectInText(text []byte) map[string]any {
	var d document.Document
	d.Reset()
	if !byteIs(text, 0, '{') || d.AddJSON(text) != nil {
		return nil
	}
	return plainObject(d.Root())
}

// addAttribute adds a cell of delimited text to the attributes of its item.
func (r *itemRecord) addAttribute(name string, cell []byte) {
	if plainName(name) == "attributes" {
		object := objectInText(cell)
		if r.attributes == nil {
			r.attributes = object
			return
		}
		maps.Copy(r.attributes, object)
		return
	}
	if r.attributes == nil {
		r.attributes = map[string]any{}
	}
	if len(cell) > 0 && !isNullMarker(cell) {
		r.attributes[name] = cellValue(cell)
	}
}

// cellValue gives a cell the type that it has in JSON: a number, true, false, a list or text.
func cellValue(cell []byte) any {
	text := string(cell)
	if list, ok := splitListLiteral(text); ok && text[0] == '[' {
		elements := []any{}
		for _, element := range list {
			elements = append(elements, strings.TrimSpace(element))
		}
		return elements
	}
	if number, err := strconv.ParseFloat(text, 64); err == nil && numberEnd(cell, 0) == len(cell) {
		return number
	}
	if lower := strings.ToLower(text); lower == "true" || lower == "false" {
		return lower == "true"
	}
	return text
}

func (r *record) setAttributes(change *store.ItemChange) *Fault {
	attributes := r.item.attributes
	if attributes == nil {
		return nil
	}
	encoded, err := json.Marshal(attributes)
	switch {
	case err != nil:
		return faultf("an attribute is a number beyond ±%g", math.MaxFloat64)
	case len(attributes) > maxAttributes || len(encoded) > maxAttributeBytes:
		return faultf("an item has at most %d attributes, of %d KiB in all: leave out those that no filter needs",
			maxAttributes, maxAttributeBytes>>10)
	}
	change.Attributes = &attributes
	return nil
}

// setExpiry takes a zero, or a time too far off to be stored, for never.
func (p *Parser) setExpiry(r *record, change *store.ItemChange) *Fault {
	text := r.values[expiresField]
	if len(text) == 0 || isMissingTime(text) {
		if r.item.hasExpiry {
			change.Expires = new(int64(0))
		}
		return nil
	}
	t, fault := p.times.parseText(strings.TrimSpace(string(text)))
	if fault != nil {
		return faultIn(text, strings.Replace(fault.Reason, "the timestamp", "expires", 1))
	}
	change.Expires = new(int64(0))
	if t.Unix() > secondsPerDay && t.Unix() < math.MaxInt64/1_000_000_000 {
		*change.Expires = t.UnixNano()
	}
	return nil
}
