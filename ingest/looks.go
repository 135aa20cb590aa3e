package ingest

import (
	"bytes"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The functions in this file say what values look like, for choices that names do not settle.

var (
	clockText   = regexp.MustCompile(`^\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?( ?(Z|UTC|[+-]\d\d(:?\d\d)?))?$`)
	writtenDate = regexp.MustCompile(`^\[?(\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d\d|` +
		`\d\d?[-/ ][A-Za-z]{3,9}[-/ ]\d\d|` +
		`([A-Za-z]{3,9},? +){1,2}\d\d?,? .*\d{4}|/Date\(|\d{8}T\d{6})`)
)

// isClock reports whether text is a time of day alone.
func isClock(text []byte) bool {
	return len(text) >= len("1:00") && (text[1] == ':' || text[2] == ':') && clockText.Match(text)
}

// lacksClock reports whether text is a date alone.
func lacksClock(text []byte) bool {
	return bytes.IndexByte(text, ':') < 0 && (isWrittenDate(text) || isCompactDate(string(text)))
}

// isWrittenDate reports whether text starts with a date that is more than a number.
func isWrittenDate(text []byte) bool {
	if len(text) >= len("2006-01-02") && text[4] == '-' && text[7] == '-' && digitsEnd(text, 0) == 4 {
		return true
	}
	return len(text) >= len("1/2/06") && digitsEnd(text, 0) < len(text) && writtenDate.Match(text)
}

// looksLikeTime reports whether text is a written date, or a Unix time since 1989 in any unit.
// Under the name of a date it may also be one such as 20240105, or a count of days.
func looksLikeTime(text []byte, namedDate bool) bool {
	digits := digitsEnd(text, 0)
	if digits == 0 || digits < len(text) && text[digits] != '.' || digits < len("10000") {
		return isWrittenDate(text)
	}
	switch digits {
	case 9, 12:
		return text[0] >= '6'
	case 10, 13, 16, 19:
		return text[0] <= '2'
	case len("20060102"):
		return namedDate && isCompactDate(string(text))
	}
	return namedDate && digits == len("19800") && text[0] <= '5'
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
	whole := c.all(column, func(cell []byte) bool { return isWhole(string(cell)) })
	return whole && len(slices.Compact(cells)) == len(c.rows)
}

// describesItems reports whether rows that are no ratings look like a catalogue.
func (c *candidate) describesItems() bool {
	header := c.layout.header
	if header == nil && len(c.rows) > 0 {
		header = c.rows[0].cells
	}
	named := columnsFromHeader(header, c.rows, Options{Items: true}).columns
	has := func(f field) bool { return slices.Contains(named, f) }
	if has(itemField) || c.layout.header != nil {
		return c.err != nil && (has(titleField) || has(categoriesField)) && !has(userField) && !has(ratingField)
	}
	titles, _ := c.count(1, func(cell []byte) bool { return bytes.IndexByte(cell, ' ') >= 0 })
	ratings, thirds := c.count(2, func(cell []byte) bool { return isRating(string(cell)) })
	dates := c.options.Implicit && c.width <= 4 && c.mostly(2, isWrittenDate)
	return c.options.Columns == "" && c.isDistinct(0) && titles > 0 && thirds > 0 && ratings == 0 && !dates
}

// inspectColumns sets what the cells of the first rows show of the chosen columns.
func (c *candidate) inspectColumns() {
	l := &c.layout
	for i, f := range l.columns {
		switch f {
		case userField, itemField, anonymousField:
			isFloat := func(cell []byte) bool { return hasZeroFraction(cell) || isNullMarker(cell) }
			floats, _ := c.count(i, hasZeroFraction)
			quoted := slices.ContainsFunc(c.rows, func(row sampleRow) bool { return slices.Contains(row.quoted, i) })
			l.ids = append(l.ids, idColumn{
				column:   i,
				field:    f,
				floats:   !c.options.KeepIDs && !quoted && floats > 0 && c.all(i, isFloat),
				optional: f != itemField && (c.options.Items || slices.Contains(l.columns, anonymousField)),
			})
		case categoriesField:
			bars, _ := c.count(i, func(cell []byte) bool { return bytes.IndexByte(cell, '|') >= 0 })
			l.barsOnly = bars > 0 || i < len(l.header) && namesOneCategory(strings.TrimSpace(l.header[i]))
		}
	}
}
