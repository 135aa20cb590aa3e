package event

import (
	"encoding/json"
	"maps"
	"math"
	"strconv"
	"strings"

	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/scan"
	"fancl/internal/input/document"
	"fancl/store"
)

// AddAttribute adds a cell of delimited text to the attributes of its item.
func (r *ItemRecord) AddAttribute(name string, cell []byte) {
	if field.PlainName(name) == "attributes" {
		object := ObjectInText(cell)
		if r.Attributes == nil {
			r.Attributes = object
			return
		}
		maps.Copy(r.Attributes, object)
		return
	}
	if r.Attributes == nil {
		r.Attributes = map[string]any{}
	}
	if len(cell) > 0 && !scalar.IsNull(cell) {
		r.Attributes[name] = CellValue(cell)
	}
}

// CellValue gives a cell the type that it has in JSON: a number, true, false, a list or text.
func CellValue(cell []byte) any {
	text := string(cell)
	if list, ok := splitListLiteral(text); ok && text[0] == '[' {
		elements := []any{}
		for _, element := range list {
			elements = append(elements, strings.TrimSpace(element))
		}
		return elements
	}
	if number, err := strconv.ParseFloat(text, 64); err == nil && scan.NumberEnd(cell, 0) == len(cell) {
		return number
	}
	if lower := strings.ToLower(text); lower == "true" || lower == "false" {
		return lower == "true"
	}
	return text
}

func (r *Record) setAttributes(change *store.ItemChange) *reject.Fault {
	attributes := r.Item.Attributes
	if attributes == nil {
		return nil
	}
	encoded, err := json.Marshal(attributes)
	switch {
	case err != nil:
		return reject.Faultf("an attribute is a number beyond ±%g", math.MaxFloat64)
	case len(attributes) > maxAttributes || len(encoded) > maxAttributeBytes:
		return reject.Faultf("an item has at most %d attributes, of %d KiB in all: leave out those that no filter needs",
			maxAttributes, maxAttributeBytes>>10)
	}
	change.Attributes = &attributes
	return nil
}

// ObjectInText returns nil unless text is a JSON object, as a database's JSON column is.
func ObjectInText(text []byte) map[string]any {
	var d document.Document
	d.Reset()
	if !scan.ByteIs(text, 0, '{') || d.AddJSON(text) != nil {
		return nil
	}
	return PlainObject(d.Root())
}

// PlainValue returns a value as encoding/json would decode it. A time becomes RFC 3339, and bytes nothing.
func PlainValue(value document.Value) any {
	switch value = unwrapType(value); value.Kind() {
	case document.Object:
		return PlainObject(value)
	case document.Array:
		elements := []any{}
		for element := range value.All() {
			elements = append(elements, PlainValue(element))
		}
		return elements
	case document.Number:
		number, _ := strconv.ParseFloat(string(value.Text()), 64) // infinite if too large, which is checked later
		return number
	case document.Bool:
		return value.Text()[0] == 't'
	case document.Text, document.Time, document.LocalTime:
		return string(document.TimeText(value))
	case document.Null, document.Bytes:
	}
	return nil
}

// PlainObject is like PlainValue for a value that is known to be an object.
func PlainObject(object document.Value) map[string]any {
	members := map[string]any{}
	for member := range object.All() {
		members[strings.Clone(member.Name())] = PlainValue(member)
	}
	return members
}

// unwrapType unwraps only MongoDB's names of types, such as $date. An attribute's own member may have any other
// name.
func unwrapType(value document.Value) document.Value {
	if strings.HasPrefix(value.Only().Name(), "$") {
		return document.Unwrap(value)
	}
	return value
}
