package ingest

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"fancl/ingest/internal/delimited"
	"fancl/ingest/internal/scan"
	"fancl/internal/input/document"
)

// recordFile is a binary file, whose rows come decoded.
type recordFile struct {
	source    document.Source
	format    string
	partition *partition
	row       document.Document
}

// NewRecordReader reads the decoded rows of a binary file, such as Parquet. Its
// name for the report is format. A row's number stands for its line.
func NewRecordReader(source document.Source, format string, options Options) (*Reader, error) {
	parser, err := NewParser(options)
	if err != nil {
		return nil, err
	}
	parser.builder.Times.LearnOrder()
	r := &Reader{parser: parser, records: &recordFile{source: source, format: format, partition: newPartition(options.Partition)}}
	if columns, ok := source.(document.ColumnSource); ok {
		r.omitUnread(columns)
	}
	return r, nil
}

// omitUnread has a source leave out the columns that no event could need.
func (r *Reader) omitUnread(source document.ColumnSource) {
	names := source.Names()
	if r.parser.options.Columns != "" {
		_ = r.applyColumns(slices.Concat(names, r.records.partition.names)) // the first row meets any error again, and reports it
	}
	for place, name := range names {
		if !r.parser.objects.MayRead(name) {
			source.Omit(place)
		}
	}
}

// readRecords adds at most so many decoded rows.
func (r *Reader) readRecords(rows *Rows, most int, fallback int64) error {
	file := r.records
	for len(rows.Events)+len(rows.Rejected) < most {
		file.row.Reset()
		err := file.source.Next(&file.row)
		if errors.Is(err, io.EOF) {
			return r.end()
		}
		if err != nil {
			return fmt.Errorf("after row %d: %w", r.rows, err)
		}
		file.partition.addToRecord(&file.row)
		if r.rows == 0 && r.parser.options.Columns != "" {
			if err := r.applyColumns(memberNames(file.row.Root())); err != nil {
				return err
			}
		}
		fault := r.parser.shapes.ReadRecord(rows.inner(), &file.row, r.fallbackOfRow(fallback))
		if err := r.count(rows, r.rows+1, fault); err != nil {
			return err
		}
	}
	return nil
}

// applyColumns applies Options.Columns to the names of a row's members, as if they were a header.
func (r *Reader) applyColumns(header []string) error {
	given, err := delimited.AsFields(header, r.parser.options.delimited())
	if err != nil {
		return err
	}
	fields := map[string]string{}
	maps.Copy(fields, r.parser.options.Fields)
	maps.Copy(fields, given)
	return r.parser.objects.SetFields(fields)
}

func memberNames(row document.Value) (names []string) {
	for member := range row.All() {
		names = append(names, member.Name())
	}
	return names
}

// partition holds Options.Partition: the columns that each row has, though its file does not.
type partition struct {
	columns map[string]string
	names   []string
	json    []byte // the members, each followed by a comma
	row     []byte // the last JSON row that they were added to
}

func newPartition(columns map[string]string) *partition {
	p := &partition{columns: columns, names: slices.Sorted(maps.Keys(columns))}
	if len(columns) > 0 {
		object, _ := json.Marshal(columns) // strings always encode
		p.json = append(object[1:len(object)-1], ',')
	}
	return p
}

// addToRecord adds the columns that a decoded record lacks.
func (p *partition) addToRecord(d *document.Document) {
	for _, name := range p.names {
		if !d.Root().Member(name).Exists() {
			d.AddString(name, p.columns[name])
		}
	}
}

// addToJSON returns an object with the columns before its own members.
func (p *partition) addToJSON(value []byte) []byte {
	if len(p.json) == 0 || !scan.ByteIs(value, 0, '{') || !scan.ByteIs(value, scan.SkipSpace(value, 1), '"') {
		return value
	}
	p.row = append(p.row[:0], '{')
	p.row = append(p.row, p.json...)
	p.row = append(p.row, value[1:]...)
	return p.row
}
