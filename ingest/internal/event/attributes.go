package event

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"strings"

	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/internal/api"
	"fancl/internal/input/document"
	"fancl/internal/support/exact"
	"fancl/store"
)

// setAttributes sets all attributes, or single ones, or both.
func (b *Builder) setAttributes(r *Record, change *store.ItemChange) *reject.Fault {
	all, single := r.Item.Attributes, r.Item.Set
	if text := r.Values[field.Set]; !document.IsNullText(text) && len(text) > 0 {
		single = ObjectInText(text)
		if single == nil {
			return FaultSet
		}
	}
	if b.Rules.Merge && all != nil {
		maps.Copy(all, single)
		all, single = nil, all
	}
	if all != nil {
		change.Attributes = &all
	}
	if len(single) > 0 {
		change.Set = &single
	} else if single != nil {
		r.Item.Unchanged = true
	}
	return cmp.Or(checkAttributes(all), checkAttributes(single))
}

// FaultSet refuses an event whose single attributes cannot be read.
var FaultSet = reject.Faultf(`set is not an object, such as {"stock": 0}`)

func checkAttributes(attributes map[string]any) *reject.Fault {
	encoded, err := json.Marshal(attributes)
	switch {
	case err != nil:
		return reject.Faultf("an attribute is a number beyond ±%g", math.MaxFloat64)
	case len(attributes) > api.MaxAttributes || len(encoded) > api.MaxAttributeBytes:
		return reject.Faultf("an event has at most %d attributes, of %d KiB in all: leave out those that no filter needs",
			api.MaxAttributes, api.MaxAttributeBytes>>10)
	}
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
