package ingest

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode/utf8"

	"fancl/internal/support/swar"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var byteOrderMark = []byte("\ufeff")

// charset is the encoding of a window's data. Text with no mark of its encoding
// is UTF-8 or Windows-1252, and its first row beyond ASCII tells which.
type charset int

const (
	charsetUnknown charset = iota
	charsetUTF8
	charsetWindows1252
)

// setEncoding decodes the source if its head shows an encoding, or else if one is given.
func (w *window) setEncoding(head []byte, given string) error {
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
		w.notes += name + ", "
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

// otherScript matches text that is not Western, which has few accents in a row.
var otherScript = regexp.MustCompile(`[^\x00-\x7f]{4}`)

// toUTF8 returns a row in UTF-8.
func (w *window) toUTF8(row []byte) ([]byte, *Fault) {
	if !w.beyondASCII || swar.IsASCII(row) {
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
		return nil, faultf("the line is UTF-8 but for a stray byte: " +
			"remove it, or name another encoding with --encoding (encoding)")
	case w.charset == charsetUTF8:
		return nil, faultf("the line is not UTF-8, as others are: save the whole file as UTF-8")
	default:
		w.charset = charsetWindows1252
		w.notes += "Windows-1252, "
	}
	row, _ = charmap.Windows1252.NewDecoder().Bytes(row) // every byte has a character
	if otherScript.Match(row) || bytes.ContainsRune(row, utf8.RuneError) {
		return nil, fatalFault("the text is neither UTF-8 nor Western European: " +
			"save it as UTF-8, or name its encoding with --encoding (encoding)")
	}
	return row, nil
}
