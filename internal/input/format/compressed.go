package format

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

// A file of any size streams, so what bounds the work is how far it may grow. Tables of events grow
// 3 to 50 times, and a file that is made to exhaust its reader 1,000 times or more.
const (
	maxGrowth     = 300
	smallFile     = 64 << 20 // may grow by any factor
	maxZstdWindow = 128 << 20
)

var errGrowsTooMuch = fmt.Errorf("the file is too large: it unpacks to over %d times its size, "+
	"which real events do not; if you trust it, unpack it first", maxGrowth)

func growsTooMuch(packed, unpacked int64) bool { return unpacked > max(smallFile, maxGrowth*packed) }

// compression is a format that holds one stream.
type compression struct {
	name      string
	magics    []string
	open      func(io.Reader) (io.ReadCloser, error)
	anyGrowth bool // unless it is within an archive; the first release had no limit on it
}

var compressions = []compression{
	{name: "gzip", magics: []string{"\x1f\x8b"}, open: openGzip, anyGrowth: true},
	{name: "zstd", magics: []string{"\x28\xB5\x2F\xFD", "\x50\x2A\x4D\x18"}, open: openZstd}, // pzstd writes the second
	{name: "bzip2", magics: []string{"BZh91AY&SY"}, open: openBzip2},
}

func compressionOf(s stream) *compression {
	for i, c := range compressions {
		for _, magic := range c.magics {
			if s.startsWith(magic) {
				return &compressions[i]
			}
		}
	}
	return nil
}

func openGzip(source io.Reader) (io.ReadCloser, error) { return gzip.NewReader(source) }

func openBzip2(source io.Reader) (io.ReadCloser, error) {
	return io.NopCloser(bzip2.NewReader(source)), nil
}

func openZstd(source io.Reader) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(source, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
	if err != nil {
		return nil, err
	}
	return decoder.IOReadCloser(), nil
}

func (w walker) readCompressed(s stream, c *compression) error {
	limited := !c.anyGrowth || w.archived
	if limited {
		s = stream{Reader: bufio.NewReaderSize(s, smallFile/maxGrowth)}
		if c.startGrowsTooMuch(s) {
			return errGrowsTooMuch
		}
	}
	var packed meter
	unpacked, err := c.open(packed.reader(s))
	if err != nil {
		return fmt.Errorf("the %s header is damaged: %w", c.name, err)
	}
	defer unpacked.Close()
	w.unpacked = true
	w.notes += c.name + ", "
	if !limited {
		return w.read(newStream(unpacked))
	}
	return w.read(newStream(&growthLimit{source: unpacked, packed: &packed}))
}

// startGrowsTooMuch tries the bytes in the stream's buffer, so that most such files are refused before
// any row is stored. Other errors come again when the stream is read.
func (c *compression) startGrowsTooMuch(s stream) bool {
	start, _ := s.Peek(s.Size())
	unpacked, err := c.open(bytes.NewReader(start))
	if err != nil {
		return false
	}
	defer unpacked.Close()
	size, _ := io.CopyN(io.Discard, unpacked, smallFile+1)
	return size > smallFile
}

// growthLimit fails once a stream has grown too much.
type growthLimit struct {
	source   io.Reader
	packed   *meter
	unpacked int64
}

func (g *growthLimit) Read(p []byte) (int, error) {
	n, err := g.source.Read(p)
	g.unpacked += int64(n)
	switch {
	case growsTooMuch(g.packed.done, g.unpacked):
		return 0, errGrowsTooMuch
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return 0, fmt.Errorf("the file's zstd window is over %d MiB: unpack it first", maxZstdWindow>>20)
	}
	return n, err
}

// checkArchive goes by the archive's index. archive/zip fails a member that outgrows its entry there.
func checkArchive(archive *zip.Reader, size int64) error {
	const encrypted = 1
	var total int64
	for _, file := range archive.File {
		total += int64(min(file.UncompressedSize64, 1<<60))
		switch {
		case growsTooMuch(size, total):
			return errGrowsTooMuch
		case file.Flags&encrypted != 0:
			return errors.New("the zip archive has a password: unpack it first")
		case file.Method != zip.Store && file.Method != zip.Deflate:
			return errors.New("the zip archive is compressed with another method than deflate: unpack it first")
		}
	}
	return nil
}
