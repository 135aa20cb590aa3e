package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/scalar"
)

// doubt is why a file's columns cannot be told. Its refusal goes on to show them, and to suggest a mapping.
type doubt string

func (d doubt) Error() string { return string(d) }

func (o *Options) wanted() []field.Field { return field.Wanted(o.Items, o.Implicit, o.HasUser) }

// refusal returns why the file cannot be read with the best separator, and what to do. It returns nil if it can be.
func (c *candidate) refusal() error {
	reason, isDoubt := errors.AsType[doubt](c.err)
	header, rows := c.likelyHeader()
	if !c.options.Items && !c.options.HasUser && c.describesItems(header, rows) {
		asItems := c.options
		asItems.Items = true
		return fmt.Errorf("the file has no users and no ratings: %s. %s", event.ItemsAdvice,
			field.Advise(c.columnsSeen(header, rows, asItems), asItems.wanted(), "--items --columns"))
	}
	if !isDoubt {
		return c.err
	}
	if !c.options.Items && isGrid(header, rows) {
		reason += ". If it is a grid of users by items, turn it into one row for each rating"
	}
	if c.options.HasFields {
		reason += ". The fields setting does not apply to delimited text"
	}
	return fmt.Errorf("%w. %s", reason, field.Advise(c.columnsSeen(header, rows, c.options), c.options.wanted(), "--columns"))
}

// likelyHeader returns the header and the rows below it. In a refused file, a first row of words passes for one.
func (c *candidate) likelyHeader() (header []string, rows []sampleRow) {
	first := c.firstFullRow()
	if c.layout.header != nil || c.err == nil || first < 0 {
		return c.layout.header, c.rows
	}
	cells := c.rows[first].cells
	isValue := func(cell string) bool { return scalar.IsNumber(cell) || scalar.IsWrittenDate([]byte(cell)) }
	if cells[0] != "" && (slices.ContainsFunc(cells, isValue) || scalar.HasDigit(cells[0])) {
		return nil, c.rows[first:]
	}
	return cells, c.rows[first+1:]
}

// columnsSeen returns each column with its first cells, and the field that its name or its look settles.
func (c *candidate) columnsSeen(header []string, rows []sampleRow, o Options) []field.Column {
	known := padColumns(columnsFromHeader(header, rows, o).columns, c.width)
	columns := make([]field.Column, len(known))
	for i, f := range known {
		columns[i] = field.Column{Field: f, Cells: slices.Collect(cellsOf(i, rows))}
		if i < len(header) {
			columns[i].Name = header[i]
		}
	}
	if len(columns) > 2 && header == nil && c.all(0, isChangeLetter) {
		columns[0].Field = field.Op
	}
	isIndex := header == nil && !o.Items && len(rows) > 1 && (c.countsFrom(0) || c.width > 4 && c.countsFrom(1))
	if len(columns) > 2 && (isIndex || header != nil && header[0] == "") {
		columns[0].Field = field.Unread
	}
	return columns
}

// describesItems reports whether rows that were to be ratings look like a catalogue.
func (c *candidate) describesItems(header []string, rows []sampleRow) bool {
	if header == nil {
		titles, _ := c.count(1, func(cell []byte) bool { return bytes.IndexByte(cell, ' ') >= 0 })
		ratings, thirds := c.count(2, func(cell []byte) bool { return scalar.IsRating(string(cell)) })
		dates := c.options.Implicit && c.width <= 4 && c.mostly(2, scalar.IsWrittenDate)
		return c.options.Columns == "" && c.isDistinct(0) && titles > 0 && thirds > 0 && ratings == 0 && !dates
	}
	named := columnsFromHeader(header, rows, Options{Items: true}).columns
	has := func(f field.Field) bool { return slices.Contains(named, f) }
	hintsEvents := slices.ContainsFunc(header, func(name string) bool {
		return field.Hints(name, field.User) || field.Hints(name, field.Rating)
	})
	return c.err != nil && (has(field.Title) || has(field.Categories)) && !has(field.User) && !has(field.Rating) && !hintsEvents
}

// isGrid reports whether all cells but the first of each row are ratings, under a header.
func isGrid(header []string, rows []sampleRow) bool {
	const highestUsual = 10
	for _, row := range rows {
		for _, cell := range row.cells[1:] {
			if rating, fault := scalar.ParseNumber(cell); cell != "" && (fault != nil || rating > highestUsual) {
				return false
			}
		}
	}
	return len(header) > 2
}

// standInAdvice says how to use another column where that of the user holds NULL, if there seems to be one.
func (l *layout) standInAdvice(column int) string {
	for i, name := range l.header {
		if l.columns[column] == field.User && l.columns[i] == field.None && field.Hints(name, field.User) {
			return fmt.Sprintf("if %.64q stands in for it, add --columns %s", name, field.ShellWord("user="+l.header[column]+"|"+name))
		}
	}
	return "if it is an id, put it in quotes"
}
