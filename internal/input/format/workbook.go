package format

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"fancl/ingest"
	"fancl/internal/input/format/xlsx"
)

// readWorkbook reads the sheet that was asked for, or else the first visible one that is a table of events.
func (w walker) readWorkbook(files fs.FS) error {
	book, err := xlsx.Open(files)
	if err != nil {
		return err
	}
	var names []string
	for _, sheet := range book.Sheets {
		names = append(names, sheet.Name)
	}
	for _, sheet := range book.Sheets {
		if strings.EqualFold(sheet.Name, w.options.Sheet) {
			return w.readSheet(book, sheet, "")
		}
	}
	if w.options.Sheet != "" {
		return fmt.Errorf("the workbook has no sheet %q: give --sheet one of %s", w.options.Sheet, listOf(names))
	}
	sheet, err := w.firstTable(book)
	if err != nil {
		return err
	}
	others := ""
	if len(names) > 1 {
		others = fmt.Sprintf(" alone of %s, which --sheet chooses from", listOf(names))
	}
	return w.readSheet(book, sheet, others)
}

// firstTable skips the sheets that hold no events, such as a cover. If no sheet has events, it returns the first that has anything.
func (w walker) firstTable(book *xlsx.Workbook) (xlsx.Sheet, error) {
	var fallback xlsx.Sheet
	for _, sheet := range book.Sheets {
		if sheet.Hidden {
			continue
		}
		_, err := w.probe(func(w walker) error { return w.readSheet(book, sheet, "") })
		if err == nil {
			return sheet, nil
		}
		if !errors.Is(err, ingest.ErrNoRows) {
			fallback = cmp.Or(fallback, sheet)
		}
	}
	if fallback.Name == "" {
		return fallback, ingest.ErrNoRows
	}
	return fallback, nil
}

func (w walker) readSheet(book *xlsx.Workbook, sheet xlsx.Sheet, others string) error {
	text, err := book.OpenCSV(sheet)
	if err != nil {
		return err
	}
	defer text.Close()
	w.notes += fmt.Sprintf("xlsx, sheet %q%s, ", sheet.Name, others)
	w.options.Events.Encoding = ""
	w.options.Events.Survey.SuspectIDs(text.MayBeRounded)
	defer w.options.Events.Survey.SuspectIDs(nil)
	return w.readText(text)
}
