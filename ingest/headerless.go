package ingest

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// layOutWithoutHeader sets the columns of rows with no header, unless that would be a guess.
func (c *candidate) layOutWithoutHeader() error {
	l := &c.layout
	switch {
	case c.options.namesColumns():
		return errors.New("no header has all the names that --columns gives")
	case c.options.Columns != "":
		columns, _, err := columnsFromOption(nil, c.options)
		l.columns = padColumns(columns, c.width)
		return err
	case c.options.Items && c.width == firstGenreColumn+len(movieLensGenres) && l.separator == "|":
		l.columns = padColumns([]field{itemField, titleField}, c.width)
		l.genreFlags = true
		return nil
	case len(c.rows) == 0:
		return ErrNoRows
	case c.width < 2:
		return errors.New(`no separator was found: separate cells by commas, semicolons, tabs, spaces, "|" or "::", or send JSON`)
	case c.options.Items:
		l.columns = []field{itemField, titleField, categoriesField}
	default:
		l.columns = plainLayout.columns
	}
	if doubt := c.doubt(); doubt != "" {
		return fmt.Errorf("%s: %s", doubt, columnsAdvice(c.options))
	}
	return nil
}

// doubt says why the rows may not have the usual columns, or returns "".
func (c *candidate) doubt() string {
	const grid = ". If it is a grid of users by items, turn it into one row for each rating; if not"
	switch {
	case c.width > len(c.layout.columns):
		return fmt.Sprintf("the file has %d columns and no header that names them%s", c.width, grid)
	case c.startsWithNames():
		return "the header's names are not known" + grid
	case c.options.Items:
		return ""
	case c.width == 2 && !c.options.Implicit:
		return "the file has two columns, so no rating"
	}
	third := c.numberRange(2)
	fourth := c.numberRange(3)
	switch {
	case third.found && third.low >= 1e8:
		return "the third column looks like a time, not a rating"
	case fourth.found && fourth.high <= 10 && third.high > 10:
		return "the fourth column looks more like a rating than the third"
	case fourth.low == 5 && fourth.high == 5 && c.layout.separator == "," && c.hasWidth(3) && c.hasWidth(4):
		return "the ratings seem to have decimal commas in a file separated by commas, so quote them; if not"
	}
	return ""
}

// startsWithNames reports whether the first row is more likely a header than a bad row.
func (c *candidate) startsWithNames() bool {
	if len(c.rows) < 2 {
		return false
	}
	first := c.rows[0].cells
	second := c.rows[1].cells
	if len(first) < c.width || len(second) < 2 || c.layout.separator == " " && len(first) > c.width {
		return false
	}
	_, known, _ := columnsFromHeader(first, c.options)
	hasKnownName := known > 0 && !isNumber(first[len(first)-1])
	wordsAboveIDs := !slices.ContainsFunc(first, hasDigit) && slices.ContainsFunc(second[:2], hasDigit)
	gridCorner := first[0] == "" && len(first) > 3 && (second[1] == "" || isNumber(second[1]))
	return hasKnownName || wordsAboveIDs || gridCorner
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
		if value, fault := parseNumber([]byte(row.cells[column])); fault == nil {
			r = numberRange{low: min(r.low, value), high: max(r.high, value), found: true}
		}
	}
	return r
}
