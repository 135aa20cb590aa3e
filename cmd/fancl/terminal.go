package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// actsOnTerminal reports whether r can move the cursor, restyle or reorder text.
func actsOnTerminal(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// printable spells out the characters of s that would act on a terminal.
func printable(s string) string {
	var out strings.Builder
	for _, r := range s {
		if actsOnTerminal(r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// printableLines is printable for text whose line breaks are our own.
func printableLines(s string) string {
	lines := strings.Split(strings.TrimSpace(strings.ReplaceAll(s, "\t", "  ")), "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n")
}

// printTable writes the rows in aligned columns.
func printTable(w io.Writer, rows cells) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = printable(cell)
		}
		fmt.Fprintln(table, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	return table.Flush()
}

// printJSON writes v on one line, with escapes for what would act on a terminal.
func printJSON(w io.Writer, v any) error {
	encoded, err := json.Marshal(v)
	if err != nil {
		return err
	}
	var out strings.Builder
	for _, r := range string(encoded) {
		if actsOnTerminal(r) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	_, err = fmt.Fprintln(w, out.String())
	return err
}

// progress returns a bar of total steps, or a spinner if total is -1. It shows
// on a terminal only, and Finish wipes it.
func (a *app) progress(description string, total int64, options ...progressbar.Option) *progressbar.ProgressBar {
	out := io.Discard
	if isTerminal(a.stderr) {
		out = a.stderr
	}
	common := []progressbar.Option{
		progressbar.OptionSetWriter(out),
		progressbar.OptionSetDescription(printable(description)),
		progressbar.OptionThrottle(100 * time.Millisecond),
		progressbar.OptionSpinnerType(14),
		progressbar.OptionSetSpinnerChangeInterval(0), // turn on Add, with no goroutine of its own
		progressbar.OptionClearOnFinish(),
	}
	return progressbar.NewOptions64(total, append(common, options...)...)
}

// shellWord quotes text so that pasting it into a shell runs none of it.
func shellWord(text string) string {
	return "'" + strings.ReplaceAll(printable(text), "'", `'\''`) + "'"
}

// printLine prints a line that may hold text from a file.
func printLine(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w, printable(fmt.Sprintf(format, args...)))
}
