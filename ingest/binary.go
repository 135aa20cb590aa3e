package ingest

import (
	"bytes"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
)

// binaryFault names a message that is not text.
func binaryFault(message []byte) *Fault {
	const advice = ": have the producer send JSON or CSV lines in UTF-8, or use a schema registry's serializer"
	switch {
	case len(message) >= 5 && message[0] == 0:
		return faultf("the message is Avro, Protobuf or JSON Schema in a schema registry's wire format: " +
			"send it over Kafka, and set schema_registry")
	case bytes.HasPrefix(message, []byte("Obj\x01")) || bytes.HasPrefix(message, []byte{0xC3, 1}):
		return faultf("the message is Avro" + advice)
	case isProtobuf(message):
		return faultf("the message looks like Protobuf" + advice)
	case bytes.ContainsFunc(message, isControl):
		return faultf("the message is binary, perhaps Avro or Protobuf" + advice)
	case !utf8.Valid(message):
		return faultf("the message is not UTF-8 text" + advice)
	}
	return nil
}

func isControl(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }

// isProtobuf reports whether the message is a run of Protobuf fields, and not plain text.
func isProtobuf(message []byte) bool {
	if !bytes.ContainsFunc(message, isControl) {
		return false
	}
	for len(message) > 0 {
		_, _, n := protowire.ConsumeField(message)
		if n < 0 {
			return false
		}
		message = message[n:]
	}
	return true
}

// foreignFormats are the files that are not text, by their first bytes.
var foreignFormats = []struct{ magic, name string }{
	{magic: "PK\x03\x04", name: "a zip archive or an Excel workbook"},
	{magic: "\xD0\xCF\x11\xE0", name: "an Excel workbook"},
	{magic: "PAR1\x15", name: "Parquet"},
	{magic: "Obj\x01", name: "Avro"},
	{magic: "SQLite format 3", name: "an SQLite database"},
	{magic: "\x28\xB5\x2F\xFD", name: "compressed with zstd"},
	{magic: "\xFD7zXZ", name: "compressed with xz"},
	{magic: "BZh91AY", name: "compressed with bzip2"},
}

// foreignFormat names the format of a file that is not text, or returns "".
func foreignFormat(head []byte) string {
	for _, format := range foreignFormats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return format.name
		}
	}
	return ""
}
