package ingest

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"fancl/internal/support/swar"
)

// ErrTooLarge means that the input, once unpacked, is over the Reader's limit.
var ErrTooLarge = errors.New("the input is too large")

// window is a sliding view of the input, unpacked and in UTF-8.
type window struct {
	source io.Reader
	data   []byte // the part of buffer that is not consumed yet
	buffer []byte
	err    error  // of source, once it has ended
	line   int    // the number of the line on which data starts
	notes  string // the compression and the encoding, for the report

	charset     charset
	beyondASCII bool // such a byte has been read
}

// limitedReader fails where io.LimitedReader would end in silence.
type limitedReader struct {
	source io.Reader
	left   int64
}

func (l *limitedReader) Read(p []byte) (int, error) {
	n, err := l.source.Read(p)
	l.left -= int64(n)
	if l.left < 0 {
		return 0, ErrTooLarge
	}
	return n, err
}

// headBytes are enough to tell a file's compression, format and encoding.
const headBytes = 16

// openWindow unpacks and decodes source, and reads the first megabyte.
func openWindow(source io.Reader, encodingName string, limit int64) (*window, error) {
	w := &window{line: 1}
	head, err := w.open(source, limit)
	if bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		unpacked, gzipErr := gzip.NewReader(w.source)
		if gzipErr != nil {
			return nil, fmt.Errorf("the gzip header is damaged: %w", gzipErr)
		}
		w.notes = "gzip, "
		head, err = w.open(unpacked, limit)
	}
	if err != nil {
		return nil, err
	}
	if format := foreignFormat(head); format != "" {
		return nil, fmt.Errorf("the file is %s: unpack it, or save it as CSV or JSON; "+
			"fancl import also reads Parquet, Avro, xlsx, zip, zstd and bzip2", format)
	}
	if err := w.setEncoding(head, encodingName); err != nil {
		return nil, err
	}
	w.fill()
	w.data = bytes.TrimPrefix(w.data, byteOrderMark)
	if bytes.IndexByte(w.data[:min(len(w.data), headBytes)], 0) >= 0 {
		return nil, errors.New("the file is binary: save it as CSV or JSON")
	}
	return w, w.failure()
}

// open makes source the window's, and returns its first bytes without consuming them.
func (w *window) open(source io.Reader, limit int64) (head []byte, err error) {
	buffered := bufio.NewReaderSize(&limitedReader{source: source, left: limit}, 64)
	w.source = buffered
	head, err = buffered.Peek(headBytes)
	return head, readFailure(err)
}

// fill reads on until the window holds more than the longest event, or the input ends.
func (w *window) fill() {
	for len(w.data) <= MaxEventBytes && w.err == nil {
		if len(w.data) == cap(w.data) {
			w.makeRoom()
		}
		free := w.data[len(w.data):cap(w.data)]
		var n int
		n, w.err = w.source.Read(free)
		w.data = w.data[:len(w.data)+n]
		w.beyondASCII = w.beyondASCII || !swar.IsASCII(free[:n])
	}
}

// makeRoom moves the data to the start of the buffer. That starts small, as most uploads are one event.
func (w *window) makeRoom() {
	const smallest, largest = 2048, 3 * MaxEventBytes
	if len(w.buffer) < largest {
		w.buffer = make([]byte, min(largest, max(smallest, 8*len(w.buffer))))
	}
	n := copy(w.buffer, w.data)
	w.data = w.buffer[:n]
}

// skip consumes n bytes.
func (w *window) skip(n int) {
	w.line += countLines(w.data[:n])
	w.data = w.data[n:]
}

// skipLine consumes the rest of a line, however long.
func (w *window) skipLine() {
	const longestLineEnd = len("\r\r\n")
	for {
		end, next := lineEnd(w.data)
		if end+longestLineEnd <= len(w.data) || w.err != nil {
			w.skip(next)
			return
		}
		w.data = w.data[end:]
		w.fill()
	}
}

// failure is why the input ended early, or nil.
func (w *window) failure() error {
	if w.err == nil {
		return nil
	}
	return readFailure(w.err)
}

func readFailure(err error) error {
	switch {
	case err == nil || err == io.EOF: //nolint:errorlint // a failed request may wrap an EOF
		return nil
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, gzip.ErrChecksum):
		return fmt.Errorf("the file is cut short or damaged: %w", err)
	}
	return err
}
