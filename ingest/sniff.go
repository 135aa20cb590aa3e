package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	sampleRows = 200
	titleLines = 20 // that may stand above a header
)

// separators are in the order of preference among those that fit equally well.
var separators = []string{"\t", "::", ";", "|", ",", " "}

// sampled is a row that is not blank.
type sampled struct {
	cells []string
	end   int // the offset of the next
}

// guess is the outcome of reading a sample with one separator.
type guess struct {
	layout
	err   error
	width int
	fit   int // rows that it explains
}

// sniff finds the layout of the text that starts with sample.
func (p *Parser) sniff(sample []byte) (layout, error) {
	candidates, start := separators, 0
	if end, next := lineEnd(sample); end == len("sep=;") && bytes.HasPrefix(sample, []byte("sep=")) && slices.Contains(separators, string(sample[4:end])) {
		candidates, start = []string{string(sample[4:end])}, next // Excel's hint
	}
	var best guess
	for i, separator := range candidates {
		g := p.try(sample, start, separator)
		if i == 0 || g.fit > best.fit || g.fit == best.fit && g.width > best.width && (separator != " " || best.width < 2) {
			best = g
		}
	}
	return best.layout, best.err
}

func (p *Parser) try(sample []byte, start int, separator string) guess {
	var rows []sampled
	widths := map[int]int{}
	for at := start; at < len(sample) && len(rows) < sampleRows; {
		cells, used, _ := p.cells.split(sample[at:], separator)
		at += used
		if cells = filled(cells); len(cells) > 0 {
			row := sampled{end: at}
			for _, cell := range cells[:min(len(cells), 1000)] {
				row.cells = append(row.cells, string(cell))
			}
			rows = append(rows, row)
			widths[len(row.cells)]++
		}
	}
	g := guess{layout: layout{separator: separator, bodyAt: start}}
	for width, count := range widths {
		if count > widths[g.width] || count == widths[g.width] && width > g.width {
			g.width = width
		}
	}
	if body, found := g.findHeader(rows, p.options); found {
		// A header outweighs any number of rows.
		g.fit, rows = 3*sampleRows, body
	} else if g.err == nil {
		g.err = g.unnamed(rows, p.options)
	}
	if f := g.lacks(p.options); g.err == nil && f != noField {
		g.err = fmt.Errorf("no column is the %s: %s", f, columnsAdvice(p.options))
	}
	for _, row := range rows {
		if g.err == nil && p.probe(row.cells, &g.layout) {
			g.fit += 2
		} else if len(row.cells) == g.width && g.width > 2 && separator != " " {
			g.fit++
		}
	}
	return g
}

// probe reports whether a row has the look of an event, whatever its time and range.
func (p *Parser) probe(row []string, l *layout) bool {
	cells := make([][]byte, len(row))
	for i, cell := range row {
		cells[i] = []byte(cell)
	}
	lenient := Parser{options: Options{Implicit: p.options.Implicit, Items: p.options.Items}, clock: clock{ignore: true}}
	return lenient.row(&Batch{}, cells, l, 0) == nil
}

func columnsAdvice(o Options) string {
	if o.Items {
		return "say what each column holds with --columns (columns), as in item,title,-,categories"
	}
	return "say what each column holds with --columns (columns), as in -,user,item,rating,timestamp; for clicks and plays with no rating, set feedback to implicit"
}

// findHeader looks for a row of names, and returns the rows below it.
func (g *guess) findHeader(rows []sampled, o Options) (body []sampled, found bool) {
	for i, row := range rows[:min(len(rows), titleLines)] {
		columns, known, err := named(row.cells, o)
		isHeader := known >= 2 && !slices.ContainsFunc(row.cells, isNumber) && (g.separator != " " || len(row.cells) == g.width)
		if o.Columns != "" {
			var fits bool
			if columns, fits, err = chosen(o.Columns, row.cells, o); err != nil {
				g.err = err
				return nil, false
			}
			if at := slices.Index(columns, ratingField); strings.Contains(o.Columns, "=") {
				isHeader = fits
			} else if i == 0 && len(row.cells) >= len(columns) && at >= 0 && !isNumber(row.cells[at]) {
				isHeader = isHeader || !hasDigit(row.cells[at]) && !hasDigit(row.cells[slices.IndexFunc(columns, func(f field) bool { return f != noField })])
			}
		} else if isHeader && (&layout{columns: columns}).lacks(o) != noField && len(row.cells) != g.width {
			continue // a title that happens to use our words
		}
		if !isHeader {
			if len(row.cells) == g.width && g.width > 2 && slices.ContainsFunc(row.cells[1:], isNumber) {
				break // the rows have begun
			}
			continue
		}
		g.columns, g.header, g.bodyAt = padded(columns, len(row.cells)), row.cells, row.end
		g.escaped = len(row.cells) > 1 && row.cells[0] == "'user" && row.cells[1] == "'item"
		if err != nil {
			g.err = fmt.Errorf("%w: %s", err, columnsAdvice(o))
		}
		return rows[i+1:], true
	}
	return nil, false
}

func padded(columns []field, width int) []field {
	return append(columns, slices.Repeat([]field{noField}, max(0, width-len(columns)))...)
}

func isNumber(cell string) bool {
	_, fault := parseNumber([]byte(cell))
	return fault == nil
}

func hasDigit(cell string) bool { return strings.ContainsAny(cell, "0123456789") }

// unnamed lays out rows with no header, unless that would be a guess.
func (g *guess) unnamed(rows []sampled, o Options) (err error) {
	switch {
	case strings.Contains(o.Columns, "="):
		return errors.New("no header has all the names that --columns gives")
	case o.Columns != "":
		g.columns, _, err = chosen(o.Columns, nil, o)
		g.columns = padded(g.columns, g.width)
		return err
	case o.Items && g.width == 5+len(genreFlags) && g.separator == "|":
		g.columns, g.flags = padded([]field{itemField, titleField}, g.width), true
		return nil
	case len(rows) == 0:
		return errNoRows
	case g.width < 2:
		return errors.New(`no separator was found: separate cells by commas, semicolons, tabs, spaces, "|" or "::", or send JSON`)
	}
	g.columns = plainLayout.columns
	if o.Items {
		g.columns = []field{itemField, titleField, categoriesField}
	}
	if doubt := g.doubt(rows, o); doubt != "" {
		return fmt.Errorf("%s: %s", doubt, columnsAdvice(o))
	}
	return nil
}

// doubt says why the rows may not be user, item, rating and timestamp, or returns "".
func (g *guess) doubt(rows []sampled, o Options) string {
	const grid = ". If it is a grid of users by items, turn it into one row for each rating; if not"
	switch {
	case g.width > len(g.columns):
		return fmt.Sprintf("the file has %d columns and no header that names them%s", g.width, grid)
	case g.startsWithNames(rows, o):
		return "the header's names are not known" + grid
	case o.Items:
		return ""
	case g.width == 2 && !o.Implicit:
		return "the file has two columns, so no rating"
	}
	low, high := columnRange(rows, 2)
	lowTime, highTime := columnRange(rows, 3)
	switch {
	case low >= 1e8 && low <= high:
		return "the third column looks like a time, not a rating"
	case lowTime <= highTime && highTime <= 10 && high > 10:
		return "the fourth column looks more like a rating than the third"
	case lowTime == 5 && highTime == 5 && g.separator == "," && hasWidth(rows, 3) && hasWidth(rows, 4):
		return "the ratings seem to have decimal commas in a file separated by commas, so quote them; if not"
	}
	return ""
}

// startsWithNames reports whether the first row is more likely a header than a bad row.
func (g *guess) startsWithNames(rows []sampled, o Options) bool {
	if len(rows) < 2 || len(rows[0].cells) < g.width || len(rows[1].cells) < 2 || g.separator == " " && len(rows[0].cells) > g.width {
		return false
	}
	first, second := rows[0].cells, rows[1].cells
	_, known, _ := named(first, o)
	return known > 0 && !isNumber(first[len(first)-1]) ||
		!slices.ContainsFunc(first, hasDigit) && slices.ContainsFunc(second[:2], hasDigit) ||
		first[0] == "" && len(first) > 3 && (second[1] == "" || isNumber(second[1])) // a grid's corner
}

func hasWidth(rows []sampled, width int) bool {
	return slices.ContainsFunc(rows, func(r sampled) bool { return len(r.cells) == width })
}

// columnRange has low above high if the column holds no number.
func columnRange(rows []sampled, column int) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, row := range rows {
		if column < len(row.cells) {
			if value, fault := parseNumber([]byte(row.cells[column])); fault == nil {
				low, high = min(low, value), max(high, value)
			}
		}
	}
	return low, high
}
