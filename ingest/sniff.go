package ingest

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"fancl/store"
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
	quoted []int // the places of the cells that were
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

// sniff finds the layout of the text that starts with sample.
func (p *Parser) sniff(sample []byte) (layout, error) {
	choices, start := separatorChoices(sample)
	var best *candidate
	for _, separator := range choices {
		c := &candidate{options: p.options, layout: layout{separator: separator, bodyAt: start}}
		c.readRows(sample)
		if c.layout.backslash { // the rows before the one that showed it may have been misread
			c.readRows(sample)
		}
		c.addPartition(&p.partition)
		c.findColumns()
		c.scoreRows()
		if best == nil || c.beats(best) {
			best = c
		}
	}
	if !p.options.Items && best.describesItems() {
		return best.layout, fmt.Errorf("the file has no users and no ratings: %s", itemsAdvice)
	}
	best.inspectColumns()
	return best.layout, best.err
}

// separatorChoices obeys Excel's hint, a first line such as "sep=;". It also returns where the text starts.
func separatorChoices(sample []byte) (choices []string, start int) {
	end, next := lineEnd(sample)
	hint, ok := bytes.CutPrefix(sample[:end], []byte("sep="))
	if ok && len(hint) == 1 && slices.Contains(separators, string(hint)) {
		return []string{string(hint)}, next
	}
	return separators, 0
}

// beats breaks a tie by the number of columns, except that blanks are common within cells.
func (c *candidate) beats(other *candidate) bool {
	if c.score != other.score {
		return c.score > other.score
	}
	return c.width > other.width && (c.layout.separator != " " || other.width < 2)
}

// readRows sets c.rows and c.width.
func (c *candidate) readRows(sample []byte) {
	s := splitter{backslash: c.layout.backslash}
	c.rows = nil
	widths := map[int]int{}
	for at := c.layout.bodyAt; at < len(sample) && len(c.rows) < sampleRows; {
		cells, used, _ := s.split(sample[at:], c.layout.separator)
		at += used
		cells = trimEmptyCells(cells)
		if len(cells) == 0 {
			continue
		}
		row := sampleRow{end: at, quoted: slices.Clone(s.quoted)}
		for _, cell := range cells[:min(len(cells), sampleColumns)] {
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
	if c.layout.header != nil {
		c.score = 3 * sampleRows // a header outweighs any number of rows
	} else if c.err == nil {
		c.err = c.layOutWithoutHeader()
	}
	if f := missingField(c.layout.columns, c.options); c.err == nil && f != noField {
		c.err = fmt.Errorf("no column is the %s: %s", f, columnsAdvice(c.options))
	}
}

// scoreRows gives two points for a row that looks like an event, and one for a row of the usual width.
func (c *candidate) scoreRows() {
	// Times and ranges are left unchecked, as their faults say nothing about the separator.
	lenient := Parser{
		options: Options{Implicit: c.options.Implicit, Items: c.options.Items},
		times:   timeParser{ignore: true},
	}
	if c.options.Items {
		lenient.usualOp = store.OpItem
	}
	var discarded Batch
	isEvent := func(row sampleRow) bool {
		cells := make([][]byte, len(row.cells))
		for i, cell := range row.cells {
			cells[i] = []byte(cell)
		}
		return lenient.parseRow(&discarded, cells, &c.layout, 0) == nil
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
// two cells that would pass for a click, as any two words would.
func (c *candidate) splitsAnotherLayout(row sampleRow) bool {
	if c.layout.separator != " " || !c.options.Implicit || c.layout.header != nil {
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
	for i, row := range c.rows[:min(len(c.rows), titleLines)] {
		named := columnsFromHeader(row.cells, c.rows[i+1:], c.options)
		usualWidth := len(row.cells) == c.width
		isHeader := named.known >= 2 && !slices.ContainsFunc(row.cells, isNumber) &&
			(usualWidth || c.layout.separator != " ")
		switch {
		case c.options.Columns != "":
			given, found, err := givenColumns(row.cells, c.options)
			if err != nil {
				return err
			}
			named.override(given, c.options)
			if c.options.namesColumns() {
				isHeader = found
			} else if i == 0 && holdsNames(row.cells, given.columns) {
				isHeader = true
			}
		case isHeader && !usualWidth && missingField(named.columns, c.options) != noField:
			continue // a title that happens to use our words
		}
		if isHeader {
			c.setHeader(i, named)
			if named.ambiguity != nil {
				return fmt.Errorf("%w: %s", named.ambiguity, columnsAdvice(c.options))
			}
			return nil
		}
		if usualWidth && c.width > 2 && slices.ContainsFunc(row.cells[1:], isNumber) {
			break // the rows have begun
		}
	}
	return nil
}

// holdsNames reports whether a row has words where its rating and its first id should be.
func holdsNames(cells []string, columns []field) bool {
	rating := slices.Index(columns, ratingField)
	if rating < 0 || len(cells) < len(columns) || isRating(cells[rating]) {
		return false
	}
	first := slices.IndexFunc(columns, func(f field) bool { return f != noField })
	return !hasDigit(cells[rating]) && !hasDigit(cells[first])
}

func (c *candidate) setHeader(row int, named headerColumns) {
	header := c.rows[row].cells
	c.layout.header = header
	c.layout.columns = padColumns(named.columns, len(header))
	c.layout.given = named.given
	c.layout.timeGuessed = named.timeGuessed && !slices.Contains(named.given, timeField)
	c.layout.rivals = named.rivals
	c.layout.bodyAt = c.rows[row].end
	c.layout.escaped = len(header) > 1 && header[0] == "'user" && header[1] == "'item"
	c.rows = c.rows[row+1:]
}
