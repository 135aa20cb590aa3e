package format

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"fancl/ingest"
	"fancl/internal/input/format/xlsx"
	"fancl/internal/input/survey"
)

// workbook has a hidden sheet, then one with the given rows. Style 1 is a date, and style 2 is not.
func workbook(rows string) files {
	link := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id=%q Type="x/%s" Target=%q/>`, id, kind, target)
	}
	return files{
		"xl/workbook.xml": `<workbook><sheets><sheet name="Old" state="hidden" r:id="1"/><sheet name="New" r:id="2"/>
			</sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": "<Relationships>" + link("1", "worksheet", "1.xml") +
			link("2", "worksheet", "/xl/2.xml") + link("3", "styles", "s.xml") + link("4", "sharedStrings", "t.xml") +
			"</Relationships>",
		"xl/s.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[Red]0 &quot;days&quot;"/></numFmts>
			<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
		"xl/t.xml": `<sst><si><t>a</t></si><si><r><t>東</t></r><r><t>京</t></r><rPh><t>トウ</t></rPh></si></sst>`,
		"xl/1.xml": `<sheetData><row><c><v>9</v></c><c><v>9</v></c><c><v>9</v></c></row></sheetData>`,
		"xl/2.xml": `<sheetData><row><c t="str"><v>user</v></c><c r="C1" t="str"><v>item</v></c>
			<c t="str"><v>rating</v></c></row>` + rows,
	}
}

const cells = `<row><c t="s"><v>0</v></c><c r="C2" t="s"><v>1</v></c><c s="2"><f>SUM(A1)</f><v>4.5</v></c></row>
	<row r="7"><c><v>1.2E+11</v></c><c r="C7" s="1"><v>44225</v></c><c t="b"><v>0</v></c></row>
	<row><c t="inlineStr"><is><t>a_x005F_b</t></is></c><c r="C8"><v>12.0</v></c><c><v>2</v></c></row>
	<row><c><v>1</v></c><c r="C9"><v>1</v></c><c t="e"><v>#DIV/0!</v></c></row></sheetData>`

func TestAWorkbookIsReadByItsValues(t *testing.T) {
	for _, c := range []struct{ rows, sheet, want string }{
		{want: `[a/東京/4.5 120000000000/2021-01-29/0 a_b/12/2 rejected:9] xlsx, sheet "New"`},
		{sheet: "old", want: "[9/9/9]"},
		{sheet: "Other", want: `give --sheet one of "Old", "New"`},
		{rows: strings.TrimSuffix(cells, "</sheetData>"), want: "the workbook is damaged"},
		{rows: `<row><c t="s"><v>2</v></c></row></sheetData>`, want: "names no text"},
		{rows: `<row r="2000000000"/></sheetData>`, want: "outside its sheet"},
		{rows: strings.Repeat("<a>", 100), want: "nested too deep"},
		{rows: "<row><c><v>" + strings.Repeat("1", 17<<20), want: "takes over 16 MiB"},
	} {
		got := outcome(fileOf(t, workbook(cmp.Or(c.rows, cells)).zip(t)), Options{Sheet: c.sheet})
		if !strings.Contains(got, c.want) {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestACellAtTheFarRightCostsNoMoreThanAnother(t *testing.T) {
	const row = `<row><c><v>1</v></c><c r="C2"><v>2</v></c><c><v>3</v></c><c r="XFD2"><v>4</v></c></row>`
	parts := workbook(strings.Repeat(row, 100) + "</sheetData>")
	book, err := xlsx.Open(os.DirFS(parts.folder(t)))
	must(t, err)
	sheet, err := book.OpenCSV(book.Sheets[1])
	must(t, err)
	defer sheet.Close()
	text, err := io.ReadAll(sheet)
	if len(text) > 100*len(row) || err != nil {
		t.Errorf("100 rows of %d bytes became %d bytes of text, %v", len(row), len(text), err)
	}

	if got := outcome(fileOf(t, parts.zip(t)), Options{}); strings.Count(got, "1/2/3") != 100 {
		t.Errorf("rows with a cell under no header: %.100s", got)
	}

	parts["xl/2.xml"] = `<sheetData>
		<row><c t="str"><v>user</v></c><c r="BZ1" t="str"><v>item</v></c><c r="XFD1" t="str"><v>rating</v></c></row>
		<row><c><v>1</v></c><c r="BZ2"><v>2</v></c><c r="XFD2"><v>3</v></c></row></sheetData>`
	if got := outcome(fileOf(t, parts.zip(t)), Options{}); !strings.HasPrefix(got, "[1/2/3]") {
		t.Errorf("with fields at the far right: %s", got)
	}
}

// warnings returns what a survey of an input has to say.
func warnings(path string, options Options) string {
	options.Events = ingest.Options{Survey: survey.New(false)}
	outcome(path, options)
	return strings.Join(options.Events.Survey.Reading().Warnings, "\n")
}

func TestIDsThatExcelHasRoundedGetAWarning(t *testing.T) {
	const short = `<c><v>123456789012345</v></c>`
	for _, c := range []struct {
		user, other string
		warned      bool
	}{
		{user: `<c><v>1.23456789012345E+17</v></c>`, warned: true},
		{user: `<c><v>1234567890123450</v></c>`, warned: true},
		{user: `<c t="str"><v>1234567890123456789</v></c>`},
		{user: short, other: `<c><v>1234567890123450</v></c>`},
	} {
		rows := "<row>" + c.user + `<c r="C2"><v>1</v></c><c><v>5</v></c>` + c.other + "</row></sheetData>"
		if got := warnings(fileOf(t, workbook(rows).zip(t)), Options{}); strings.Contains(got, "over 15 digits") != c.warned {
			t.Errorf("%s: the warnings are %q", rows, got)
		}
	}
}
