package xlsx

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"time"
)

// Excel's own limits.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
)

const (
	// keptColumns stand at their own place in the CSV, as --columns may count them. Each later column takes the
	// next free place when it first has a value, so that a stray one at the far right costs no more than any other.
	keptColumns = 64

	// The CSV is about a fifth as long as the XML. It is longer only if rows repeat a long shared
	// text, or have a few cells among thousands of columns.
	maxRatio = 50
	smallCSV = 64 << 20 // up to this size, any ratio is allowed

	// Excel keeps 15 digits of a number. Of the longer ones, a few in each column are enough to tell that it has some.
	excelDigits = 15
	roundedKept = 8
)

var (
	errBadCell = errors.New("the workbook is damaged, as a cell lies outside its sheet or names no text: save it again")
	errSparse  = fmt.Errorf("the sheet is over %d times as large as a table as it is in the workbook, "+
		"for its many columns or its long repeated texts: delete the columns that fancl does not read", maxRatio)
)

// CSV is a sheet as comma-separated UTF-8. Empty rows are kept, so that lines have the numbers
// of rows. Numbers have all their digits, and dates are in ISO 8601, however they are shown.
type CSV struct {
	book    *Workbook
	file    io.Closer
	source  *tokens
	lines   bytes.Buffer
	written int64 // to lines
	err     error

	places map[int]int // in a line, of the columns after keptColumns

	rounded        map[string]bool // numbers of over excelDigits
	roundedInPlace map[int]int     // how many of those each column gave

	row   int          // the number of the current row, from 1
	next  int          // the column of a cell that does not give its own, from 0
	value []byte       // of the current cell, as the XML has it
	texts bytes.Buffer // of the row's cells, as the CSV has them
	cells []cell
}

// cell says where in a line a part of CSV.texts goes.
type cell struct{ place, start, end int }

// OpenCSV starts to read a sheet.
func (w *Workbook) OpenCSV(sheet Sheet) (*CSV, error) {
	file, err := w.files.Open(sheet.path)
	if err != nil {
		return nil, damaged(err)
	}
	s := &CSV{book: w, file: file, source: newTokens(file)}
	s.places = map[int]int{}
	s.rounded = map[string]bool{}
	s.roundedInPlace = map[int]int{}
	return s, nil
}

// Close ends the reading.
func (s *CSV) Close() error { return s.file.Close() }

// MayBeRounded reports whether some digits came from a cell that holds a number longer than Excel keeps.
// It knows the first few such numbers of each column.
func (s *CSV) MayBeRounded(digits []byte) bool {
	return len(digits) > excelDigits && s.rounded[string(digits)]
}

func (s *CSV) Read(p []byte) (int, error) {
	for s.err == nil && s.lines.Len() < len(p) {
		s.err = s.advance()
	}
	if s.err != nil && (s.lines.Len() == 0 || !errors.Is(s.err, io.EOF)) {
		return 0, s.err
	}
	return s.lines.Read(p)
}

// advance reads a token, or a whole cell.
func (s *CSV) advance() error {
	token, err := s.source.Token()
	switch token := token.(type) {
	case xml.StartElement:
		if token.Name.Local == "c" {
			return s.readCell(token)
		}
		s.source.resetLimit()
		if token.Name.Local == "row" {
			return s.startRow(token)
		}
	case xml.EndElement:
		if token.Name.Local == "row" {
			return s.writeRow()
		}
	}
	return err
}

func (s *CSV) writeRow() error {
	slices.SortFunc(s.cells, func(a, b cell) int { return a.place - b.place })
	commas := 0
	for _, c := range s.cells {
		for ; commas < c.place; commas++ {
			s.lines.WriteByte(',')
		}
		s.lines.Write(s.texts.Bytes()[c.start:c.end])
	}
	s.lines.WriteByte('\n')
	s.written += int64(commas + s.texts.Len())
	s.cells = s.cells[:0]
	s.texts.Reset()
	if s.written > max(smallCSV, maxRatio*s.source.offset()) {
		return errSparse
	}
	return nil
}

// placeOf returns where a column is in a line.
func (s *CSV) placeOf(column int) int {
	if column < keptColumns {
		return column
	}
	if s.places[column] == 0 {
		s.places[column] = keptColumns + len(s.places)
	}
	return s.places[column]
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (s *CSV) startRow(element xml.StartElement) error {
	s.row++
	s.next = 0
	number, _ := strconv.Atoi(attribute(element, "r")) // it is optional
	if number > maxRows {
		return errBadCell
	}
	for ; s.row < number; s.row++ {
		s.lines.WriteByte('\n')
	}
	return nil
}

// columnOf returns the column of a reference such as AB12, from 0, or -1 if it has none.
func columnOf(reference string) int {
	column := 0
	for _, letter := range reference {
		if letter < 'A' || letter > 'Z' || column > maxColumns {
			break
		}
		column = 26*column + int(letter-'A') + 1
	}
	return column - 1
}

func (s *CSV) readCell(element xml.StartElement) (err error) {
	column := max(s.next, columnOf(attribute(element, "r")))
	if column >= maxColumns {
		return errBadCell
	}
	s.next = column + 1
	s.value, err = s.source.appendText(s.value[:0])
	if err != nil || len(s.value) == 0 {
		return err
	}
	c := cell{place: s.placeOf(column), start: s.texts.Len()}
	err = s.writeValue(element, c.place)
	c.end = s.texts.Len()
	s.cells = append(s.cells, c)
	if c.end > maxElementBytes {
		return errLongElement
	}
	return err
}

// writeValue adds the current cell's value to the row's texts.
func (s *CSV) writeValue(element xml.StartElement, place int) error {
	switch attribute(element, "t") {
	case "s":
		return s.writeShared()
	case "b":
		s.texts.WriteString(strconv.FormatBool(string(s.value) == "1"))
	case "", "n":
		style, _ := strconv.Atoi(attribute(element, "s")) // the default is 0
		start := s.texts.Len()
		s.writeNumber(style >= 0 && style < len(s.book.isDate) && s.book.isDate[style])
		s.noteRounded(s.texts.Bytes()[start:], place)
	case "e":
		s.texts.WriteString("#N/A") // every error is a missing value, and none an id
	default:
		s.writeText(s.value)
	}
	return nil
}

func (s *CSV) noteRounded(number []byte, place int) {
	const longestFloat = 309 // digits
	digits := bytes.TrimPrefix(number, []byte("-"))
	isLong := len(digits) > excelDigits && len(digits) <= longestFloat && !bytes.ContainsAny(digits, ".:")
	if isLong && s.roundedInPlace[place] < roundedKept {
		s.roundedInPlace[place]++
		s.rounded[string(number)] = true
	}
}

func (s *CSV) writeShared() error {
	number, err := strconv.Atoi(string(s.value))
	text, ok := s.book.texts.get(number)
	if err != nil || !ok {
		return errBadCell
	}
	s.writeText(text)
	return nil
}

// writeText quotes text only where it must, as Excel does in CSV. It also quotes the other
// separators, so that none of them is taken for the table's.
func (s *CSV) writeText(text []byte) {
	if bytes.Contains(text, []byte("_x00")) {
		text = unescape(text)
	}
	text = bytes.TrimSpace(text)
	if !bytes.ContainsAny(text, ",\"\r\n\t;|: \\") {
		s.texts.Write(text)
		return
	}
	s.texts.WriteByte('"')
	s.texts.Write(bytes.ReplaceAll(text, []byte(`"`), []byte(`""`)))
	s.texts.WriteByte('"')
}

func (s *CSV) writeNumber(isDate bool) {
	value, err := strconv.ParseFloat(string(s.value), 64)
	const daysTo9999 = 2_958_466
	switch {
	case err != nil || !isDate && !bytes.ContainsAny(s.value, ".eE"):
		s.writeText(s.value)
	case isDate && value >= 0 && value < daysTo9999:
		s.texts.WriteString(s.book.formatDate(value))
	default:
		s.texts.WriteString(strconv.FormatFloat(value, 'f', -1, 64))
	}
}

// formatDate writes a count of days. Less than one is a time of day.
func (w *Workbook) formatDate(days float64) string {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if w.from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	const millisInDay = 24 * 60 * 60 * 1000
	millis := int64(math.Round(days * millisInDay))
	t := time.UnixMilli(epoch.UnixMilli() + millis).UTC()
	switch {
	case days < 1:
		return t.Format("15:04:05.999")
	case millis%millisInDay == 0:
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02T15:04:05.999")
}
