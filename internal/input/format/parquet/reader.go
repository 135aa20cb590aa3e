// Package parquet streams the rows of a Parquet file as documents, holding a page of each column that is read.
//
// github.com/parquet-go/parquet-go reads the footer and decodes pages. This package gives
// values their logical types, and puts nested rows together again from their columns.
// It reads only the io.ReaderAt that it is given.
package parquet

import (
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"

	"fancl/internal/input/document"
)

// Magic starts every Parquet file.
const Magic = "PAR1"

// Reader is a document.ColumnSource.
type Reader struct {
	file    *parquet.File
	root    *node
	group   int   // the next row group
	left    int64 // rows in the current one
	retired retiredPages
}

// failure carries an error up through the functions that add a row, as a panic.
type failure struct{ error }

func damaged(cause any) error {
	return fmt.Errorf("the Parquet file is cut short or damaged (%.200v): copy it again", cause)
}

// catch turns a panic into an error. The library panics on some damaged files.
func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case failure:
		*err = cause.error
	default:
		*err = damaged(cause)
	}
}

// Open reads the file's footer.
func Open(source io.ReaderAt, size int64) (r *Reader, err error) {
	defer catch(&err)
	if err := checkFooter(source, size); err != nil {
		return nil, err
	}
	file, err := parquet.OpenFile(source, size,
		parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.FileCompressionCodecs(boundedCodecs()...))
	if err != nil {
		return nil, damaged(err)
	}
	r = &Reader{file: file}
	r.root = r.compile(file.Root())
	if len(r.root.columns) == 0 {
		return nil, errors.New("the Parquet file has no columns")
	}
	return r, nil
}

// Next adds the members of the next row. After the last it returns io.EOF.
func (r *Reader) Next(out *document.Document) (err error) {
	defer catch(&err)
	r.retired.release()
	for r.left <= 0 {
		if err := r.nextGroup(); err != nil {
			return err
		}
	}
	r.left--
	for _, field := range r.root.children {
		field.add(out, field.name)
	}
	return nil
}

// Names returns the names of a row's members.
func (r *Reader) Names() (names []string) {
	for _, field := range r.root.children {
		names = append(names, field.name)
	}
	return names
}

// Omit makes the member at a place null in each row, so that its columns are never read. It is called before Next.
func (r *Reader) Omit(place int) {
	field := r.root.children[place]
	field.columns = nil
	field.shape = omitted
}

func (r *Reader) nextGroup() error {
	var columns []*column
	for _, field := range r.root.children {
		columns = append(columns, field.columns...)
	}
	for _, c := range columns {
		if r.group > 0 && c.fill() {
			return damaged("a column has more rows than its group")
		}
		r.retired.release()
	}
	groups := r.file.RowGroups()
	if r.group == len(groups) {
		return io.EOF
	}
	if err := checkGroup(r.file, &r.file.Metadata().RowGroups[r.group], columns); err != nil {
		return err
	}
	chunks := groups[r.group].ColumnChunks()
	for _, c := range columns {
		c.pages = chunks[c.source.Index()].Pages()
	}
	r.left = groups[r.group].NumRows()
	r.group++
	return nil
}
