package protobuf

import (
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"fancl/internal/input/format/logical"
)

const (
	googleHeader     = `syntax = "proto3"; package google.protobuf;`
	confluentDecimal = `syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; int32 scale = 3; }`
)

// knownFiles declares the types that stand for one value. A registry need not hold their files,
// and the functions below rely on the order of these fields.
var knownFiles = map[string]string{
	"google/protobuf/timestamp.proto": googleHeader + `message Timestamp { int64 seconds = 1; int32 nanos = 2; }`,
	"google/protobuf/wrappers.proto": googleHeader + `
		message DoubleValue { double value = 1; }
		message FloatValue { float value = 1; }
		message Int64Value { int64 value = 1; }
		message UInt64Value { uint64 value = 1; }
		message Int32Value { int32 value = 1; }
		message UInt32Value { uint32 value = 1; }
		message BoolValue { bool value = 1; }
		message StringValue { string value = 1; }
		message BytesValue { bytes value = 1; }`,
	"google/protobuf/struct.proto": googleHeader + `
		message Struct { map<string, Value> fields = 1; }
		message ListValue { repeated Value values = 1; }
		message Value {
			oneof kind { double number = 2; string text = 3; bool truth = 4; Struct object = 5; ListValue list = 6; }
		}`,
	"google/type/date.proto": `syntax = "proto3"; package google.type;
		message Date { int32 year = 1; int32 month = 2; int32 day = 3; }`,
	"google/type/timeofday.proto": `syntax = "proto3"; package google.type;
		message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }`,
	"google/type/decimal.proto":     `syntax = "proto3"; package google.type; message Decimal { string value = 1; }`,
	"confluent/type/decimal.proto":  confluentDecimal,
	"confluent/types/decimal.proto": confluentDecimal, // the path in Confluent's Python client
}

// knownType returns how to add a type of knownFiles.
func knownType(name protoreflect.FullName) func(*Decoder, string, *message, []value) {
	switch name {
	case "google.protobuf.Timestamp":
		return addTimestamp
	case "google.type.Date":
		return addDate
	case "google.type.TimeOfDay":
		return addTimeOfDay
	case "confluent.type.Decimal":
		return addDecimal
	case "google.protobuf.Value":
		return addOneof
	}
	return addWrapped // each of the others has one field
}

func addTimestamp(d *Decoder, name string, _ *message, values []value) {
	seconds := int64(values[0].number)
	nanos := int64(int32(values[1].number))
	if seconds == 0 && nanos == 0 {
		d.out.AddNull(name)
		return
	}
	d.out.AddTime(name, time.Unix(seconds, nanos))
}

func addDate(d *Decoder, name string, _ *message, values []value) {
	year := int(int32(values[0].number))
	month := time.Month(int32(values[1].number))
	day := int(int32(values[2].number))
	if year == 0 {
		d.out.AddNull(name)
		return
	}
	d.out.AddLocalTime(name, time.Date(year, max(month, 1), max(day, 1), 0, 0, 0, 0, time.UTC))
}

func addTimeOfDay(d *Decoder, name string, _ *message, values []value) {
	var nanos int64
	for i, unit := range []time.Duration{time.Hour, time.Minute, time.Second, time.Nanosecond} {
		nanos += int64(int32(values[i].number)) * int64(unit)
	}
	logical.AddTimeOfDay(d.out, name, nanos, time.Nanosecond)
}

func addDecimal(d *Decoder, name string, _ *message, values []value) {
	if len(values[0].bytes) == 0 {
		d.out.AddInt(name, 0)
		return
	}
	d.out.AddDecimal(name, values[0].bytes, int(int32(values[1].number)))
}

// addOneof adds the one field that is set.
func addOneof(d *Decoder, name string, m *message, values []value) {
	for i := range values {
		if values[i].present {
			d.addSingle(name, &m.fields[i], &values[i])
			return
		}
	}
	d.out.AddNull(name)
}

// addWrapped adds the only field. That the wrapper is there shows that even an empty one is set.
func addWrapped(d *Decoder, name string, m *message, values []value) {
	if m.fields[0].repeated {
		d.addRepeated(name, &m.fields[0], values[0].bytes)
	} else {
		d.addSingle(name, &m.fields[0], &values[0])
	}
}
