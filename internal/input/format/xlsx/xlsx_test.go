package xlsx

import (
	"encoding/csv"
	"io"
	"strings"
	"testing"
	"testing/fstest"
)

func TestDaysBecomeDatesAndTimes(t *testing.T) {
	for _, c := range []struct {
		days     float64
		from1904 bool
		want     string
	}{
		{days: 44225, want: "2021-01-29"},
		{days: 42763, from1904: true, want: "2021-01-29"},
		{days: 44225.292361111111, want: "2021-01-29T07:01:00"},
		{days: 0.5, want: "12:00:00"},
	} {
		book := Workbook{from1904: c.from1904}
		if got := book.formatDate(c.days); got != c.want {
			t.Errorf("%v: got %s, want %s", c.days, got, c.want)
		}
	}
}

// FuzzSheet checks that no cell can break out of its place in the CSV.
func FuzzSheet(f *testing.F) {
	f.Add(`<row r="2"><c r="B2" t="s"><v>0</v></c><c s="1"><v>44225.5</v></c><c t="b"><v>1</v></c></row>`)
	f.Add(`<row><c t="inlineStr"><is><t>a,"b"_x000A_</t><rPh><t>c</t></rPh></is></c><c><v>1E3</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		book := Workbook{
			files:  fstest.MapFS{"sheet": {Data: []byte(rows)}},
			texts:  sharedTexts{all: []byte(`"`), ends: []int32{1}},
			isDate: []bool{false, true},
		}
		sheet, err := book.OpenCSV(Sheet{path: "sheet"})
		if err != nil {
			t.Fatal(err)
		}
		text, err := io.ReadAll(sheet)
		if err != nil {
			return
		}
		reader := csv.NewReader(strings.NewReader(string(text)))
		reader.FieldsPerRecord = -1
		if _, err := reader.ReadAll(); err != nil {
			t.Errorf("%v in %q", err, text)
		}
	})
}
