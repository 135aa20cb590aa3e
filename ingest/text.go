package ingest

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var byteOrderMark = []byte("\ufeff")

// ErrTooLarge means that the input, once unpacked, is over the Reader's limit.
var ErrTooLarge = errors.New("the input is too large")

// window is a sliding view of the input, unpacked and in UTF-8.
type window struct {
	source io.Reader
	data   []byte // unread
	buffer []byte
	err    error // of source, once it has ended
	notes  string

	// Text with no mark of its encoding is UTF-8 or Windows-1252. Its first byte beyond ASCII tells.
	unmarked, western bool
	beyondASCII       bool // such a byte has been read
}

type limited struct {
	io.Reader
	left int64
}

func (l *limited) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	if l.left -= int64(n); l.left < 0 {
		return 0, ErrTooLarge
	}
	return n, err
}

func openWindow(source io.Reader, encodingName string, limit int64) (*window, error) {
	w := &window{}
	input := bufio.NewReaderSize(&limited{source, limit}, 64)
	head, err := input.Peek(16)
	if bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		unpacked, gzipErr := gzip.NewReader(input)
		if gzipErr != nil {
			return nil, fmt.Errorf("the gzip header is damaged: %w", gzipErr)
		}
		input, w.notes = bufio.NewReaderSize(&limited{unpacked, limit}, 64), "gzip, "
		head, err = input.Peek(16)
	}
	if w.err = err; w.failure() != nil {
		return nil, w.failure()
	}
	w.err = nil
	if format := foreignFile(head); format != "" {
		return nil, fmt.Errorf("the file is %s: unpack it, or save it as CSV or JSON", format)
	}
	decoding, name := marked(head)
	if name == "" && encodingName != "" {
		if decoding, err = htmlindex.Get(encodingName); err != nil {
			return nil, fmt.Errorf("the encoding %.64q is not known: use a name such as windows-1251 or shift_jis", encodingName)
		}
		name = encodingName
	}
	if w.source, w.unmarked = input, name == ""; decoding != nil && decoding != unicode.UTF8 {
		w.source, w.notes = decoding.NewDecoder().Reader(input), w.notes+name+", "
	}
	w.fill(MaxEventBytes)
	w.data = bytes.TrimPrefix(w.data, byteOrderMark)
	if bytes.IndexByte(w.data[:min(len(w.data), 16)], 0) >= 0 {
		return nil, errors.New("the file is binary: save it as CSV or JSON")
	}
	return w, nil
}

// marked finds an encoding from a byte order mark, or from the zeros in ASCII.
func marked(head []byte) (encoding.Encoding, string) {
	has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	zeros := func(at int) bool {
		return len(head) >= 4 && head[at] == 0 && head[at+2] == 0 && head[1-at] != 0 && head[3-at] != 0
	}
	switch {
	case has("\xef\xbb\xbf"):
		return nil, "UTF-8"
	case has("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), "UTF-32"
	case has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "UTF-32"
	case has("\xff\xfe") || zeros(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16"
	case has("\xfe\xff") || zeros(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16"
	}
	return nil, ""
}

// fill reads on until the window holds more than n bytes, or the input ends.
func (w *window) fill(n int) {
	for len(w.data) <= n && w.err == nil {
		if len(w.data) == cap(w.data) {
			// The buffer starts small, as most uploads are one event.
			if len(w.buffer) < 3*n {
				w.buffer = make([]byte, min(3*n, max(2048, 8*len(w.buffer))))
			}
			w.data = w.buffer[:copy(w.buffer, w.data)]
		}
		var read int
		read, w.err = w.source.Read(w.data[len(w.data):cap(w.data)])
		w.data = w.data[:len(w.data)+read]
		w.beyondASCII = w.beyondASCII || !isASCII(w.data[len(w.data)-read:])
	}
}

// failure is why the input ended early, or nil.
func (w *window) failure() error {
	switch {
	case w.err == nil || w.err == io.EOF: //nolint:errorlint // a failed request may wrap an EOF
		return nil
	case errors.Is(w.err, io.ErrUnexpectedEOF) || errors.Is(w.err, gzip.ErrChecksum):
		return fmt.Errorf("the file is cut short or damaged: %w", w.err)
	}
	return w.err
}

// Western text has few accents in a row, and other scripts little else.
var otherScript = regexp.MustCompile(`[^\x00-\x7f]{4}`)

func isASCII(b []byte) bool {
	var bits uint64
	for ; len(b) >= 8; b = b[8:] {
		bits |= binary.LittleEndian.Uint64(b)
	}
	for _, c := range b {
		bits |= uint64(c)
	}
	return bits&0x8080808080808080 == 0
}

// decoded returns a record in UTF-8.
func (w *window) decoded(record []byte) ([]byte, *Fault) {
	if !w.beyondASCII || isASCII(record) {
		return record, nil
	}
	valid := utf8.Valid(record)
	if !valid && !w.western && !isASCII(bytes.ToValidUTF8(record, nil)) && !otherScript.Match(record) {
		return nil, faultf("the line is UTF-8 but for a stray byte: remove it, or name another encoding with --encoding (encoding)")
	}
	if w.unmarked {
		if w.unmarked, w.western = false, !valid; w.western {
			w.notes += "Windows-1252, "
		}
	}
	switch {
	case valid:
		return record, nil
	case !w.western:
		return nil, faultf("the line is not UTF-8, as others are: save the whole file as UTF-8")
	}
	record, _ = charmap.Windows1252.NewDecoder().Bytes(record) // every byte has a character
	if otherScript.Match(record) || bytes.ContainsRune(record, utf8.RuneError) {
		return nil, &Fault{Reason: "the text is neither UTF-8 nor Western European: save it as UTF-8, or name its encoding with --encoding (encoding)", fatal: true}
	}
	return record, nil
}
