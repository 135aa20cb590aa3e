package event

import (
	"encoding/json"
	"math"
	"strings"

	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/internal/input/document"
	"fancl/internal/support/exact"
	"fancl/store"
)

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

// PlainValue returns a value as package exact would decode it. A time becomes RFC 3339, and bytes nothing.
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
		return exact.Number(string(value.Text())) // infinite if too large, which is checked later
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
