// Package format opens whatever fancl import is given: a text file, Parquet, an Avro container, a
// workbook, any of these compressed, or a folder or a zip archive of them. A file is known by its
// first bytes, never by its name. docs/formats.md describes them.
//
// It reads the disk, and may write one temporary file. Its subpackages decode one format each.
// Package ingest makes events of the text or the records that it finds.
package format

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"fancl/ingest"
	"fancl/internal/input/document"
	"fancl/internal/input/format/avro"
	"fancl/internal/input/format/parquet"
	"fancl/internal/input/format/xlsx"
)

// Options say how to read an input.
type Options struct {
	Events ingest.Options
	Member string // a pattern that picks files of a folder or an archive
	Sheet  string // the name of a workbook's sheet

	// Progress, if set, is told how many bytes of the input have been read, and of how many, or -1.
	Progress func(done, total int64)
}

// Part is one table of an input.
type Part struct {
	*ingest.Reader
	Name  string // within its folder or archive; empty for a file
	Notes string // what was unpacked and chosen to reach it, to stand before the Reader's Format
}

// Read calls visit for each part of the file or folder at path; "-" is standard input.
// A part lasts until visit returns, which may be with [ingest.ErrNoRows].
func Read(path string, options Options, visit func(Part) error) error {
	w := walker{options: options, visit: visit, meter: &meter{report: options.Progress, total: -1}}
	file := os.Stdin
	if path != "-" {
		var err error
		file, err = os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if path != "-" {
		w.table = tableAbove(path)
	}
	if info.IsDir() {
		return w.readFolder(os.DirFS(path))
	}
	w.warnOfTable()
	w.table = table{} // a log says nothing of what a file holds
	if info.Mode().IsRegular() && info.Size() > 0 {
		w.meter.total = info.Size()
	}
	return w.readFile(file)
}

// walker opens the layers of an input, such as an archive, a compressed file in that, and its text.
// Its methods take it by value, so what one layer sets holds only for the layers within it.
type walker struct {
	options Options
	visit   func(Part) error
	meter   *meter

	table      table // that the input is a part of, if any
	name       string
	notes      string
	archived   bool // within a zip archive
	compressed bool // within a compressed stream
}

// stream is the bytes of one file.
type stream struct {
	*bufio.Reader
	random *io.SectionReader // the same bytes, if they are on disk
}

func newStream(source io.Reader) stream { return stream{Reader: bufio.NewReader(source)} }

func (s stream) startsWith(magic string) bool {
	head, _ := s.Peek(len(magic)) // an error comes again with the next read
	return string(head) == magic
}

// readFile reads a file on disk, a pipe, or a member of an archive.
func (w walker) readFile(file fs.File) error {
	if w.archived {
		return w.read(newStream(file))
	}
	s := newStream(io.TeeReader(file, w.meter))
	info, err := file.Stat()
	if err != nil {
		return err
	}
	random, seekable := file.(io.ReaderAt)
	if seekable && info.Mode().IsRegular() {
		s.random = io.NewSectionReader(meteredReaderAt{random, w.meter}, 0, info.Size())
	}
	return w.read(s)
}

func (w walker) read(s stream) error {
	codec := compressionOf(s)
	switch {
	case codec != nil && !w.compressed:
		return w.readCompressed(s, codec)
	case s.startsWith(parquet.Magic+"\x15") || s.startsWith(parquet.Magic+"\x00"):
		return withRandomAccess(s, w.readParquet)
	case s.startsWith("PK\x03\x04"):
		return withRandomAccess(s, w.readZip)
	case s.startsWith(avro.Magic):
		container, err := avro.OpenContainer(s)
		if err != nil {
			return err
		}
		return w.readRecords(container, "Avro")
	}
	return w.readText(s)
}

// withRandomAccess serves the formats whose index is at their end. It copies a stream to a temporary file.
func withRandomAccess(s stream, read func(*io.SectionReader) error) error {
	if s.random != nil {
		return read(s.random)
	}
	file, err := os.CreateTemp("", "fancl-import-")
	if err != nil {
		return fmt.Errorf("this format needs a temporary file, unless it is read from a plain one: %w", err)
	}
	defer file.Close()
	if err := os.Remove(file.Name()); err != nil { // now, so that no kind of exit leaves it behind
		return err
	}
	size, err := io.Copy(file, s)
	if err != nil {
		return err
	}
	return read(io.NewSectionReader(file, 0, size))
}

func (w walker) readText(source io.Reader) error {
	reader, err := ingest.NewReader(source, w.options.Events, 0)
	if err != nil {
		return err
	}
	return w.visit(Part{Reader: reader, Name: w.name, Notes: w.notes})
}

func (w walker) readRecords(source document.Source, format string) error {
	reader, err := ingest.NewRecordReader(source, format, w.options.Events)
	if err != nil {
		return err
	}
	return w.visit(Part{Reader: reader, Name: w.name, Notes: w.notes})
}

func (w walker) readParquet(file *io.SectionReader) error {
	rows, err := parquet.Open(file, file.Size())
	if err != nil {
		return err
	}
	return w.readRecords(rows, "Parquet")
}

func (w walker) readZip(file *io.SectionReader) error {
	archive, err := openArchive(file)
	if err != nil {
		return err
	}
	if _, err := fs.Stat(archive, xlsx.WorkbookPath); err == nil {
		return w.readWorkbook(archive)
	}
	if w.archived {
		return errors.New("a zip archive within another is not read: unpack the outer one")
	}
	w.archived = true
	w.compressed = false
	w.notes += "zip, "
	return w.readFolder(archive)
}
