package export

import (
	"bufio"
	"io"
	"strconv"
	"strings"
	"time"

	"fancl/ingest"
)

// textWriter is the rowWriter of CSV and JSON Lines.
type textWriter[Row any] struct {
	out       *bufio.Writer
	appendRow func([]byte, Row) ([]byte, error) // appends whole lines
}

func newTextWriter[Row any](w io.Writer, header string, appendRow func([]byte, Row) ([]byte, error)) rowWriter[Row] {
	out := bufio.NewWriterSize(w, bufferBytes)
	_, _ = out.WriteString(header) // the next write reports a failure
	return &textWriter[Row]{out: out, appendRow: appendRow}
}

func (w *textWriter[Row]) Write(row Row) error {
	lines, err := w.appendRow(w.out.AvailableBuffer(), row)
	if err != nil {
		return err
	}
	_, err = w.out.Write(lines)
	return err
}

func (w *textWriter[Row]) Close() error { return w.out.Flush() }

// csvLines builds lines of CSV. Each cell is followed by a comma, which end turns into a line break.
type csvLines []byte

// text quotes all that a reader with any separator could cut or trim.
func (l *csvLines) text(text string) {
	if needsApostrophe(text) {
		text = "'" + text
	}
	if strings.ContainsAny(text, ",;\"\t\r\n\ufeff") || text != strings.TrimSpace(text) || ingest.NeedsQuotes(text) {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	*l = append(*l, text...)
	*l = append(*l, ',')
}

func (l *csvLines) number(value float32) {
	*l = append(strconv.AppendFloat(*l, float64(value), 'f', -1, 32), ',')
}

func (l *csvLines) whole(value uint64) { *l = append(strconv.AppendUint(*l, value, 10), ',') }

func (l *csvLines) time(nanos int64) {
	*l = append(time.Unix(0, nanos).UTC().AppendFormat(*l, time.RFC3339Nano), ',')
}

func (l *csvLines) empty() { *l = append(*l, ',') }

func (l *csvLines) end() { (*l)[len(*l)-1] = '\n' }

// needsApostrophe reports whether a spreadsheet could take text for a formula, or
// would drop its first character.
func needsApostrophe(text string) bool {
	for _, r := range text {
		if r != ' ' && r != '\u00a0' { // a spreadsheet may skip blanks
			return strings.ContainsRune("=+-@\t\r\n'＝＋－＠", r)
		}
	}
	return false
}

// textHeader returns the names of two columns of text. If any of their cells needs an apostrophe,
// the names get one too, which tells import to take the apostrophes off.
func textHeader(first, second string, apostrophes bool) string {
	if apostrophes {
		return "'" + first + ",'" + second
	}
	return first + "," + second
}
