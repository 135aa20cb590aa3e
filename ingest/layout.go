package ingest

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// layout says what the columns of delimited text hold.
type layout struct {
	separator  string
	columns    []field
	header     []string // nil if there is none
	bodyAt     int      // the offset of the first row
	escaped    bool     // ids carry the apostrophe that fancl's exports put before a formula
	genreFlags bool     // the file is MovieLens-100K's u.item, with a column for each genre
	backslash  bool     // as in splitter
	width      int      // the most cells of the first rows
	ids        []idColumn
	given      []field // the fields that Options.Columns names
	barsOnly   bool    // as in itemRecord

	partition   [][]byte // the cells that each row gets, from the column partitionAt on
	partitionAt int

	timeGuessed bool    // as in record
	rivals      []rival // for the report
	countsRows  bool    // the first column is 0, 1, 2 and so on
}

// idColumn is a column of users or of items.
type idColumn struct {
	column   int
	field    field
	floats   bool // all its first ids are such as 12.0
	optional bool // another column stands in where it is empty
}

// rival is a column that is named as a field which another holds.
type rival struct{ holder, loser choice }

// name returns what a column is called, for messages.
func (l *layout) name(column int) string {
	if column < len(l.header) && l.header[column] != "" {
		return l.header[column]
	}
	return fmt.Sprintf("column %d", column+1)
}

// movieLensGenres are the columns of u.item from firstGenreColumn on.
var movieLensGenres = strings.Fields("unknown Action Adventure Animation Children's Comedy Crime Documentary Drama " +
	"Fantasy Film-Noir Horror Musical Mystery Romance Sci-Fi Thriller War Western")

const firstGenreColumn = 5

// parseRow adds the event in a row of cells to b.
func (p *Parser) parseRow(b *Batch, cells [][]byte, l *layout, fallback int64) *Fault {
	cells = trimEmptyCells(cells)
	if len(cells) > len(l.columns) {
		return faultf("the row has %d cells, not %d: quote a cell that holds the separator", len(cells), len(l.columns))
	}
	r := &p.row
	if p.rowLayout != l {
		p.startRows(l)
	}
	marks := r.marks
	r.item.attributes = nil
	r.item.unchanged = false
	for i, f := range l.columns {
		var cell []byte
		if i < len(cells) {
			cell = cells[i]
		}
		if l.escaped {
			cell = bytes.TrimPrefix(cell, []byte{'\''})
		}
		switch {
		case f.isMark():
			marks[0].text = cell
			marks = marks[1:]
		case f == attributesField:
			r.item.addAttribute(l.name(i), cell)
		case f != noField:
			r.values[f] = cell
		}
	}
	if isMissingTime(r.values[timeField]) {
		r.values[timeField] = nil
	}
	if l.genreFlags {
		r.item.categories = new(flaggedGenres(cells))
	}
	return p.addEvent(b, r, fallback)
}

// startRows readies p.row for a layout. Each row then overwrites the same fields, so none needs clearing.
func (p *Parser) startRows(l *layout) {
	p.rowLayout = l
	p.row = record{
		item:        itemRecord{barsOnly: l.barsOnly},
		timeMapped:  slices.Contains(l.given, timeField),
		timeGuessed: l.timeGuessed,
	}
	for i, f := range l.columns {
		if f.isMark() {
			p.row.marks = append(p.row.marks, mark{field: f, name: l.name(i), mapped: slices.Contains(l.given, f)})
		}
		if f == timeField && i < len(l.header) {
			p.row.namedDate = namesDate(l.header[i])
		}
	}
}

// isNullMarker knows how databases, data frames and scripts write a missing value.
func isNullMarker(cell []byte) bool {
	if len(cell) == 0 || isDigit(cell[0]) {
		return false
	}
	switch string(cell) {
	case "NULL", "null", "Null", "(null)", `\N`, "NA", "<NA>", "N/A", "n/a", "#N/A",
		"NaN", "nan", "None", "nil", "<nil>", "undefined":
		return true
	}
	return false
}

func isMissingTime(cell []byte) bool {
	return isNullMarker(cell) || string(cell) == "NaT" || string(cell) == "-"
}

func flaggedGenres(cells [][]byte) []string {
	genres := []string{}
	for i := firstGenreColumn; i < len(cells); i++ {
		if string(cells[i]) == "1" {
			genres = append(genres, movieLensGenres[i-firstGenreColumn])
		}
	}
	return genres
}

// isHeader reports whether a row repeats the header, as where files were joined.
func (l *layout) isHeader(cells [][]byte) bool {
	if len(cells) != len(l.header) {
		return false
	}
	for i, name := range l.header {
		if string(cells[i]) != name {
			return false
		}
	}
	return true
}

// missingField returns a field without which no row can be an event, or noField.
func missingField(columns []field, o Options) field {
	has := func(f field) bool { return slices.Contains(columns, f) }
	switch {
	case !has(itemField):
		return itemField
	case o.Items && !slices.ContainsFunc(columns, changesItem):
		return titleField
	case !o.Items && !has(userField) && !has(anonymousField):
		return userField
	case !o.Items && !o.Implicit && !has(ratingField):
		return ratingField
	}
	return noField
}

func changesItem(f field) bool {
	return f.describesItem() || f == opField || f == deletedField || f == activeField
}

func (l *layout) isRead(column int, p *Parser) bool {
	f := l.columns[column]
	return f != noField && (p.reads(f, p.options.Items) || slices.Contains(l.given, f))
}

var separatorNames = map[string]string{
	",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": `"|"`, "::": `"::"`,
}

// describe says for the report which columns p reads.
func (l *layout) describe(p *Parser) string {
	var parts []string
	for i, f := range l.columns {
		switch {
		case !l.isRead(i, p) || i >= max(l.width, len(l.header)):
		case i < len(l.header):
			parts = append(parts, fmt.Sprintf("%s from %.64q", f, l.header[i]))
		default:
			parts = append(parts, fmt.Sprintf("%s from column %d", f, i+1))
		}
	}
	text := "separated by " + separatorNames[l.separator] + "; " + strings.Join(parts, ", ")
	for _, id := range l.ids {
		if id.floats {
			text += fmt.Sprintf("; each %s such as 12.0 as the whole number, unless --keep-ids (keep_ids)", id.field)
		}
	}
	return text
}
