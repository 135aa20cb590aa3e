package delimited

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
)

// layout says what the columns of delimited text hold.
type layout struct {
	separator  string
	columns    []field.Field
	header     []string // nil if there is none
	bodyAt     int      // the offset of the first row
	escaped    bool     // ids carry the apostrophe that fancl's exports put before a formula
	genreFlags bool     // the file is MovieLens-100K's u.item, with a column for each genre
	backslash  bool     // quotes within a cell follow a backslash
	width      int      // the most cells of the first rows
	ids        []idColumn
	given      []field.Field // the fields that Options.Columns names
	standIns   []standIn
	forms      map[int]string // of the columns for which Options.Columns gives one

	barsOnly     bool                     // only "|" separates categories
	singularName string                   // the name of the column of categories, if barsOnly rests on that name alone
	attributes   map[int]*attributeColumn // by column; nil while the separator is being chosen

	partition   [][]byte // the cells that each row gets, from the column partitionAt on
	partitionAt int

	timeGuessed bool    // only the form of its name says that the time is the event's
	rivals      []rival // for the report
	countsRows  bool    // the first column is 0, 1, 2 and so on
}

// idColumn is a column of users or of items.
type idColumn struct {
	column   int
	field    field.Field
	floats   bool   // all its first ids are such as 12.0
	optional bool   // another column stands in where it is empty
	advice   string // for a cell such as NULL
}

// rival is a column that is named as a field which another holds.
type rival struct{ holder, loser field.Choice }

// name returns what a column is called, for messages.
func (l *layout) name(column int) string {
	if column < len(l.header) && l.header[column] != "" {
		return l.header[column]
	}
	return fmt.Sprintf("column %d", column+1)
}

// holdsTokens reports whether RecBole's header calls a column a list of words, which blanks separate.
func (l *layout) holdsTokens(column int) bool {
	return column < len(l.header) && strings.HasSuffix(l.header[column], ":token_seq") && l.forms[column] != textForm
}

// movieLensGenres are the columns of u.item from firstGenreColumn on.
var movieLensGenres = strings.Fields("unknown Action Adventure Animation Children's Comedy Crime Documentary Drama " +
	"Fantasy Film-Noir Horror Musical Mystery Romance Sci-Fi Thriller War Western")

const firstGenreColumn = 5

// rowParser turns rows of cells into events.
type rowParser struct {
	builder *event.Builder
	record  event.Record
	layout  *layout // whose columns the record holds
}

// parse adds the event in a row of cells to b.
func (p *rowParser) parse(b *event.Batch, cells [][]byte, l *layout, fallback int64) *reject.Fault {
	cells = trimEmptyCells(cells)
	if len(cells) > len(l.columns) {
		return reject.Faultf("the row has %d cells, not %d: quote a cell that holds the separator", len(cells), len(l.columns))
	}
	r := &p.record
	if p.layout != l {
		p.startRows(l)
	}
	marks := r.Marks
	r.Item.Attributes = nil
	r.Item.Categories = nil
	r.Item.Unchanged = false
	for i, f := range l.columns {
		var cell []byte
		if i < len(cells) {
			cell = cells[i]
		}
		if l.escaped {
			cell = bytes.TrimPrefix(cell, []byte{'\''})
		}
		switch {
		case f.IsMark():
			marks[0].Text = cell
			marks = marks[1:]
		case f == field.Attributes && l.attributes != nil:
			l.attributes[i].addTo(&r.Item, string(cell))
		case f == field.Attributes:
			r.Item.Attributes = map[string]any{} // enough for the row to count while the separator is being chosen
		case f == field.Categories && len(cell) > 0 && l.holdsTokens(i):
			r.Item.Categories = new(strings.Fields(string(cell)))
		case f != field.None:
			r.Values[f] = cell
		}
	}
	if scalar.IsMissingTime(r.Values[field.Time]) {
		r.Values[field.Time] = nil
	}
	if l.genreFlags {
		r.Item.Categories = new(flaggedGenres(cells))
	}
	return p.builder.Add(b, r, fallback)
}

// startRows readies p.record for a layout. Each row then overwrites the same fields, so none needs clearing.
func (p *rowParser) startRows(l *layout) {
	p.layout = l
	p.record = event.Record{
		Item:        event.ItemRecord{BarsOnly: l.barsOnly, CategoriesName: l.singularName},
		FromCells:   l.separator != "",
		TimeMapped:  slices.Contains(l.given, field.Time),
		TimeGuessed: l.timeGuessed,
	}
	for i, f := range l.columns {
		if f.IsMark() {
			p.record.Marks = append(p.record.Marks, feed.Mark{Field: f, Name: l.name(i), Mapped: slices.Contains(l.given, f)})
		}
		if f == field.Rating {
			p.record.RatingIsQuantity = field.NamesQuantity(l.name(i))
		}
		if f == field.Hidden {
			p.record.Item.HiddenName = l.name(i)
		}
		if f == field.Time && i < len(l.header) {
			p.record.NamedDate = field.NamesDate(l.header[i])
		}
	}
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

// missingField returns a field without which no row can be an event, or None.
func missingField(columns []field.Field, o Options) field.Field {
	has := func(f field.Field) bool { return slices.Contains(columns, f) }
	switch {
	case !has(field.Item):
		return field.Item
	case o.Items && !slices.ContainsFunc(columns, changesItem):
		return field.Title
	case !o.Items && !o.HasUser && !has(field.User) && !has(field.Anonymous):
		return field.User
	case !o.Items && !o.Implicit && !has(field.Rating):
		return field.Rating
	}
	return field.None
}

func changesItem(f field.Field) bool {
	return f.DescribesItem() || f == field.Op || f == field.Deleted || f == field.Active
}

func (l *layout) isRead(column int, b *event.Builder) bool {
	f := l.columns[column]
	mayShow := (f == field.Placement || f == field.Variant) && slices.Contains(l.columns, field.Op)
	has := func(other field.Field) bool { return slices.Contains(l.columns, other) }
	ratingName := ""
	if has(field.Rating) {
		ratingName = l.name(slices.Index(l.columns, field.Rating))
	}
	return f != field.None && !event.LacksFactor(f, has, ratingName) && (b.Uses(f, b.Rules.Items) || mayShow || slices.Contains(l.given, f))
}

var separatorNames = map[string]string{
	",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": `"|"`, "::": `"::"`,
}

// describe says for the report which columns are read.
func (l *layout) describe(b *event.Builder) string {
	var parts []string
	for i, f := range l.columns {
		if !l.isRead(i, b) || i >= max(l.width, len(l.header)) {
			continue
		}
		part := fmt.Sprintf("%s from column %d", f, i+1)
		if i < len(l.header) {
			part = fmt.Sprintf("%s from %.64q", f, l.header[i])
		}
		for _, s := range l.standIns {
			if s.of == i {
				part += fmt.Sprintf(" or else %.64q", l.header[s.column])
			}
		}
		if a := l.attributes[i]; a != nil {
			part += a.describe()
		}
		parts = append(parts, part)
	}
	text := "separated by " + separatorNames[l.separator] + "; " + strings.Join(parts, ", ")
	for _, id := range l.ids {
		if id.floats {
			text += fmt.Sprintf("; each %s such as 12.0 as the whole number, unless --keep-ids (keep_ids)", id.field)
		}
	}
	return text
}

// report tells the survey which columns are not read, and the doubts about those that are.
func (l *layout) report(b *event.Builder) {
	for i, f := range l.columns[:min(len(l.columns), max(l.width, len(l.header)))] {
		standsIn := slices.ContainsFunc(l.standIns, func(s standIn) bool { return s.column == i })
		if !l.isRead(i, b) && !l.genreFlags && !standsIn {
			b.Rules.Survey.Ignore(l.name(i))
		}
		if f == field.Rating {
			b.NoteRatingName(l.name(i))
		}
	}
	for _, r := range l.rivals {
		if !slices.Contains(l.given, r.loser.Field) {
			b.NoteRival(r.holder, r.loser, "--columns (columns)")
		}
	}
	if l.countsRows {
		b.Rules.Survey.Warn("the first column counts the rows, and is read as the user: " +
			"if it is an index, skip it with --columns (columns), as in -,user,item,rating")
	}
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
