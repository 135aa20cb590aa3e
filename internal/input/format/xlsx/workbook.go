// Package xlsx streams a sheet of an Excel workbook as CSV, so that ingest finds its
// titles, header and columns as in any other table.
//
// It reads the workbook with archive/zip and encoding/xml. The streaming reader of excelize
// gives a cell either as it is shown, rounded, or raw with no sign that it is a date, and it
// takes a sheet that is cut short for a whole one. The package reads only the fs.FS that it is given.
package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strings"
)

// WorkbookPath is the member by which a zip archive is known to be a workbook.
const WorkbookPath = "xl/workbook.xml"

// Workbook is an open workbook.
type Workbook struct {
	Sheets []Sheet

	files    fs.FS
	texts    sharedTexts
	isDate   []bool // by the number of a cell's style
	from1904 bool   // days count from 1904, as on old Macs
}

// Sheet is a worksheet.
type Sheet struct {
	Name   string
	Hidden bool
	path   string
}

func damaged(err error) error {
	_, isSyntax := errors.AsType[*xml.SyntaxError](err)
	if isSyntax || errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the workbook is damaged (%w): save it again", err)
	}
	return err
}

// Open reads all but the sheets, from the members of a zip archive.
func Open(files fs.FS) (*Workbook, error) {
	w := &Workbook{files: files}
	var index struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := w.decode("xl/_rels/workbook.xml.rels", &index); err != nil {
		return nil, err
	}
	sheetPaths := map[string]string{}
	for _, link := range index.Links {
		target, isAbsolute := strings.CutPrefix(link.Target, "/")
		if !isAbsolute {
			target = path.Join("xl", target)
		}
		var err error
		switch path.Base(link.Type) {
		case "worksheet":
			sheetPaths[link.ID] = target
		case "styles":
			err = w.readStyles(target)
		case "sharedStrings":
			err = w.readTexts(target)
		}
		if err != nil {
			return nil, err
		}
	}
	return w, w.listSheets(sheetPaths)
}

func (w *Workbook) decode(name string, into any) error {
	file, err := w.files.Open(name)
	if err != nil {
		return damaged(err)
	}
	defer file.Close()
	return xml.NewTokenDecoder(newTokens(file)).Decode(into)
}

func (w *Workbook) listSheets(paths map[string]string) error {
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			Link  string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	if err := w.decode(WorkbookPath, &book); err != nil {
		return err
	}
	w.from1904 = book.Properties.From1904
	for _, sheet := range book.Sheets {
		if target, ok := paths[sheet.Link]; ok { // else it is a chart
			hidden := sheet.State == "hidden" || sheet.State == "veryHidden"
			w.Sheets = append(w.Sheets, Sheet{Name: sheet.Name, Hidden: hidden, path: target})
		}
	}
	return nil
}

// literals matches the parts of a number format that are not codes: "text", [Red], \x, _x and *x.
var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// readStyles finds the styles that show a number as a date. Nothing else tells a date from a number.
func (w *Workbook) readStyles(name string) error {
	var styles struct {
		Formats []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			Format int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	if err := w.decode(name, &styles); err != nil {
		return err
	}
	custom := map[int]bool{}
	for _, format := range styles.Formats {
		custom[format.ID] = strings.ContainsAny(literals.ReplaceAllString(format.Code, ""), "yYmMdDhH")
	}
	for _, cell := range styles.Cells {
		isDate, isCustom := custom[cell.Format]
		w.isDate = append(w.isDate, isDate || !isCustom && isBuiltInDate(cell.Format))
	}
	return nil
}

// isBuiltInDate knows the formats that ECMA-376 numbers, with the East Asian ones.
func isBuiltInDate(id int) bool {
	return id >= 14 && id <= 22 || id >= 27 && id <= 36 || id == 45 || id == 47 || id >= 50 && id <= 58
}
