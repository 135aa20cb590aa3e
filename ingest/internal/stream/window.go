// Package stream turns a file or an upload into UTF-8 text, in bounded memory. It unpacks gzip and decodes other
// encodings, and names the formats that are not text. It knows nothing of events.
package stream

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/internal/support/swar"
)

// MaxEventBytes is the longest that a message, a line or a JSON value may be.
const MaxEventBytes = 1 << 20

// FaultTooLong is the fault of an event over MaxEventBytes.
var FaultTooLong = reject.Faultf("the event is longer than %d MiB: leave out what fancl does not read", MaxEventBytes>>20)

// ErrTooLarge means that the input, once unpacked, is over its limit.
var ErrTooLarge = errors.New("the input is too large")

// ErrNoRows means that the input is empty, or has only a header.
var ErrNoRows = errors.New("there are no rows: send events as JSON or as delimited text")

// Window is a sliding view of the input, unpacked and in UTF-8.
type Window struct {
	source io.Reader
	Data   []byte // the part of buffer that is not consumed yet
	buffer []byte
	err    error  // of source, once it has ended
	Line   int    // the number of the line on which Data starts
	Notes  string // the compression and the encoding, for the report

	charset     charset
	BeyondASCII bool // such a byte has been read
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

// Open unpacks and decodes source, and reads the first megabyte.
func Open(source io.Reader, encodingName string, limit int64) (*Window, error) {
	w := &Window{Line: 1}
	head, err := w.open(source, limit)
	if bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		unpacked, gzipErr := gzip.NewReader(w.source)
		if gzipErr != nil {
			return nil, fmt.Errorf("the gzip header is damaged: %w", gzipErr)
		}
		w.Notes = "gzip, "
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
	w.Fill()
	w.Data = bytes.TrimPrefix(w.Data, ByteOrderMark)
	if bytes.IndexByte(w.Data[:min(len(w.Data), headBytes)], 0) >= 0 {
		return nil, errors.New("the file is binary: save it as CSV or JSON")
	}
	return w, w.Failure()
}

// open makes source the window's, and returns its first bytes without consuming them.
func (w *Window) open(source io.Reader, limit int64) (head []byte, err error) {
	buffered := bufio.NewReaderSize(&limitedReader{source: source, left: limit}, 64)
	w.source = buffered
	head, err = buffered.Peek(headBytes)
	return head, readFailure(err)
}

// Fill reads on until the window holds more than the longest event, or the input ends.
func (w *Window) Fill() {
	for len(w.Data) <= MaxEventBytes && w.err == nil {
		if len(w.Data) == cap(w.Data) {
			w.makeRoom()
		}
		free := w.Data[len(w.Data):cap(w.Data)]
		var n int
		n, w.err = w.source.Read(free)
		w.Data = w.Data[:len(w.Data)+n]
		w.BeyondASCII = w.BeyondASCII || !swar.IsASCII(free[:n])
	}
}

// makeRoom moves the data to the start of the buffer. That starts small, as most uploads are one event.
func (w *Window) makeRoom() {
	const smallest, largest = 2048, 3 * MaxEventBytes
	if len(w.buffer) < largest {
		w.buffer = make([]byte, min(largest, max(smallest, 8*len(w.buffer))))
	}
	n := copy(w.buffer, w.Data)
	w.Data = w.buffer[:n]
}

// Skip consumes n bytes.
func (w *Window) Skip(n int) {
	w.Line += scan.CountLines(w.Data[:n])
	w.Data = w.Data[n:]
}

// SkipLine consumes the rest of a line, however long.
func (w *Window) SkipLine() {
	const longestLineEnd = len("\r\r\n")
	for {
		end, next := scan.LineEnd(w.Data)
		if end+longestLineEnd <= len(w.Data) || w.err != nil {
			w.Skip(next)
			return
		}
		w.Data = w.Data[end:]
		w.Fill()
	}
}

// Failure is why the input ended early, or nil.
func (w *Window) Failure() error {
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

// CutOff ends the input after the last whole row that is in memory, so that a caller can read ahead in a copy of the window.
func (w *Window) CutOff() {
	if w.err == nil {
		w.Data = w.Data[:bytes.LastIndexAny(w.Data, "\n\r}")+1]
	}
	w.err = io.EOF
}
