package delimited

import (
	"bytes"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/scan"
	"fancl/ingest/internal/stream"
	"fancl/internal/input/document"
)

const (
	sampleRows    = 200
	sampleColumns = 1000
	titleLines    = 20 // that may stand above a header
)

// separators are in the order of preference among those that fit equally well.
var separators = []string{"\t", "::", ";", "|", ",", " "}

// sampleRow is one of a file's first rows that are not blank.
type sampleRow struct {
	cells  []string
	quoted []int // the places of the cells that had quotes
	end    int   // the offset of the next row
}

// candidate is the outcome of reading a file's first rows with one separator.
type candidate struct {
	options Options
	rows    []sampleRow // below the header, once that is found
	width   int         // the most common number of cells

	layout layout
	err    error // why the file is refused if this separator wins
	score  int   // how well the layout explains the rows
}

// detect finds the layout of the text that starts with sample.
func detect(sample []byte, options Options) (*layout, error) {
	choices, start := separatorChoices(sample)
	var best *candidate
	for _, separator := range choices {
		c := &candidate{options: options, layout: layout{separator: separator, bodyAt: start}}
		c.readRows(sample, sampleRows)
		if c.layout.backslash { // the rows before the one that showed it may have been misread
			c.readRows(sample, sampleRows)
		}
		c.addPartition()
		c.findColumns()
		c.scoreRows()
		if best == nil || c.beats(best) {
			best = c
		}
	}
	if err := best.refusal(); err != nil {
		return nil, err
	}
	best.inspectColumns()
	return &best.layout, nil
}

// separatorChoices obeys Excel's hint, a first line such as "sep=;". It also returns where the text starts.
func separatorChoices(sample []byte) (choices []string, start int) {
	end, next := scan.LineEnd(sample)
	hint, ok := bytes.CutPrefix(sample[:end], []byte("sep="))
	if ok && len(hint) == 1 && slices.Contains(separators, string(hint)) {
		return []string{string(hint)}, next
	}
	return separators, 0
}

// beats compares scores, and breaks a tie by the number of columns. Blanks do not win that way, because they are
// common within cells.
func (c *candidate) beats(other *candidate) bool {
	if c.score != other.score {
		return c.score > other.score
	}
	return c.width > other.width && (c.layout.separator != " " || other.width < 2)
}

// readRows sets c.rows and c.width.
func (c *candidate) readRows(sample []byte, most int) {
	s := splitter{backslash: c.layout.backslash}
	c.rows = nil
	widths := map[int]int{}
	for at := c.layout.bodyAt; at < len(sample) && len(c.rows) < most; {
		cells, used, _ := s.split(sample[at:], c.layout.separator)
		at += used
		cells = trimEmptyCells(cells)
		if len(cells) == 0 {
			continue
		}
		row := sampleRow{end: at, quoted: slices.Clone(s.quoted)}
		for _, cell := range cells[:min(len(cells), sampleColumns)] {
			if !utf8.Valid(cell) {
				cell = stream.FromWindows1252(cell)
			}
			row.cells = append(row.cells, string(cell))
		}
		c.rows = append(c.rows, row)
		widths[len(row.cells)]++
		c.layout.width = max(c.layout.width, len(row.cells))
	}
	c.layout.backslash = s.backslash
	for width, count := range widths {
		if count > widths[c.width] || count == widths[c.width] && width > c.width {
			c.width = width
		}
	}
}

// findColumns sets the layout's header and columns, or c.err.
func (c *candidate) findColumns() {
	c.err = c.findHeader()
	if c.layout.header == nil && c.err == nil {
		c.err = c.layOutWithoutHeader()
	}
	if f := missingField(c.layout.columns, c.options); c.err == nil && f != field.None {
		c.err = doubt("no column is the " + f.String())
	}
}

// scoreRows gives two points for a row that looks like an event, and one for a row of the usual width.
func (c *candidate) scoreRows() {
	// Times and ranges are left unchecked, as their faults say nothing about the separator. These rules are valid.
	b, _ := event.NewBuilder(event.Rules{Implicit: c.options.Implicit, Items: c.options.Items, TimeFormat: "ignore"})
	lenient := rowParser{builder: b}
	var discarded event.Batch
	isEvent := func(row sampleRow) bool {
		cells := make([][]byte, len(row.cells))
		for i, cell := range row.cells {
			cells[i] = []byte(cell)
		}
		return lenient.parse(&discarded, cells, &c.layout, 0) == nil
	}
	for _, row := range c.rows {
		switch {
		case c.err == nil && isEvent(row) && !c.splitsAnotherLayout(row):
			c.score += 2
		case len(row.cells) == c.width && c.width > 2 && c.layout.separator != " ":
			c.score++
		}
	}
}

// splitsAnotherLayout reports whether blanks cut a row such as "u1,p1,2024-01-05 10:00" into
// two cells that would pass for a click or an item, as any two words would.
func (c *candidate) splitsAnotherLayout(row sampleRow) bool {
	if c.layout.separator != " " || !c.options.Implicit && !c.options.Items {
		return false
	}
	ids := row.cells[0]
	if len(row.cells) == 2 {
		ids += row.cells[1]
	}
	return strings.ContainsAny(ids, ",;|") || strings.Contains(ids, "::")
}

// findHeader looks for a row of names, and takes it and the titles above it off c.rows.
func (c *candidate) findHeader() error {
	const headerScore = 3 * sampleRows // outweighs any number of rows
	for i, row := range c.rows[:min(len(c.rows), titleLines)] {
		named, isHeader, err := c.tryHeader(i, 2)
		if err != nil {
			return err
		}
		if isHeader {
			c.score = 2 * headerScore
			return c.setHeader(i, named)
		}
		if len(row.cells) == c.width && c.width > 2 && slices.ContainsFunc(row.cells[1:], scalar.IsNumber) {
			break // the rows have begun
		}
	}
	// One known name is enough in the first row that is as wide as the table, as in ITEM_ID,BRAND,PRICE. Any
	// word of a title could be one if blanks separate, and so could a value if the columns are given by place.
	first := c.firstFullRow()
	if first < 0 || first == len(c.rows)-1 || c.layout.separator == " " || c.options.Columns != "" && !c.options.namesColumns() {
		return nil
	}
	named, isHeader, err := c.tryHeader(first, 1)
	if !isHeader || scalar.HasDigit(c.rows[first].cells[0]) {
		return err
	}
	c.score = headerScore
	return c.setHeader(first, named)
}

// firstFullRow returns the place of the first row below any titles, or -1 if the rows have only one cell.
func (c *candidate) firstFullRow() int {
	return slices.IndexFunc(c.rows, func(row sampleRow) bool { return len(row.cells) >= max(2, c.width) })
}

// tryHeader reports whether a row has the names that Options.Columns gives, or else at least so many known ones.
func (c *candidate) tryHeader(i, leastKnown int) (named headerColumns, isHeader bool, err error) {
	cells := c.rows[i].cells
	named = columnsFromHeader(cells, c.rows[i+1:], c.options)
	usualWidth := len(cells) == c.width
	isHeader = named.known >= leastKnown && !slices.ContainsFunc(cells, scalar.IsNumber) && (usualWidth || c.layout.separator != " ")
	if c.options.Columns == "" {
		named.takeOthers(c.options)
	} else {
		given, found, err := givenColumns(cells, c.options)
		if err != nil {
			return named, false, err
		}
		named.override(given, c.options)
		named.takeOthers(c.options)
		switch {
		case !c.options.namesColumns():
			return named, isHeader || i == 0 && holdsNames(cells, given.columns), nil
		case !found || given.namesAny():
			return named, found, nil
		}
	}
	isTitle := len(cells) < c.width || !usualWidth && leastKnown > 1 // it may happen to use our words
	return named, isHeader && (!isTitle || missingField(named.columns, c.options) == field.None), nil
}

// holdsNames reports whether a row has words where its rating and its first id should be.
func holdsNames(cells []string, columns []field.Field) bool {
	rating := slices.Index(columns, field.Rating)
	if rating < 0 || len(cells) < len(columns) || scalar.IsRating(cells[rating]) {
		return false
	}
	first := slices.IndexFunc(columns, func(f field.Field) bool { return f != field.None })
	return !scalar.HasDigit(cells[rating]) && !scalar.HasDigit(cells[first])
}

func (c *candidate) setHeader(row int, named headerColumns) error {
	header := c.rows[row].cells
	c.layout.header = header
	c.layout.columns = padColumns(named.columns, len(header))
	c.layout.given = named.given.columns
	c.layout.standIns = named.given.standIns
	c.layout.forms = named.given.forms
	c.layout.timeGuessed = named.timeGuessed && !slices.Contains(c.layout.given, field.Time)
	c.layout.rivals = named.rivals
	c.layout.bodyAt = c.rows[row].end
	c.layout.escaped = len(header) > 1 && slices.Contains([]string{"'user,'item", "'item,'title"}, header[0]+","+header[1])
	c.rows = c.rows[row+1:]
	return named.ambiguity
}

// addPartition adds the columns to the sample of delimited text, if that starts with a header.
// With no header, columns go by their place, and a partition's have none.
func (c *candidate) addPartition() {
	if len(c.options.Partition) == 0 || len(c.rows) == 0 {
		return
	}
	header := c.rows[0].cells
	named := c.options.namesColumns() || columnsFromHeader(header, c.rows[1:], c.options).known > 0
	if !named || slices.ContainsFunc(header, scalar.IsNumber) {
		return
	}
	c.layout.partitionAt = len(header)
	for _, name := range slices.Sorted(maps.Keys(c.options.Partition)) {
		if !slices.Contains(header, name) {
			c.rows[0].cells = append(c.rows[0].cells, name)
			c.layout.partition = append(c.layout.partition, []byte(c.options.Partition[name]))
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

// cellsOf yields the cells of a column that are not empty.
func cellsOf(column int, rows []sampleRow) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, row := range rows {
			if column < len(row.cells) && row.cells[column] != "" && !yield(row.cells[column]) {
				return
			}
		}
	}
}

func (c *candidate) count(column int, test func([]byte) bool) (passed, cells int) {
	for cell := range cellsOf(column, c.rows) {
		cells++
		if test([]byte(cell)) {
			passed++
		}
	}
	return passed, cells
}

// all reports whether a column has cells, and all pass a test.
func (c *candidate) all(column int, test func([]byte) bool) bool {
	passed, cells := c.count(column, test)
	return cells > 0 && passed == cells
}

func (c *candidate) mostly(column int, test func([]byte) bool) bool {
	passed, cells := c.count(column, test)
	return 2*passed > cells
}

// countsFrom reports whether the first column numbers the rows.
func (c *candidate) countsFrom(first int) bool {
	for i, row := range c.rows {
		if row.cells[0] != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

// isDistinct reports whether a column holds whole numbers, and none twice.
func (c *candidate) isDistinct(column int) bool {
	cells := slices.Sorted(cellsOf(column, c.rows))
	whole := c.all(column, func(cell []byte) bool { return scalar.IsWhole(string(cell)) })
	return whole && len(slices.Compact(cells)) == len(c.rows)
}

// inspectColumns sets what the cells of the first rows show of the chosen columns.
func (c *candidate) inspectColumns() {
	l := &c.layout
	for i, f := range l.columns {
		switch f { //nolint:exhaustive // no other field is inspected
		case field.User, field.Item, field.Anonymous:
			isFloat := func(cell []byte) bool { return scalar.HasZeroFraction(cell) || document.IsNullText(cell) }
			floats, _ := c.count(i, scalar.HasZeroFraction)
			quoted := slices.ContainsFunc(c.rows, func(row sampleRow) bool { return slices.Contains(row.quoted, i) })
			l.ids = append(l.ids, idColumn{
				column:   i,
				field:    f,
				floats:   !c.options.KeepIDs && !quoted && floats > 0 && c.all(i, isFloat),
				optional: f != field.Item && (c.options.Items || slices.Contains(l.columns, field.Anonymous)),
				advice:   l.standInAdvice(i),
			})
		case field.Categories:
			bars, _ := c.count(i, func(cell []byte) bool { return bytes.IndexByte(cell, '|') >= 0 })
			if bars == 0 && i < len(l.header) && event.NamesOneCategory(l.header[i]) && l.forms[i] == "" {
				l.singularName = l.header[i]
			}
			l.barsOnly = bars > 0 || l.singularName != "" || l.forms[i] == textForm
		}
	}
}
