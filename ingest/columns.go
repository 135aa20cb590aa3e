package ingest

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"fancl/internal/input/document"
)

// headerColumns is what a header says of its columns.
type headerColumns struct {
	columns     []field
	known       int   // how many of the names leave no doubt that it is a header
	ambiguity   error // two columns could be one field
	rivals      []rival
	timeGuessed bool    // as in record
	given       []field // those that Options.Columns names
}

// columnsFromHeader chooses among the columns as among the members of a JSON object,
// whose values are examples from the rows.
func columnsFromHeader(header []string, rows []sampleRow, o Options) headerColumns {
	var examples document.Document
	examples.Reset()
	for i, name := range header {
		examples.AddString(name, exampleOf(i, rows))
	}
	var h headerColumns
	var s selection
	for column := range examples.Root().All() {
		name := plainColumnName(column.Name())
		c := choice{value: column, alias: aliasOf(name, o.Items), date: namesDate(name)}
		if c.field == noField || c.field.describesItem() && !o.Items {
			continue
		}
		if c.showsHeader() {
			h.known++
		}
		if c.field <= itemField && !strings.HasSuffix(plainName(name), "id") && slices.Contains(column.Text(), ' ') {
			c.rank += unfitRank // it holds names, so any column of ids is better
		}
		s.offer(c)
	}
	s.dropStrayClock()
	h.timeGuessed = s.chosen[timeField].rank >= guessRank
	for column := range examples.Root().All() {
		h.columns = append(h.columns, s.fieldOf(column))
	}
	for _, loser := range s.losers {
		holder := s.chosen[loser.field]
		h.rivals = append(h.rivals, rival{holder: holder, loser: loser})
		if s.ties(loser) && (!o.Items || loser.field != userField && loser.field != ratingField) {
			h.ambiguity = fmt.Errorf("the columns %.64q and %.64q could both be the %s",
				holder.value.Name(), loser.value.Name(), loser.field)
		}
	}
	return h
}

// showsHeader is false for names that are also common as values, such as "like" and "deleted".
func (c choice) showsHeader() bool {
	if c.field == ratingField || c.field == timeField {
		return c.rank < lastResortRank
	}
	return c.field <= opField || c.field == anonymousField || c.field.describesItem() ||
		c.field == deletedField || c.field == activeField && plainName(c.value.Name()) != "active"
}

// exampleOf returns a column's first cell that holds a blank, or else its first that holds a value.
func exampleOf(column int, rows []sampleRow) (example string) {
	for cell := range cellsOf(column, rows) {
		if isMissingTime([]byte(cell)) || cell == "0" {
			continue
		}
		if strings.Contains(cell, " ") && (example == "" || !looksLikeTime([]byte(example), false)) {
			return cell
		}
		if example == "" {
			example = cell
		}
	}
	return example
}

// plainColumnName drops the apostrophe of fancl's exports, and the type that RecBole adds.
func plainColumnName(name string) string {
	name, _, _ = strings.Cut(strings.TrimPrefix(name, "'"), ":")
	return name
}

// padColumns adds unread columns up to a width.
func padColumns(columns []field, width int) []field {
	for len(columns) < width {
		columns = append(columns, noField)
	}
	return columns
}

// namesColumns reports whether Options.Columns holds pairs field=name, rather than a field for each place.
func (o *Options) namesColumns() bool { return strings.Contains(o.Columns, "=") }

// optionColumns is what Options.Columns says.
type optionColumns struct {
	columns []field
	unread  []field // as in deleted=-

	othersAreAttributes bool
}

var errNamesNotFound = errors.New("no header has all the names that --columns gives")

// givenColumns reads Options.Columns, and reports whether header has all the names that it gives.
func givenColumns(header []string, o Options) (given optionColumns, found bool, err error) {
	if o.namesColumns() {
		given.columns = padColumns(nil, len(header))
	}
	for part := range strings.SplitSeq(o.Columns, ",") {
		name, title, isPair := strings.Cut(part, "=")
		name = strings.TrimSpace(name)
		title = strings.TrimSpace(title)
		f := fieldNamed(name)
		skips := !isPair && slices.Contains([]string{"", "-", "_", "skip"}, name)
		at := slices.IndexFunc(header, func(h string) bool { return strings.EqualFold(h, title) })
		switch {
		case f == noField && !skips:
			return given, false, fmt.Errorf("--columns names %.64q, which is none of %s, and -", name, fieldNames)
		case f != noField && !f.repeats() && slices.Contains(given.columns, f):
			return given, false, fmt.Errorf("--columns names the %s twice", f)
		case !isPair:
			given.columns = append(given.columns, f)
		case title == "-":
			given.unread = append(given.unread, f)
		case f == attributesField && title == allOthers:
			given.othersAreAttributes = true
		case at < 0:
			return given, false, nil
		default:
			given.columns[at] = f
		}
	}
	return given, true, nil
}

// override puts what the option says before what the names say. A list by
// place settles all the columns, but for marks of deletion beyond its end.
func (h *headerColumns) override(given optionColumns, o Options) {
	h.ambiguity = nil
	h.given = given.columns
	h.columns = padColumns(h.columns, len(given.columns))
	for i, f := range h.columns {
		if f == doubtfulField {
			f = deletedField
		}
		taken := slices.Contains(given.columns, f) || slices.Contains(given.unread, f)
		switch {
		case i < len(given.columns) && (given.columns[i] != noField || !o.namesColumns()):
			h.columns[i] = given.columns[i]
		case taken, !o.namesColumns() && !f.isMark() && f != opField:
			h.columns[i] = noField
		}
		if given.othersAreAttributes && !h.columns[i].holdsItem() {
			h.columns[i] = attributesField
		}
	}
	if !o.namesColumns() {
		h.rivals = nil
	}
}

// columnsAdvice is the next step for a file whose columns are in doubt.
func columnsAdvice(o Options) string {
	if o.Items {
		return "say what each column holds with --columns (columns), as in item,title,-,categories"
	}
	if len(o.Fields) > 0 {
		return "the fields setting does not apply to delimited text, so name the columns with --columns (columns), " +
			"as in user=who,item=sku; for clicks and plays with no rating, set feedback to implicit"
	}
	return "say what each column holds with --columns (columns), as in -,user,item,rating,timestamp; " +
		"for clicks and plays with no rating, set feedback to implicit"
}
