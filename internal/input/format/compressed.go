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
	"math"

	"github.com/klauspost/compress/zstd"
)

// A file of any size streams, so the work is bounded by the compression ratio. Tables of events have a
// ratio of 3 to 50, and decompression bombs one of 1,000 or more.
const (
	maxRatio      = 300
	smallFile     = 64 << 20 // up to this size unpacked, any ratio is allowed
	maxZstdWindow = 128 << 20
)

var errRatioTooHigh = fmt.Errorf("the file is too large: it unpacks to over %d times its size, "+
	"which real events do not; if you trust it, unpack it first", maxRatio)

func exceedsRatio(packed, unpacked int64) bool { return unpacked > max(smallFile, maxRatio*packed) }

// compression is a format that holds one stream.
type compression struct {
	name     string
	magics   []string
	open     func(io.Reader) (io.ReadCloser, error)
	anyRatio bool // maxRatio applies to it only within an archive, because released versions read such a file at any ratio
}

var compressions = []compression{
	{name: "gzip", magics: []string{"\x1f\x8b"}, open: openGzip, anyRatio: true},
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
	limited := !c.anyRatio || w.archived
	if limited {
		s = stream{Reader: bufio.NewReaderSize(s, smallFile/maxRatio)}
		if c.startExceedsRatio(s) {
			return errRatioTooHigh
		}
	}
	var packed meter
	unpacked, err := c.open(io.TeeReader(s, &packed))
	if err != nil {
		return fmt.Errorf("the %s header is damaged: %w", c.name, err)
	}
	defer unpacked.Close()
	w.compressed = true
	w.notes += c.name + ", "
	if !limited {
		return w.read(newStream(unpacked))
	}
	return w.read(newStream(&ratioLimit{source: unpacked, packed: &packed}))
}

// startExceedsRatio tries the bytes in the stream's buffer, so that most such files are refused before
// any row is stored. Other errors come again when the stream is read.
func (c *compression) startExceedsRatio(s stream) bool {
	start, _ := s.Peek(s.Size())
	unpacked, err := c.open(bytes.NewReader(start))
	if err != nil {
		return false
	}
	defer unpacked.Close()
	size, _ := io.CopyN(io.Discard, unpacked, smallFile+1)
	return size > smallFile
}

// ratioLimit fails once a stream has exceeded maxRatio.
type ratioLimit struct {
	source   io.Reader
	packed   *meter
	unpacked int64
}

func (l *ratioLimit) Read(p []byte) (int, error) {
	n, err := l.source.Read(p)
	l.unpacked += int64(n)
	switch {
	case exceedsRatio(l.packed.done, l.unpacked):
		return 0, errRatioTooHigh
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return 0, fmt.Errorf("the file's zstd window is over %d MiB: unpack it first", maxZstdWindow>>20)
	}
	return n, err
}

// maxIndexBytes bounds the index of a zip archive, which takes some ten times that in memory.
// It is enough for 200,000 files.
const maxIndexBytes = 32 << 20

var errIndexTooLarge = fmt.Errorf("the zip archive lists over %d MiB of names: unpack it first", maxIndexBytes>>20)

// limitedReaderAt fails once it has read so many bytes.
type limitedReaderAt struct {
	source io.ReaderAt
	left   int64
}

func (l *limitedReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	l.left -= int64(len(p))
	if l.left < 0 {
		return 0, errIndexTooLarge
	}
	return l.source.ReadAt(p, offset)
}

func openArchive(file *io.SectionReader) (*zip.Reader, error) {
	limited := &limitedReaderAt{source: file, left: maxIndexBytes}
	archive, err := zip.NewReader(limited, file.Size())
	switch {
	case errors.Is(err, errIndexTooLarge):
		return nil, err
	case err != nil && !errors.Is(err, zip.ErrInsecurePath): // no member is written to disk by its name
		return nil, fmt.Errorf("the zip archive or workbook is cut short or damaged (%w): copy it again", err)
	}
	limited.left = math.MaxInt64 // the members stream
	return archive, checkArchive(archive, file.Size())
}

// checkArchive refuses what cannot be read. It trusts the sizes in the index, because archive/zip
// fails a member that is longer than the index says.
func checkArchive(archive *zip.Reader, size int64) error {
	const encrypted = 1
	var total int64
	for _, file := range archive.File {
		total += int64(min(file.UncompressedSize64, 1<<60))
		switch {
		case exceedsRatio(size, total):
			return errRatioTooHigh
		case file.Flags&encrypted != 0:
			return errors.New("the zip archive has a password: unpack it first")
		case file.Method != zip.Store && file.Method != zip.Deflate:
			return errors.New("the zip archive is compressed with another method than deflate: unpack it first")
		}
	}
	return nil
}
