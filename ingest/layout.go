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
}

// plainLayout is that of rows with no header.
var plainLayout = layout{columns: []field{userField, itemField, ratingField, timeField}}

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
	r := &p.record
	*r = record{}
	for i, cell := range cells {
		if l.escaped {
			cell = bytes.TrimPrefix(cell, []byte{'\''})
		}
		if f := l.columns[i]; f != noField {
			r.values[f] = cell
		}
	}
	if isMissingTime(r.values[timeField]) {
		r.values[timeField] = nil
	}
	if l.genreFlags {
		r.categories = new(flaggedGenres(cells))
	}
	return p.addEvent(b, fallback)
}

// isMissingTime knows how databases and statistics packages write an empty cell.
func isMissingTime(cell []byte) bool {
	switch string(cell) {
	case "NULL", "null", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "None", `\N`, "-":
		return true
	}
	return false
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
	case o.Items && !has(titleField) && !has(categoriesField) && !has(hiddenField):
		return titleField
	case !o.Items && !has(userField):
		return userField
	case !o.Items && !o.Implicit && !has(ratingField):
		return ratingField
	}
	return noField
}

var separatorNames = map[string]string{
	",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": `"|"`, "::": `"::"`,
}

// String describes the layout for the report.
func (l *layout) String() string {
	var parts []string
	for i, f := range l.columns {
		switch {
		case f == noField:
		case i < len(l.header):
			parts = append(parts, fmt.Sprintf("%s from %.64q", f, l.header[i]))
		default:
			parts = append(parts, fmt.Sprintf("%s from column %d", f, i+1))
		}
	}
	return "separated by " + separatorNames[l.separator] + "; " + strings.Join(parts, ", ")
}
