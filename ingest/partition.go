package ingest

import (
	"encoding/json"
	"maps"
	"slices"

	"fancl/internal/input/document"
)

// partition holds Options.Partition: the columns that each row has, though its file does not.
type partition struct {
	names  []string
	values [][]byte
	json   []byte // the members, each followed by a comma
	row    []byte // the last JSON row that they were added to
}

func newPartition(columns map[string]string) partition {
	p := partition{names: slices.Sorted(maps.Keys(columns))}
	for _, name := range p.names {
		p.values = append(p.values, []byte(columns[name]))
	}
	if len(columns) > 0 {
		object, _ := json.Marshal(columns) // strings always encode
		p.json = append(object[1:len(object)-1], ',')
	}
	return p
}

// addToRecord adds the columns that a decoded record lacks.
func (p *partition) addToRecord(d *document.Document) {
	for i, name := range p.names {
		if !d.Root().Member(name).Exists() {
			d.AddText(name, p.values[i])
		}
	}
}

// addToJSON returns an object with the columns before its own members.
func (p *partition) addToJSON(value []byte) []byte {
	if len(p.json) == 0 || !byteIs(value, 0, '{') || !byteIs(value, skipSpace(value, 1), '"') {
		return value
	}
	p.row = append(p.row[:0], '{')
	p.row = append(p.row, p.json...)
	p.row = append(p.row, value[1:]...)
	return p.row
}

// addPartition adds the columns to the sample of delimited text, if that starts with a header.
// With no header, columns go by their place, and a partition's have none.
func (c *candidate) addPartition(p *partition) {
	if len(p.names) == 0 || len(c.rows) == 0 {
		return
	}
	header := c.rows[0].cells
	named := c.options.namesColumns() || columnsFromHeader(header, c.rows[1:], c.options).known > 0
	if !named || slices.ContainsFunc(header, isNumber) {
		return
	}
	c.layout.partitionAt = len(header)
	for i, name := range p.names {
		if !slices.Contains(header, name) {
			c.rows[0].cells = append(c.rows[0].cells, name)
			c.layout.partition = append(c.layout.partition, p.values[i])
		}
	}
	for i := range c.rows[1:] {
		row := &c.rows[1+i]
		row.cells = append(row.cells, make([]string, max(0, len(header)-len(row.cells)))...)
		for _, value := range c.layout.partition {
			row.cells = append(row.cells, string(value))
		}
	}
	c.width = len(c.rows[0].cells)
}

// withPartition returns a row's cells, followed by those of the layout's partition.
func (l *layout) withPartition(cells [][]byte) [][]byte {
	if len(l.partition) == 0 {
		return cells
	}
	for len(cells) < l.partitionAt {
		cells = append(cells, nil)
	}
	return append(cells, l.partition...)
}
