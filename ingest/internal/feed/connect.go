package feed

import (
	"encoding/base64"
	"strconv"
	"strings"
	"time"

	"fancl/internal/input/document"
	"fancl/internal/input/format/logical"
)

// Schema is the schema that Kafka Connect may write beside a payload in JSON. The zero value describes no column.
type Schema struct{ value document.Value }

// column returns the schema of a column at any depth, and the name of its logical type.
func (s Schema) column(name string) (schema document.Value, logicalType string) {
	schema = findSchema(s.value, name)
	return schema, string(schema.Member("name").Text())
}

// Decimal returns the digits of a member that is a decimal: by its schema, or as an object of a value and a scale.
func (s Schema) Decimal(member document.Value) (digits []byte, ok bool) {
	value := document.Unwrap(member)
	if value.Kind() == document.Object {
		return decimalText(value.Member("value"), value.Member("scale"))
	}
	if schema, logicalType := s.column(member.Name()); strings.HasSuffix(logicalType, ".Decimal") {
		return decimalText(value, schema.Member("parameters").Member("scale"))
	}
	return nil, false
}

// IsDecimal reports whether the schema calls a column a decimal, of a fixed scale or not.
func (s Schema) IsDecimal(name string) bool {
	_, logicalType := s.column(name)
	return strings.HasSuffix(logicalType, "Decimal")
}

// Instant returns the time in a member that the schema calls a date or a timestamp. A local time is given as if it were in UTC.
func (s Schema) Instant(member document.Value) (t time.Time, local, ok bool) {
	value := document.Unwrap(member)
	_, logicalType := s.column(member.Name())
	timestamp, isTimestamp := logical.TimestampNamed(logicalType)
	if !isTimestamp || value.Kind() != document.Number {
		return t, false, false
	}
	count, err := strconv.ParseInt(string(value.Text()), 10, 64)
	return timestamp.Time(count).UTC(), timestamp.IsLocal(), err == nil
}

func findSchema(schema document.Value, column string) document.Value {
	for member := range schema.Member("fields").All() {
		if string(member.Member("field").Text()) == column {
			return member
		}
		if inner := findSchema(member, column); inner.Exists() {
			return inner
		}
	}
	return document.Value{}
}

// decimalText reads a decimal as Kafka Connect writes it: the bytes of a whole number, in JSON as base64.
func decimalText(unscaled, scale document.Value) (digits []byte, ok bool) {
	places, err := strconv.Atoi(string(document.Unwrap(scale).Text()))
	data := unscaled.Text()
	if err == nil && unscaled.Kind() != document.Bytes {
		data, err = base64.StdEncoding.AppendDecode(nil, data)
	}
	if err != nil || unscaled.Kind() == document.Number {
		return nil, false
	}
	return document.AppendDecimal(nil, data, places)
}

// IsPlaceholder reports whether text is what Debezium writes in place of a large value that did not change.
func IsPlaceholder(text []byte) bool {
	switch string(text) {
	case "__debezium_unavailable_value", "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==":
		return true
	}
	return false
}
