package delimited

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"fancl/ingest/internal/field"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/stream"
)

// layOutWithoutHeader sets the columns of rows with no header, unless that would be a guess.
func (c *candidate) layOutWithoutHeader() error {
	l := &c.layout
	switch {
	case c.options.namesColumns():
		return errNamesNotFound
	case c.options.Columns != "":
		given, _, err := givenColumns(nil, c.options)
		l.given = given.columns
		l.columns = padColumns(given.columns, c.width)
		return err
	case c.options.Items && c.width == firstGenreColumn+len(movieLensGenres) && l.separator == "|":
		l.columns = padColumns([]field.Field{field.Item, field.Title}, c.width)
		l.genreFlags = true
		return nil
	case len(c.rows) == 0:
		return stream.ErrNoRows
	case c.width < 2:
		return errors.New(`no separator was found: ` +
			`separate cells by commas, semicolons, tabs, spaces, "|" or "::", or send JSON`)
	case c.options.Items:
		l.columns = itemLayout.columns
	case c.options.Implicit && c.mostly(2, scalar.IsWrittenDate):
		l.columns = clickLayout.columns
	default:
		l.columns = plainLayout.columns
	}
	if !c.options.Items && c.mostly(len(l.columns), scalar.IsClock) {
		l.columns = append(slices.Clone(l.columns), field.Clock)
	}
	l.countsRows = !c.options.Items && len(c.rows) >= 5 && c.countsFrom(0)
	if reason := c.doubt(); reason != "" {
		return doubt(reason)
	}
	return nil
}

// doubt says why the rows may not have the usual columns, or returns "".
func (c *candidate) doubt() string {
	switch {
	case c.startsWithNames():
		return "the header's names are not known"
	case c.width > len(c.layout.columns):
		return fmt.Sprintf("the file has %d columns, and no header with known names", c.width)
	case c.options.Items:
		return ""
	case c.width == 2 && !c.options.Implicit:
		return "the file has two columns, so no rating"
	}
	third := c.numberRange(2)
	fourth := c.numberRange(3)
	switch {
	case c.width > 2 && c.all(0, isChangeLetter):
		return "the first column looks like a change feed's I, U and D, which --columns calls op"
	case c.startsWithIndex(third, fourth):
		return "the first column looks like a data frame's index"
	case fourth.low == 0 && fourth.high == 1 && c.all(3, func(cell []byte) bool { return len(cell) == 1 }):
		return "the fourth column holds 0 and 1, so it is no time; --columns calls a mark of deletion deleted"
	case third.found && third.low >= 1e8, len(c.rows) > 1 && c.all(2, isNumericDate),
		!c.options.Implicit && c.mostly(2, scalar.IsWrittenDate):
		return "the third column looks like a time, not a rating"
	case fourth.found && fourth.high <= 10 && third.high > 10:
		return "the fourth column looks more like a rating than the third"
	case fourth.low == 5 && fourth.high == 5 && c.layout.separator == "," && c.hasWidth(3) && c.hasWidth(4):
		return "the ratings seem to have decimal commas in a file separated by commas, so quote them"
	}
	return ""
}

// startsWithNames reports whether the first row below any titles is more likely a header than a bad row.
func (c *candidate) startsWithNames() bool {
	at := c.firstFullRow()
	if at < 0 || at+1 == len(c.rows) {
		return false
	}
	first := c.rows[at].cells
	second := c.rows[at+1].cells
	if len(second) < 2 || c.layout.separator == " " && len(first) > c.width {
		return false
	}
	known := columnsFromHeader(first, nil, c.options).known
	if !slices.ContainsFunc(first, scalar.HasDigit) { // it may be a catalogue that is read as ratings
		known += columnsFromHeader(first, nil, Options{Items: true}).known
	}
	hasKnownName := known > 0 && !scalar.IsNumber(first[len(first)-1]) && (at == 0 || !slices.ContainsFunc(first, scalar.HasDigit))
	wordsAboveIDs := !slices.ContainsFunc(first, scalar.HasDigit) && slices.ContainsFunc(second[:2], scalar.HasDigit)
	gridCorner := first[0] == "" && len(first) > 3 && (second[1] == "" || scalar.IsNumber(second[1]))
	return hasKnownName || wordsAboveIDs || gridCorner
}

// isNumericDate reports whether a number may be a date since 2000, as 20240105 and a spreadsheet's 45296.5 are.
func isNumericDate(cell []byte) bool {
	const excel2000, excel2040 = 36526, 51136
	days, fault := scalar.ParseNumber(string(cell))
	return scalar.IsCompactDate(string(cell)) || fault == nil && days >= excel2000 && days < excel2040
}

func isChangeLetter(cell []byte) bool {
	return len(cell) == 1 && (cell[0] == 'I' || cell[0] == 'U' || cell[0] == 'D')
}

// startsWithIndex reports whether the first column numbers the rows, and the others make more sense without it.
func (c *candidate) startsWithIndex(third, fourth numberRange) bool {
	switch {
	case len(c.rows) < 2:
		return false
	case fourth.found && fourth.high < 1e8: // too small for times
		return c.countsFrom(0) || fourth.high <= 10 && third.high > 5 && c.isDistinct(0)
	case c.options.Implicit: // whose third column would be a weight
		return len(c.rows) > 2 && c.width > 2 && c.countsFrom(0) && third.high > 5 && third.low < third.high
	}
	return false
}

func (c *candidate) hasWidth(width int) bool {
	return slices.ContainsFunc(c.rows, func(row sampleRow) bool { return len(row.cells) == width })
}

// numberRange is the lowest and the highest number in a column.
type numberRange struct {
	low, high float64
	found     bool // the column has a number
}

func (c *candidate) numberRange(column int) numberRange {
	r := numberRange{low: math.Inf(1), high: math.Inf(-1)}
	for _, row := range c.rows {
		if column >= len(row.cells) {
			continue
		}
		if value, fault := scalar.ParseNumber(row.cells[column]); fault == nil {
			r = numberRange{low: min(r.low, value), high: max(r.high, value), found: true}
		}
	}
	return r
}
