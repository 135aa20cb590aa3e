package stream

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"google.golang.org/protobuf/encoding/protowire"

	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/internal/input/format/framing"
	"fancl/internal/support/swar"
)

// ByteOrderMark is the mark in UTF-8.
var ByteOrderMark = []byte("\ufeff")

// charset is the encoding of a window's data. Text with no mark of its encoding
// is UTF-8 or Windows-1252, and its first row beyond ASCII tells which.
type charset int

const (
	charsetUnknown charset = iota
	charsetUTF8
	charsetWindows1252
)

// setEncoding decodes the source if its head shows an encoding, or else if one is given.
func (w *Window) setEncoding(head []byte, given string) error {
	decoding, name := detectEncoding(head)
	if name == "" && given == "" {
		return nil
	}
	if name == "" {
		var err error
		decoding, err = htmlindex.Get(given)
		if err != nil {
			return fmt.Errorf("the encoding %.64q is not known: use a name such as windows-1251 or shift_jis", given)
		}
		name = given
	}
	w.charset = charsetUTF8
	if decoding != unicode.UTF8 {
		w.source = decoding.NewDecoder().Reader(w.source)
		w.Notes += name + ", "
	}
	return nil
}

// detectEncoding goes by a byte order mark, or by the zeros that ASCII has in UTF-16.
func detectEncoding(head []byte) (encoding.Encoding, string) {
	has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	zerosFrom := func(at int) bool {
		return len(head) >= 4 && head[at] == 0 && head[at+2] == 0 && head[1-at] != 0 && head[3-at] != 0
	}
	switch {
	case has("\xef\xbb\xbf"):
		return unicode.UTF8, "UTF-8"
	case has("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), "UTF-32"
	case has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "UTF-32"
	case has("\xff\xfe") || zerosFrom(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16"
	case has("\xfe\xff") || zerosFrom(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16"
	}
	return nil, ""
}

// otherScript matches four characters beyond ASCII in a row, which Western European text hardly ever has.
var otherScript = regexp.MustCompile(`[^\x00-\x7f]{4}`)

// ToUTF8 returns a row in UTF-8.
func (w *Window) ToUTF8(row []byte) ([]byte, *reject.Fault) {
	if !w.BeyondASCII || swar.IsASCII(row) {
		return row, nil
	}
	if utf8.Valid(row) {
		if w.charset == charsetUnknown {
			w.charset = charsetUTF8
		}
		return row, nil
	}
	partlyUTF8 := !swar.IsASCII(bytes.ToValidUTF8(row, nil)) && !otherScript.Match(row)
	switch {
	case w.charset == charsetWindows1252:
	case partlyUTF8:
		return nil, reject.Faultf("the line is UTF-8 but for a stray byte: " +
			"remove it, or name another encoding with --encoding (encoding)")
	case w.charset == charsetUTF8:
		return nil, reject.Faultf("the line is not UTF-8, as others are: save the whole file as UTF-8")
	default:
		w.charset = charsetWindows1252
		w.Notes += "Windows-1252, "
	}
	row = FromWindows1252(row)
	if otherScript.Match(row) || bytes.ContainsRune(row, utf8.RuneError) {
		return nil, reject.Fatal("the text is neither UTF-8 nor Western European: " +
			"save it as UTF-8, or name its encoding with --encoding (encoding)")
	}
	return row, nil
}

// BinaryFault returns a fault that names the format of a message that is not text, or nil for text.
func BinaryFault(message []byte) *reject.Fault {
	const advice = ": have the producer send JSON or CSV lines in UTF-8, or use a schema registry's serializer"
	if err := framing.Foreign(message); err != nil {
		return &reject.Fault{Reason: err.Error()}
	}
	switch {
	case len(message) >= 5 && message[0] == 0:
		return reject.Faultf("the message is Avro, Protobuf or JSON Schema in a schema registry's wire format: " +
			"send it over Kafka, and set schema_registry")
	case bytes.HasPrefix(message, []byte("Obj\x01")) || bytes.HasPrefix(message, []byte{0xC3, 1}):
		return reject.Faultf("the message is Avro" + advice)
	case isProtobuf(message):
		return reject.Faultf("the message looks like Protobuf" + advice)
	case bytes.ContainsFunc(message, scan.IsControl):
		return reject.Faultf("the message is binary, perhaps Avro or Protobuf" + advice)
	case !utf8.Valid(message):
		return reject.Faultf("the message is not UTF-8 text" + advice)
	}
	return nil
}

// isProtobuf reports whether the message is a run of Protobuf fields, and not plain text.
func isProtobuf(message []byte) bool {
	if !bytes.ContainsFunc(message, scan.IsControl) {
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

// FromWindows1252 returns text in that encoding as UTF-8.
func FromWindows1252(text []byte) []byte {
	text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a character
	return text
}
