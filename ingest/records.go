package ingest

import (
	"errors"
	"fmt"
	"io"

	"fancl/internal/document"
)

// NewRecordReader reads the decoded rows of a binary file, such as Parquet. Its
// name for the report is format. A row's number stands for its line.
func NewRecordReader(source document.Source, format string, options Options) (*Reader, error) {
	parser, err := NewParser(options)
	if err != nil {
		return nil, err
	}
	return &Reader{parser: parser, records: source, recordFormat: format}, nil
}

// readRecords adds at most so many decoded rows.
func (r *Reader) readRecords(rows *Rows, most int, fallback int64) error {
	p := r.parser
	for len(rows.Events)+len(rows.Rejected) < most {
		p.document.Reset()
		err := r.records.Next(&p.document)
		if errors.Is(err, io.EOF) {
			return r.end()
		}
		if err != nil {
			return fmt.Errorf("after row %d: %w", r.rows, err)
		}
		if err := r.count(rows, r.rows+1, p.parseDocument(&rows.Batch, fallback)); err != nil {
			return err
		}
	}
	return nil
}
