package delimited

import (
	"bytes"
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
	timeGuessed bool // only the form of its name says that the time is the event's
	given       optionColumns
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
		if c.Field == field.Set && column.Name() != "'set" && !bytes.HasPrefix(column.Text(), []byte("{")) {
			continue // a catalogue may use the name for something else, as one of trading cards does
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
			h.ambiguity = doubt(fmt.Sprintf("the columns %.64q and %.64q could both be the %s",
				holder.Value.Name(), loser.Value.Name(), loser.Field))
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
	columns  []field.Field
	unread   []field.Field // as in deleted=-
	standIns []standIn
	forms    map[int]string // by column, as in attributes=zip:text

	othersAreAttributes bool
}

// standIn is a column whose cell counts where that of another is missing, as b does in user=a|b.
type standIn struct{ column, of int }

// These may follow a column's name and a colon, to say how its cells are read.
const (
	textForm = "text"
	listForm = "list"
)

// namesAny reports whether the option names a column, and does not only say attributes=* or deleted=-.
func (g *optionColumns) namesAny() bool {
	return slices.ContainsFunc(g.columns, func(f field.Field) bool { return f != field.None })
}

var errNamesNotFound = doubt("no header has all the names that --columns gives")

// givenColumns reads Options.Columns, and reports whether header has all the names that it gives.
func givenColumns(header []string, o Options) (given optionColumns, found bool, err error) {
	if o.namesColumns() {
		given.columns = padColumns(nil, len(header))
		given.forms = map[int]string{}
	}
	for _, part := range o.columnParts() {
		name, title, isPair := strings.Cut(part, "=")
		name = strings.TrimSpace(name)
		title = strings.TrimSpace(title)
		f := field.Named(name)
		skips := !isPair && slices.Contains([]string{"", "-", "_", "skip"}, name)
		switch {
		case f == field.None && !skips:
			return given, false, fmt.Errorf("--columns names %.64q, which is none of %s, and -", name, field.List)
		case f != field.None && !f.Repeats() && slices.Contains(given.columns, f):
			return given, false, fmt.Errorf("--columns names the %s twice", f)
		case !isPair:
			given.columns = append(given.columns, f)
		case title == "-":
			given.unread = append(given.unread, f)
		case !given.assign(f, title, header):
			return given, false, nil
		}
	}
	return given, true, nil
}

// columnParts splits Options.Columns at its commas, except those within a name, as in "item=Size, colour".
func (o *Options) columnParts() (parts []string) {
	for part := range strings.SplitSeq(o.Columns, ",") {
		last := len(parts) - 1
		if last >= 0 && strings.Contains(parts[last], "=") && !strings.Contains(part, "=") && strings.TrimSpace(part) != "" {
			parts[last] += "," + part
		} else {
			parts = append(parts, part)
		}
	}
	return parts
}

// assign gives a field the columns that a title such as "a|b" names, and reports whether the header has them all.
func (g *optionColumns) assign(f field.Field, title string, header []string) bool {
	names := strings.Split(title, "|")
	if at, _ := findColumn(header, title); at >= 0 { // a name may itself hold a bar
		names = []string{title}
	}
	first := -1
	for _, name := range names {
		at, form := findColumn(header, strings.TrimSpace(name))
		switch {
		case f == field.Attributes && name == field.AllOthers:
			g.othersAreAttributes = true
		case at < 0:
			return false
		case first >= 0 && !f.Repeats():
			g.standIns = append(g.standIns, standIn{column: at, of: first})
		default:
			first = at
			g.columns[at] = f
			if form != "" {
				g.forms[at] = form
			}
		}
	}
	return true
}

// findColumn returns the place of a name in a header, or -1, and the form that follows the name, if any.
func findColumn(header []string, name string) (at int, form string) {
	find := func(name string) int {
		at := slices.IndexFunc(header, func(h string) bool { return strings.EqualFold(h, name) })
		if at < 0 {
			at = slices.IndexFunc(header, func(h string) bool { return h != "" && strings.EqualFold(plainColumnName(h), name) })
		}
		return at
	}
	for _, form := range []string{textForm, listForm} {
		if rest, ok := strings.CutSuffix(name, ":"+form); ok && find(name) < 0 {
			return find(rest), form
		}
	}
	return find(name), ""
}

// override applies Options.Columns over what the header's names say. A list by place settles all the columns,
// except that marks of deletion beyond its end are still read.
func (h *headerColumns) override(given optionColumns, o Options) {
	h.ambiguity = nil
	h.given = given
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
	}
	if !o.namesColumns() {
		h.rivals = nil
	}
}

// takeOthers makes attributes of the columns that hold no other field of an item, if the options ask for that.
func (h *headerColumns) takeOthers(o Options) {
	namesSome := slices.Contains(h.given.columns, field.Attributes) || slices.Contains(h.given.unread, field.Attributes)
	byDefault := o.Merge && !namesSome && (o.Columns == "" || o.namesColumns())
	for i, f := range h.columns {
		if (h.given.othersAreAttributes || byDefault) && !f.HoldsItem() {
			h.columns[i] = field.Attributes
		}
	}
}

// AsFields turns Options.Columns into a fields setting, for a binary file whose rows have members of those names.
func AsFields(header []string, o Options) (map[string]string, error) {
	given, found, err := givenColumns(header, o)
	if err != nil {
		return nil, err
	}
	if !found {
		var columns []field.Column
		for _, name := range header {
			columns = append(columns, field.Column{Name: name, Field: field.AliasOf(name, o.Items).Field})
		}
		return nil, fmt.Errorf("%w. %s", errNamesNotFound, field.Advise(columns, o.wanted(), "--columns"))
	}
	if len(given.forms) > 0 {
		return nil, errors.New("the columns of this file have types of their own: drop :text and :list from --columns")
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
	for _, s := range given.standIns {
		fields[given.columns[s.of].String()] += "|" + header[s.column]
	}
	if given.othersAreAttributes {
		attributes = []string{field.AllOthers}
	}
	if attributes != nil {
		fields[field.Attributes.String()] = strings.Join(attributes, "|")
	}
	return fields, nil
}
