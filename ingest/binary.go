package ingest

import (
	"bytes"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
)

// binaryFault names a message that is not text.
func binaryFault(message []byte) *Fault {
	const advice = ": fancl reads JSON and CSV lines in UTF-8, so have the producer send those"
	switch {
	case len(message) >= 5 && message[0] == 0:
		return faultf("the message is Avro, Protobuf or JSON Schema in a schema registry's wire format" + advice)
	case bytes.HasPrefix(message, []byte("Obj\x01")) || bytes.HasPrefix(message, []byte{0xC3, 1}):
		return faultf("the message is Avro" + advice)
	case isProtobuf(message):
		return faultf("the message looks like Protobuf" + advice)
	case bytes.ContainsFunc(message, isBinary):
		return faultf("the message is binary, perhaps Avro or Protobuf" + advice)
	case !utf8.Valid(message):
		return faultf("the message is not UTF-8 text" + advice)
	}
	return nil
}

func isBinary(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }

// isProtobuf reports whether the message is a run of Protobuf fields, and not plain text.
func isProtobuf(message []byte) bool {
	if !bytes.ContainsFunc(message, isBinary) {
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

// foreignFile names the format of a file that is not text, or returns "".
func foreignFile(head []byte) string {
	for _, format := range [][2]string{
		{"PK\x03\x04", "a zip archive or an Excel workbook"}, {"\xD0\xCF\x11\xE0", "an Excel workbook"},
		{"PAR1\x15", "Parquet"}, {"Obj\x01", "Avro"}, {"SQLite format 3", "an SQLite database"},
		{"\x28\xB5\x2F\xFD", "compressed with zstd"}, {"\xFD7zXZ", "compressed with xz"}, {"BZh91AY", "compressed with bzip2"},
	} {
		if bytes.HasPrefix(head, []byte(format[0])) {
			return format[1]
		}
	}
	return ""
}
