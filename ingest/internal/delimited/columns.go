package delimited

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"fancl/ingest/internal/field"
	"fancl/ingest/internal/scalar"
	"fancl/internal/input/document"
)

// headerColumns is what a header says of its columns.
type headerColumns struct {
	columns     []field.Field
	known       int   // how many of the names leave no doubt that it is a header
	ambiguity   error // two columns could be one field
	rivals      []rival
	timeGuessed bool          // only the form of its name says that the time is the event's
	given       []field.Field // those that Options.Columns names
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
	var s field.Selection
	for column := range examples.Root().All() {
		name := plainColumnName(column.Name())
		c := field.Choice{Value: column, Alias: field.AliasOf(name, o.Items), Date: field.NamesDate(name)}
		if c.Field == field.None || c.Field.DescribesItem() && !o.Items {
			continue
		}
		if showsHeader(c) {
			h.known++
		}
		if c.Field <= field.Item && !strings.HasSuffix(field.PlainName(name), "id") && slices.Contains(column.Text(), ' ') {
			c.Rank += field.UnfitRank // it holds names, so any column of ids is better
		}
		s.Offer(c)
	}
	s.DropStrayClock()
	h.timeGuessed = s.Chosen[field.Time].Rank >= field.GuessRank
	for column := range examples.Root().All() {
		h.columns = append(h.columns, s.FieldOf(column))
	}
	for _, loser := range s.Losers {
		holder := s.Chosen[loser.Field]
		h.rivals = append(h.rivals, rival{holder: holder, loser: loser})
		if s.Ties(loser) && (!o.Items || loser.Field != field.User && loser.Field != field.Rating) {
			h.ambiguity = fmt.Errorf("the columns %.64q and %.64q could both be the %s",
				holder.Value.Name(), loser.Value.Name(), loser.Field)
		}
	}
	return h
}

// showsHeader reports whether a name shows that its row is a header. Names such as "like" and "deleted" do not,
// because they are also common as values.
func showsHeader(c field.Choice) bool {
	if c.Field == field.Rating || c.Field == field.Time {
		return c.Rank < field.LastResortRank
	}
	return c.Field <= field.Op || c.Field == field.Anonymous || c.Field.DescribesItem() ||
		c.Field == field.Deleted || c.Field == field.Active && field.PlainName(c.Value.Name()) != "active"
}

// exampleOf returns a column's first cell that holds a blank, or else its first that holds a value.
func exampleOf(column int, rows []sampleRow) (example string) {
	for cell := range cellsOf(column, rows) {
		if scalar.IsMissingTime([]byte(cell)) || cell == "0" {
			continue
		}
		if strings.Contains(cell, " ") && (example == "" || !scalar.LooksLikeTime([]byte(example), false)) {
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
func padColumns(columns []field.Field, width int) []field.Field {
	for len(columns) < width {
		columns = append(columns, field.None)
	}
	return columns
}

// namesColumns reports whether Options.Columns holds pairs field=name, rather than a field for each place.
func (o *Options) namesColumns() bool { return strings.Contains(o.Columns, "=") }

// optionColumns is what Options.Columns says.
type optionColumns struct {
	columns []field.Field
	unread  []field.Field // as in deleted=-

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
		f := field.Named(name)
		skips := !isPair && slices.Contains([]string{"", "-", "_", "skip"}, name)
		at := slices.IndexFunc(header, func(h string) bool { return strings.EqualFold(h, title) })
		switch {
		case f == field.None && !skips:
			return given, false, fmt.Errorf("--columns names %.64q, which is none of %s, and -", name, field.List)
		case f != field.None && !f.Repeats() && slices.Contains(given.columns, f):
			return given, false, fmt.Errorf("--columns names the %s twice", f)
		case !isPair:
			given.columns = append(given.columns, f)
		case title == "-":
			given.unread = append(given.unread, f)
		case f == field.Attributes && title == field.AllOthers:
			given.othersAreAttributes = true
		case at < 0:
			return given, false, nil
		default:
			given.columns[at] = f
		}
	}
	return given, true, nil
}

// override applies Options.Columns over what the header's names say. A list by place settles all the columns,
// except that marks of deletion beyond its end are still read.
func (h *headerColumns) override(given optionColumns, o Options) {
	h.ambiguity = nil
	h.given = given.columns
	h.columns = padColumns(h.columns, len(given.columns))
	for i, f := range h.columns {
		if f == field.Doubtful {
			f = field.Deleted
		}
		taken := slices.Contains(given.columns, f) || slices.Contains(given.unread, f)
		switch {
		case i < len(given.columns) && (given.columns[i] != field.None || !o.namesColumns()):
			h.columns[i] = given.columns[i]
		case taken, !o.namesColumns() && !f.IsMark() && f != field.Op:
			h.columns[i] = field.None
		}
		if given.othersAreAttributes && !h.columns[i].HoldsItem() {
			h.columns[i] = field.Attributes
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
	if o.HasFields {
		return "the fields setting does not apply to delimited text, so name the columns with --columns (columns), " +
			"as in user=who,item=sku; for clicks and plays with no rating, set feedback to implicit"
	}
	return "say what each column holds with --columns (columns), as in -,user,item,rating,timestamp; " +
		"for clicks and plays with no rating, set feedback to implicit"
}

// AsFields turns Options.Columns into a fields setting, for a binary file whose rows have members of those names.
func AsFields(header []string, o Options) (map[string]string, error) {
	given, found, err := givenColumns(header, o)
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, errNamesNotFound
	}
	fields := map[string]string{}
	for f := range field.Count {
		if slices.Contains(given.unread, f) || !o.namesColumns() && !f.IsMark() {
			fields[f.String()] = "-"
		}
	}
	var attributes []string
	for place, f := range given.columns[:min(len(given.columns), len(header))] {
		switch f { //nolint:exhaustive // the default is for all other fields
		case field.None:
		case field.Attributes:
			attributes = append(attributes, header[place])
		default:
			fields[f.String()] = header[place]
		}
	}
	if given.othersAreAttributes {
		attributes = []string{field.AllOthers}
	}
	if attributes != nil {
		fields[field.Attributes.String()] = strings.Join(attributes, "|")
	}
	return fields, nil
}
