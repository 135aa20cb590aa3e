package ingest

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"fancl/internal/input/document"
)

// NewRecordReader reads the decoded rows of a binary file, such as Parquet. Its
// name for the report is format. A row's number stands for its line.
func NewRecordReader(source document.Source, format string, options Options) (*Reader, error) {
	parser, err := NewParser(options)
	if err != nil {
		return nil, err
	}
	parser.times.learnsOrder = parser.times.order == unknownOrder
	return &Reader{parser: parser, records: source, recordFormat: format}, nil
}

// readRecords adds at most so many decoded rows.
func (r *Reader) readRecords(rows *Rows, most int, fallback int64) error {
	p := r.parser
	for len(rows.Events)+len(rows.Rejected) < most {
		if err := r.readAhead(rows, most, fallback); err != nil {
			return err
		}
		if len(rows.Events)+len(rows.Rejected) >= most {
			break
		}
		p.document.Reset()
		err := r.records.Next(&p.document)
		if errors.Is(err, io.EOF) {
			return r.end()
		}
		if err != nil {
			return fmt.Errorf("after row %d: %w", r.rows, err)
		}
		if r.rows == 0 {
			r.table = newTableCursor(r.records, p.document.Root())
		}
		p.partition.addToRecord(&p.document)
		if r.rows == 0 && p.options.Columns != "" {
			if err := p.mapColumns(p.document.Root()); err != nil {
				return err
			}
		}
		fault := p.parseRecord(&rows.Batch, r.fallbackOfRow(fallback))
		if err := r.count(rows, r.rows+1, fault); err != nil {
			return err
		}
	}
	return nil
}

// mapColumns applies Options.Columns to the members of the first row, as if they were a header.
func (p *Parser) mapColumns(row document.Value) error {
	var header []string
	for member := range row.All() {
		header = append(header, member.Name())
	}
	given, found, err := givenColumns(header, p.options)
	if err != nil {
		return err
	}
	if !found {
		return errNamesNotFound
	}
	fields := map[string]string{}
	maps.Copy(fields, p.options.Fields)
	for f := range fieldCount {
		if slices.Contains(given.unread, f) || !p.options.namesColumns() && !f.isMark() {
			fields[f.String()] = "-"
		}
	}
	var attributes []string
	for place, f := range given.columns[:min(len(given.columns), len(header))] {
		switch f {
		case noField:
		case attributesField:
			attributes = append(attributes, header[place])
		default:
			fields[f.String()] = header[place]
		}
	}
	if given.othersAreAttributes {
		attributes = []string{allOthers}
	}
	if attributes != nil {
		fields[attributesField.String()] = strings.Join(attributes, "|")
	}
	return p.setFields(fields)
}
