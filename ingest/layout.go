package ingest

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// layout says what the columns of delimited text hold.
type layout struct {
	separator string
	columns   []field
	header    []string // nil if there is none
	bodyAt    int      // the offset of the first row
	escaped   bool     // ids carry the apostrophe that fancl's exports put before a formula
	flags     bool     // the columns from the sixth on are MovieLens-100K's genres
}

var plainLayout = layout{columns: []field{userField, itemField, ratingField, timeField}}

var genreFlags = strings.Fields("unknown Action Adventure Animation Children's Comedy Crime Documentary Drama Fantasy Film-Noir Horror Musical Mystery Romance Sci-Fi Thriller War Western")

// row adds the event in a row of cells to b.
func (p *Parser) row(b *Batch, cells [][]byte, l *layout, fallback int64) *Fault {
	p.clear()
	if cells = filled(cells); len(cells) > len(l.columns) {
		return faultf("the row has %d cells, not %d: quote a cell that holds the separator", len(cells), len(l.columns))
	}
	for i, cell := range cells {
		if f := l.columns[i]; f != noField {
			if l.escaped {
				cell = bytes.TrimPrefix(cell, []byte{'\''})
			}
			p.values[f] = cell
		}
	}
	if text := p.values[timeField]; len(text) > 0 && len(text) <= 4 && slices.Contains(missingMarks, string(text)) {
		p.values[timeField] = nil
	}
	if l.flags {
		p.categories = new([]string{})
		for i := 5; i < len(cells); i++ {
			if string(cells[i]) == "1" {
				*p.categories = append(*p.categories, genreFlags[i-5])
			}
		}
	}
	return p.event(b, fallback)
}

// missingMarks are how databases and statistics packages write an empty cell.
var missingMarks = []string{"NULL", "null", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "None", `\N`, "-"}

func (l *layout) has(f field) bool { return slices.Contains(l.columns, f) }

// lacks returns a field without which no row can be an event, or noField.
func (l *layout) lacks(o Options) field {
	switch {
	case !l.has(itemField):
		return itemField
	case o.Items && !l.has(titleField) && !l.has(categoriesField) && !l.has(hiddenField):
		return titleField
	case !o.Items && !l.has(userField):
		return userField
	case !o.Items && !o.Implicit && !l.has(ratingField):
		return ratingField
	}
	return noField
}

// named returns the columns of a header, and how many it recognised.
func named(header []string, o Options) (columns []field, known int, err error) {
	columns = slices.Repeat([]field{noField}, len(header))
	var ranks [fieldCount]int8
	for i, name := range header {
		name, _, _ = strings.Cut(strings.TrimPrefix(name, "'"), ":") // RecBole's headers add a type
		f, rank := fieldNamed([]byte(name))
		if o.Items && strings.EqualFold(name, "id") {
			f, rank = itemField, 100
		}
		if f == noField || !o.Items && f > opField {
			continue
		}
		known++
		other := slices.Index(columns, f)
		switch {
		case other >= 0 && (rank == ranks[f] || f == ratingField && min(rank, ranks[f]) > 0):
			err = fmt.Errorf("the columns %.64q and %.64q could both be the %s", header[other], name, f)
		case other >= 0 && rank > ranks[f]:
		default:
			if columns[i], ranks[f] = f, rank; other >= 0 {
				columns[other] = noField
			}
		}
	}
	return columns, known, err
}

// chosen applies Options.Columns: either a field or "-" for each column, or
// pairs field=name. It reports whether the pairs' names are all in header.
func chosen(spec string, header []string, o Options) (columns []field, found bool, err error) {
	if strings.Contains(spec, "=") {
		columns, _, _ = named(header, o)
	}
	for part := range strings.SplitSeq(spec, ",") {
		name, title, pair := strings.Cut(part, "=")
		f, _ := fieldNamed([]byte(name))
		if name = strings.TrimSpace(name); f == noField && (pair || !slices.Contains([]string{"", "-", "_", "skip"}, name)) {
			return nil, false, fmt.Errorf("--columns names %.64q, which is none of %s, and -", name, strings.Join(canonicalNames(), ", "))
		}
		if !pair {
			if f != noField && slices.Contains(columns, f) {
				return nil, false, fmt.Errorf("--columns names the %s twice", f)
			}
			columns = append(columns, f)
			continue
		}
		at := slices.IndexFunc(header, func(h string) bool { return strings.EqualFold(h, strings.TrimSpace(title)) })
		if at < 0 {
			return nil, false, nil
		}
		if other := slices.Index(columns, f); other >= 0 {
			columns[other] = noField
		}
		columns[at] = f
	}
	return columns, true, nil
}

func (l *layout) String() string {
	var parts []string
	for i, f := range l.columns {
		if f != noField && i < len(l.header) {
			parts = append(parts, fmt.Sprintf("%s from %.64q", f, l.header[i]))
		} else if f != noField {
			parts = append(parts, fmt.Sprintf("%s from column %d", f, i+1))
		}
	}
	name := map[string]string{",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": `"|"`, "::": `"::"`}[l.separator]
	return "separated by " + name + "; " + strings.Join(parts, ", ")
}
