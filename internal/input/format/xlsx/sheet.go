package xlsx

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"strconv"
	"time"
)

// Excel's own limits.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
)

var errBadCell = errors.New("the workbook is damaged, as a cell lies outside its sheet or names no text: save it again")

// sheetReader turns rows into lines as they are read.
type sheetReader struct {
	book   *Workbook
	file   io.Closer
	source *tokens
	lines  bytes.Buffer
	err    error

	row    int // the number of the last row, from 1
	commas int // on the current line
	next   int // the column of a cell that does not give its own, from 0
	cell   []byte
}

// CSV returns a sheet as comma-separated UTF-8. Empty rows are kept, so that lines have the numbers
// of rows. Numbers have all their digits, and dates are in ISO 8601, however they are shown.
func (w *Workbook) CSV(sheet Sheet) (io.ReadCloser, error) {
	file, err := w.files.Open(sheet.path)
	if err != nil {
		return nil, damaged(err)
	}
	return &sheetReader{book: w, file: file, source: newTokens(file)}, nil
}

func (s *sheetReader) Close() error { return s.file.Close() }

func (s *sheetReader) Read(p []byte) (int, error) {
	for s.err == nil && s.lines.Len() < len(p) {
		s.err = s.advance()
	}
	if s.err != nil && (s.lines.Len() == 0 || !errors.Is(s.err, io.EOF)) {
		return 0, s.err
	}
	return s.lines.Read(p)
}

// advance reads a token, or a whole cell.
func (s *sheetReader) advance() error {
	token, err := s.source.next()
	switch token := token.(type) {
	case xml.StartElement:
		if token.Name.Local == "c" {
			return s.writeCell(token)
		}
		s.source.resetLimit()
		if token.Name.Local == "row" {
			return s.startRow(token)
		}
	case xml.EndElement:
		if token.Name.Local == "row" {
			s.lines.WriteByte('\n')
		}
	}
	return err
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (s *sheetReader) startRow(element xml.StartElement) error {
	s.row++
	s.commas = 0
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

func (s *sheetReader) writeCell(element xml.StartElement) (err error) {
	column := max(s.next, columnOf(attribute(element, "r")))
	if column >= maxColumns {
		return errBadCell
	}
	s.next = column + 1
	s.cell, err = s.source.appendText(s.cell[:0])
	if err != nil || len(s.cell) == 0 {
		return err
	}
	for ; s.commas < column; s.commas++ {
		s.lines.WriteByte(',')
	}
	switch attribute(element, "t") {
	case "s":
		return s.writeShared()
	case "b":
		s.lines.WriteString(strconv.FormatBool(string(s.cell) == "1"))
	case "", "n":
		style, _ := strconv.Atoi(attribute(element, "s")) // the default is 0
		s.writeNumber(style >= 0 && style < len(s.book.isDate) && s.book.isDate[style])
	case "e":
		s.lines.WriteString("#N/A") // every error is a missing value, and none an id
	default:
		s.writeText(s.cell)
	}
	return nil
}

func (s *sheetReader) writeShared() error {
	number, err := strconv.Atoi(string(s.cell))
	text, ok := s.book.texts.get(number)
	if err != nil || !ok {
		return errBadCell
	}
	s.writeText(text)
	return nil
}

// writeText quotes text only where it must, as Excel does in CSV. It also quotes the other
// separators, so that none of them is taken for the table's.
func (s *sheetReader) writeText(text []byte) {
	if bytes.Contains(text, []byte("_x00")) {
		text = unescape(text)
	}
	text = bytes.TrimSpace(text)
	if !bytes.ContainsAny(text, ",\"\r\n\t;|: \\") {
		s.lines.Write(text)
		return
	}
	s.lines.WriteByte('"')
	s.lines.Write(bytes.ReplaceAll(text, []byte(`"`), []byte(`""`)))
	s.lines.WriteByte('"')
}

func (s *sheetReader) writeNumber(isDate bool) {
	value, err := strconv.ParseFloat(string(s.cell), 64)
	const daysTo9999 = 2_958_466
	switch {
	case err != nil || !isDate && !bytes.ContainsAny(s.cell, ".eE"):
		s.writeText(s.cell)
	case isDate && value >= 0 && value < daysTo9999:
		s.lines.WriteString(s.book.formatDate(value))
	default:
		s.lines.WriteString(strconv.FormatFloat(value, 'f', -1, 64))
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
