package ingest

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

type outcome struct {
	events   []string
	rejected []int
	format   string
	err      error
}

func readAll(source io.Reader, options Options, limit int64) (o outcome) {
	r, err := NewReader(source, options, limit)
	for rows := (Rows{}); err == nil; o.format = r.Format() {
		err = r.Read(&rows, arrival)
		for _, e := range rows.Events {
			o.events = append(o.events, describe(e))
		}
		for _, row := range rows.Rejected {
			o.rejected = append(o.rejected, row.Line)
		}
	}
	if !errors.Is(err, io.EOF) {
		o.err = err
	}
	return o
}

func read(text string, options Options) outcome { return readAll(strings.NewReader(text), options, 0) }

func encoded(e encoding.Encoding, text string) string {
	out, _ := e.NewEncoder().String(text)
	return out
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	w.Close()
	return out.String()
}

const (
	body  = "1,Amélie,4.5,10\n007,2,0,20\n3,2,3,30\n"
	clean = "user,item,rating,timestamp\n" + body
)

func forms() map[string]string {
	swap := func(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	json := `{"user":1,"item":"Amélie","rating":4.5,"ts":10}` + "\n" + `{"user":"007","item":2,"rating":0,"ts":20}` + "\n" + `{"user":3,"item":2,"rating":3,"ts":30}`
	array := "[" + swap(json, "\n", ",") + "]"
	all := map[string]string{
		"no header": body, "MovieLens": "userId,movieId,rating,timestamp\n" + body,
		"Book-Crossing":  "User-ID;ISBN;Book-Rating;Time\n" + swap(body, ",", ";"),
		"another order":  "Feedback\tNote\tProduct_ID\tDate\tUser_ID\n4.5\tx y\tAmélie\t10\t1\n0\t\t2\t20\t007\n3\tz\t2\t30\t3",
		"decimal commas": swap(clean, ",", ";", ".", ","), "decimal commas, no header": swap(body, ",", ";", ".", ","),
		"quotes": `"` + strings.TrimSuffix(swap(clean, ",", `","`, "\n", "\"\n\"", ".", ","), `"`), "padding": swap(clean, ",", " , "),
		"BOM": "\ufeff" + clean, "Latin-1": encoded(charmap.ISO8859_1, clean),
		"UTF-16": encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean), "UTF-16 with no BOM": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"CRLF": swap(clean, "\n", "\r\n"), "CR": swap(clean, "\n", "\r"), "mixed": swap(clean, "0\n0", "0\r0", "0\n3", "0\r\n3"),
		"blank rows": "\n" + swap(clean, "\n", "\n\n,,\n"), "trailing separators": swap(clean, "\n", ",,\n"),
		"title": "User ratings, item by item\n\n" + clean, "comment": "# export\n" + body, "Excel's hint": "sep=;\n" + swap(clean, ",", ";"),
		"joined files": swap(clean, "\n3", "\nuser,item,rating,timestamp\n3"), "pandas index": ",user,item,rating,timestamp\n0,1,Amélie,4.5,10\n1,007,2,0,20\n2,3,2,3,30",
		"fenced JSON": "```json\n" + array + "\n```\n", "commented JSON": "// export\n" + json, "wide digits": swap(clean, "4.5", "４．５"),
		"gzip": gzipped(clean), "JSON lines": json, "JSON array": array, "wrapped array": `{"ratings": ` + array + "}",
		"pretty JSON": swap(array, "{", "{\n  ", ",", ",\n  "), "pretty objects": swap(json, "{", "{\n  ", ",", ",\n  "),
	}
	for _, separator := range []string{"\t", ";", " ", "   ", "|", "::"} {
		all["header and "+separator], all["only "+separator] = swap(clean, ",", separator), swap(body, ",", separator)
	}
	return all
}

func TestEveryFormGivesTheSameRatings(t *testing.T) {
	want := []string{`0 "1" "Amélie" 4.5 @10000000000`, `0 "007" "2" 0 @20000000000`, `0 "3" "2" 3 @30000000000`}
	for name, text := range forms() {
		if got := readAll(iotest.OneByteReader(strings.NewReader(text)), Options{}, 0); got.err != nil || got.rejected != nil || !slices.Equal(got.events, want) {
			t.Errorf("%s: %+v", name, got)
		}
	}
	if got := read(forms()["Book-Crossing"], Options{}).format; got != `separated by semicolons; user from "User-ID", item from "ISBN", rating from "Book-Rating", timestamp from "Time"` {
		t.Errorf("the format is reported as %s", got)
	}
}

func TestDoubtNamesItsCauseAndItsFlag(t *testing.T) {
	japan := "user,item,rating\n1,七人の侍と東京物語,5\n"
	for _, c := range []struct {
		text, want string
		remedy     Options
		first      string
	}{
		{"9,1,2,4,5,6\n9,2,3,4,5,6\n", "--columns", Options{Columns: "-,user,item,rating"}, `0 "1" "2" 4 @42`},
		{"Kunde;Artikel;Note\n1;2;4\n", "--columns", Options{Columns: "user=Kunde,item=Artikel,rating=note"}, `0 "1" "2" 4 @42`},
		{"Artikel;Kunde;Note\n2;1;4\n", "--columns", Options{Columns: "item,user,rating"}, `0 "1" "2" 4 @42`},
		{"user,item,score,weight\n1,2,4,9\n", "could both be the rating", Options{Columns: "rating=score"}, `0 "1" "2" 4 @42`},
		{"0,196,242,3\n1,186,302,4\n", "--columns", Options{Columns: "-,user,item,rating"}, `0 "196" "242" 3 @42`},
		{"1,2,1611903660\n", "looks like a time", Options{Implicit: true, Columns: "user,item,timestamp"}, `0 "1" "2" 1 @1611903660000000000`},
		{"user,item\n1,2\n", "implicit", Options{Implicit: true}, `0 "1" "2" 1 @42`},
		{"1,2,4,03/04/2021\n1,3,4,05/06/2021\n", "--time-format", Options{TimeFormat: "dmy"}, `0 "1" "2" 4 @1617408000000000000`},
		{"1,2,4,20210403\n", "--time-format", Options{TimeFormat: "YYYYMMDD"}, `0 "1" "2" 4 @1617408000000000000`},
		{"1,2,4,44289.5\n", "--time-format", Options{TimeFormat: "excel"}, `0 "1" "2" 4 @1617451200000000000`},
		{"user,item,rating,date\n1,2,4,44289\n", "excel or unix", Options{TimeFormat: "unix"}, `0 "1" "2" 4 @44289000000000`},
		{encoded(japanese.ShiftJIS, japan), "--encoding", Options{Encoding: "shift_jis"}, `0 "1" "七人の侍と東京物語" 5 @42`},
		{text: "1,2,4,13/04/2021\n1,3,4,04/13/2021\n", want: "another order"},
		{text: "user,Alien,Up,Heat,Jaws\nann,5,,3,1\nbob,,4,,2\n", want: "grid"},
		{text: "user,m1,m2\nu1,5,3\nu2,1,4\n", want: "grid"},
		{text: ",101,102,103\n1,5,3,2\n2,1,4,4\n", want: "grid"},
		{text: "1,2,4,5\n1,3,4\n2,3,3,5\n", want: "decimal commas"},
		{text: "PK\x03\x04 and more", want: "Excel"},
		{text: gzipped(clean)[:30], want: "cut short"},
		{text: `[{"user":1,"item":2,"rating":3},`, want: "not closed"},
		{text: "user,item,rating\n", want: "no rows"},
		{text: " \n", want: "no rows"},
	} {
		if got := read(c.text, Options{}); got.err == nil || !strings.Contains(got.err.Error(), c.want) {
			t.Errorf("%q: %+v; want an error with %q", c.text, got, c.want)
		}
		if got := read(c.text, c.remedy); c.first != "" && (got.err != nil || got.rejected != nil || got.events[0] != c.first) {
			t.Errorf("%q with %+v: %+v", c.text, c.remedy, got)
		}
	}
}

func TestALaterDateSettlesAnEarlierOne(t *testing.T) {
	got := read("1,2,4,03/04/2021\n1,3,4,25/04/2021\n", Options{})
	if got.err != nil || got.events[0] != `0 "1" "2" 4 @1617408000000000000` || !strings.Contains(got.format, "day first") {
		t.Errorf("%+v", got)
	}
}

func TestABadRowCostsOnlyItself(t *testing.T) {
	long := strings.Repeat("x", 3*MaxEventBytes)
	for good, bads := range map[string][]string{
		"u1,i1,4":                        {"u2,i2,five", "u2,i2", `"u2,i2,4`, "u2,i2,4,2099-01-01", "u2,i2,4,5,6", "é\xff,i2,4", long},
		`{"user":1,"item":2,"rating":3}`: {`{"user":1,"item":`, `{"user":"1`, "oops", `{"user":1,"item":2}`, `{"user":"` + long},
	} {
		for _, bad := range bads {
			for at := range 5 {
				if at == 0 && bad == long {
					continue // the first line tells the format
				}
				got := read(strings.Join(slices.Insert(slices.Repeat([]string{good}, 4), at, bad), "\r\n"), Options{})
				if got.err != nil || len(got.events) != 4 || !slices.Equal(got.rejected, []int{at + 1}) {
					t.Errorf("%.30q on line %d: %d events, rejected %v, error %v", bad, at+1, len(got.events), got.rejected, got.err)
				}
			}
		}
	}
	if got := read("user,item,rating\n\"a\nb\",i,1\nu,i,x\n", Options{}); len(got.events) != 1 || !slices.Equal(got.rejected, []int{4}) {
		t.Errorf("after a cell of two lines: %+v", got)
	}
	if got := read(`[{"user":1,"item":2,"rating":3},7,{"user":1}]`, Options{}); len(got.events) != 1 || !slices.Equal(got.rejected, []int{2, 3}) {
		t.Errorf("in an array: %+v", got)
	}
}

func TestItemFiles(t *testing.T) {
	const want = `3 "" "11" 0 @42 "title":"Président, The (1995)","categories":["Comedy","Drama"]}`
	for _, text := range []string{
		"movieId,title,genres\n11,\"Président, The (1995)\",Comedy|Drama\n",
		"11::Pr\xe9sident, The (1995)::Comedy|Drama\n",
		"11|Pr\xe9sident, The (1995)|01-Jan-1995||http://example.com|0|0|0|0|0|1|0|0|1|0|0|0|0|0|0|0|0|0|0\n",
		`{"item":11,"title":"Président, The (1995)","genres":["Comedy","Drama"]}`,
	} {
		if got := read(text, Options{Items: true}); got.err != nil || !slices.Equal(got.events, []string{want}) {
			t.Errorf("%q: %+v", text, got)
		}
	}
}

func TestLongInputStreamsAndHasALimit(t *testing.T) {
	var text strings.Builder
	for i := range 250_000 {
		fmt.Fprintf(&text, "user-%d,é%d,3\r\n", i, i)
	}
	got := read(text.String()+"bad\r\n", Options{})
	if got.err != nil || len(got.events) != 250_000 || got.events[249_999] != `0 "user-249999" "é249999" 3 @42` || !slices.Equal(got.rejected, []int{250_001}) {
		t.Errorf("%d events, rejected %v, error %v", len(got.events), got.rejected, got.err)
	}
	if got := readAll(strings.NewReader(gzipped(text.String())), Options{}, 2<<20); !errors.Is(got.err, ErrTooLarge) {
		t.Errorf("past the limit after gunzip: %v", got.err)
	}
}

func FuzzFile(f *testing.F) {
	for _, text := range forms() {
		f.Add(text, uint8(0))
	}
	for choice := range uint8(16) {
		f.Add("Shop\na;b;c;d;id;status\nNULL;2;x;a|b;1;draft\n1;(7,25 €);;31.01.2019;2\nTotal;;3\n", choice)
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		options := Options{Implicit: choice&1 > 0, Items: choice&2 > 0, Columns: []string{"", "attributes=*", "-,user,item,rating", "user=a|c,item=b,attributes=d:list"}[choice>>2&3]}
		r, err := NewReader(strings.NewReader(text), options, 1<<20)
		for rows := (Rows{}); err == nil; {
			err = r.Read(&rows, arrival)
			for _, e := range rows.Events {
				if again, fault := parse(t, options, string(AppendJSON(nil, &e))); !options.Items && (fault != nil || describe(again) != describe(e)) || !utf8.Valid(e.User) || !utf8.Valid(e.Item) {
					t.Fatalf("%s came back as %s, %v", describe(e), describe(again), fault)
				}
			}
		}
	})
}
