package format

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"

	"fancl/ingest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// files are the contents of a folder or an archive, by path.
type files map[string]string

func (f files) folder(t testing.TB) string {
	root := t.TempDir()
	for name, content := range f {
		path := filepath.Join(root, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		must(t, os.WriteFile(path, []byte(content), 0o600))
	}
	return root
}

func (f files) zip(t testing.TB) string {
	var archive strings.Builder
	w := zip.NewWriter(&archive)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		member, err := w.Create(name)
		must(t, err)
		_, err = io.WriteString(member, f[name])
		must(t, err)
	}
	must(t, w.Close())
	return archive.String()
}

func fileOf(t testing.TB, content string) string {
	return filepath.Join(files{"input": content}.folder(t), "input")
}

func zstdOf(t testing.TB, content string) string {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest))
	must(t, err)
	return string(encoder.EncodeAll([]byte(content), nil))
}

func parquetOf[Row any](t testing.TB, rows []Row, options ...parquet.WriterOption) string {
	var file bytes.Buffer
	must(t, parquet.Write(&file, rows, options...))
	return file.String()
}

// outcome returns the events as user/item/rating, then the notes or the error.
func outcome(path string, options Options) string {
	var found []string
	notes := ""
	err := Read(path, options, func(part Part) error {
		notes = part.Notes
		var rows ingest.Rows
		for {
			err := part.Read(&rows, ingest.NoTime)
			for _, e := range rows.Events {
				found = append(found, fmt.Sprintf("%s/%s/%g", e.User, e.Item, e.Rating))
			}
			for _, row := range rows.Rejected {
				found = append(found, fmt.Sprintf("rejected:%d", row.Line))
			}
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err != nil {
				return err
			}
		}
	})
	if err != nil {
		notes = "error: " + err.Error()
	}
	return fmt.Sprint(found, " ", notes)
}

const header = "user,item,rating\n"

type pair struct {
	User string `parquet:"user"`
	Item string `parquet:"item"`
}

func TestAFolderAndAnArchiveAreThePartsOfOneTable(t *testing.T) {
	dataSet := files{"ratings.csv": header + "a,x,1", "movies.csv": "movieId,title\nx,X", "README": "About"}
	unlike := files{"likes.csv": header + "a,x,1", "users.csv": "id,age,zip\n1,2,3"}
	for name, c := range map[string]struct {
		files   files
		options Options
		want    string
	}{
		"as Spark writes": {
			files: files{
				"part-0.csv": header, "part-1.csv": header + "a,x,1", "part-2.csv": "", "part-3.csv": header + "b,y,2",
				"_SUCCESS": "", ".part-1.csv.crc": "crc", "_temporary/0/part-4.csv": header + "c,z,3",
			},
			want: "[a/x/1 b/y/2]",
		},
		"partitioned": {
			files: files{
				"rating=4.5/part-0":                        parquetOf(t, []pair{{"a", "x"}}),
				"rating=%32/part-0":                        parquetOf(t, []pair{{"b", "y"}}),
				"rating=__HIVE_DEFAULT_PARTITION__/part-0": parquetOf(t, []pair{{"c", "z"}}),
			},
			want: "[b/y/2 a/x/4.5 rejected:1]",
		},
		"partitioned text": {
			files: files{
				"item=a%2Fb/day=2021-01-29/part-0": "user,rating,note\na,1\nb,2,x\n",
				"item=c/day=2021-01-30/part-0":     `{"user":"c","rating":3}` + "\n" + `{"user":"d","rating":4}`,
				"item=d/day=2021-01-31/part-0":     "user,rating\n",
			},
			want: "[a/a/b/1 b/a/b/2 c/c/3 d/c/4] ",
		},
		"partitioned, with no header": {files: files{"country=de/part-0": "a,x,1\nb,y,2"}, want: "[a/x/1 b/y/2] "},
		"alike but for their names": {
			files: files{"june.csv": header + "a,x,1", "may.csv.zst": zstdOf(t, header+"b,y,2")},
			want:  "[a/x/1 b/y/2]",
		},
		"a data set":       {files: dataSet, want: "ratings.csv alone of 2 files"},
		"its items":        {files: dataSet, options: Options{Events: ingest.Options{Items: true}}, want: "[/x/0]"},
		"different tables": {files: unlike, want: `[] error: the files "likes.csv", "users.csv" are not`},
		"one of them":      {files: unlike, options: Options{Member: "li*"}, want: "[a/x/1]"},
		"none of them":     {files: unlike, options: Options{Member: "*.json"}, want: "no file matches"},
		"only headers":     {files: files{"part-0": header, "part-1": header}, want: "there are no rows"},
		"only marks":       {files: files{"_SUCCESS": ""}, want: "no file of data"},
		"a bad part":       {files: files{"part-0": header + "a,x,1", "part-1": "PAR1\x15"}, want: "[a/x/1] error: part-1: "},
		"a Delta table":    {files: files{"_delta_log/0.json": "{}", "part-0": header + "a,x,1"}, want: "[] error: this is"},
	} {
		for _, path := range []string{c.files.folder(t), fileOf(t, c.files.zip(t))} {
			if got := outcome(path, c.options); !strings.Contains(got, c.want) {
				t.Errorf("%s: got %s, want %s", name, got, c.want)
			}
		}
	}
}

// Nulls, faults, pages and row groups must not put the columns of a table out of step.
func TestEachRowOfALongTableKeepsItsOwnValuesAndNumber(t *testing.T) {
	type row struct {
		Tags   []string `parquet:"noise,list"`
		User   int64    `parquet:"user,dict"`
		Item   *string  `parquet:"item,optional,dict"`
		Rating *float64 `parquet:"rating,optional"`
	}
	random := rand.New(rand.NewPCG(1, 2))
	var rows []row
	var want []string
	for number := 1; number <= 5000; number++ {
		r := row{
			Tags:   make([]string, random.IntN(3)),
			User:   random.Int64N(300),
			Item:   new(fmt.Sprint("i", random.IntN(300))),
			Rating: new(float64(random.IntN(5))),
		}
		event := fmt.Sprintf("%d/%s/%g", r.User, *r.Item, *r.Rating)
		switch random.IntN(200) {
		case 0:
			r.Item = nil
		case 1:
			r.Rating = nil
		case 2:
			r.Rating = new(1e20)
		case 3:
			r.Item = new("\xff")
		default:
			want = append(want, event)
			event = ""
		}
		if event != "" {
			want = append(want, fmt.Sprint("rejected:", number))
		}
		rows = append(rows, r)
	}
	file := parquetOf(t, rows, parquet.PageBufferSize(3000), parquet.MaxRowsPerRowGroup(1999))
	got := strings.Fields(strings.Trim(outcome(fileOf(t, file), Options{}), "[] "))
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("%d rows differ from the %d that were written", len(got), len(want))
	}
}

func TestAFileThatIsCutShortIsNeverTakenForWhole(t *testing.T) {
	text := header + "a,x,1\nb,y,2\n"
	implicit := Options{Events: ingest.Options{Implicit: true}}
	path := fileOf(t, "")
	for name, content := range map[string]string{
		"zstd":    zstdOf(t, text),
		"zip":     files{"a.csv": text}.zip(t),
		"Parquet": parquetOf(t, []pair{{"a", "x"}}),
	} {
		for size := 5; size <= len(content); size++ {
			must(t, os.WriteFile(path, []byte(content[:size]), 0o600))
			if got := outcome(path, implicit); strings.Contains(got, "error") != (size < len(content)) {
				t.Errorf("%s, %d of %d bytes: %s", name, size, len(content), got)
			}
		}
	}
}

func TestAFileThatUnpacksTooFarIsRefused(t *testing.T) {
	blank := strings.Repeat(" ", 16<<20)
	for name, content := range map[string]string{
		"zstd": zstdOf(t, header+strings.Repeat("a,x,1\n", 1e6)) + strings.Repeat(zstdOf(t, blank), 1000),
		"zip":  files{"1": blank, "2": blank, "3": blank, "4": blank, "5": blank}.zip(t),
	} {
		if got := outcome(fileOf(t, content), Options{}); got != "[] error: "+errRatioTooHigh.Error() {
			t.Errorf("%s: got %.200s", name, got)
		}
	}
	const skipped = "\x50\x2A\x4D\x18\x00\x00\x04\x00" // starts a frame of 256 KiB that unpacks to nothing
	late := skipped + strings.Repeat("\x00", 1<<18) + zstdOf(t, header+"a,x,1\n") +
		strings.Repeat(zstdOf(t, blank), 1000)
	if got := outcome(fileOf(t, late), Options{}); !strings.Contains(got, errRatioTooHigh.Error()) {
		t.Errorf("got %s", got)
	}
	inner := files{"a.csv": header + "a,x,1"}.zip(t)
	if got := outcome(fileOf(t, files{"inner.zip": inner}.zip(t)), Options{}); !strings.Contains(got, "within another") {
		t.Errorf("got %s", got)
	}
}

func TestProgressEndsAtTheSizeOfAllParts(t *testing.T) {
	parts := files{"part-0": header + "a,x,1\n", "part-1": header + "b,y,2\n"}
	var last string
	outcome(parts.folder(t), Options{Progress: func(done, total int64) { last = fmt.Sprint(done, " of ", total) }})
	if last != "46 of 46" {
		t.Errorf("the last report was %q", last)
	}
}

// firstTime returns the time of an input's first event.
func firstTime(t *testing.T, path string) string {
	var rows ingest.Rows
	must(t, Read(path, Options{}, func(part Part) error {
		if err := part.Read(&rows, ingest.NoTime); !errors.Is(err, io.EOF) {
			return err
		}
		return nil
	}))
	if len(rows.Events) == 0 {
		return fmt.Sprint(rows.Rejected)
	}
	return time.Unix(0, rows.Events[0].Time).UTC().Format(time.RFC3339Nano)
}

func TestTheRowsOwnTimeBeatsTheDateOfItsFolder(t *testing.T) {
	const want = "2026-03-01T18:00:00.5Z"
	type timed struct {
		User   string    `parquet:"user"`
		Item   string    `parquet:"item"`
		Rating int32     `parquet:"rating"`
		At     time.Time `parquet:"event_time"`
	}
	type clocked struct {
		User   string `parquet:"user"`
		Item   string `parquet:"item"`
		Rating int32  `parquet:"rating"`
		Clock  int32  `parquet:"time,time(millisecond)"`
	}
	for format, content := range map[string]string{
		"Parquet":        parquetOf(t, []timed{{"a", "x", 1, time.Date(2026, 3, 1, 18, 0, 0, 5e8, time.UTC)}}),
		"Parquet's TIME": parquetOf(t, []clocked{{"a", "x", 1, 18*3_600_000 + 500}}),
		"CSV":            "user,item,rating,created_at\na,x,1," + want,
		"JSON":           `{"user":"a","item":"x","rating":1,"viewed_at":1772388000500}`,
	} {
		for _, folder := range []string{"date=2026-03-01", "dt=2026-03-01", "date=20260301"} {
			if got := firstTime(t, files{folder + "/part-0": content}.folder(t)); got != want {
				t.Errorf("%s in %s: got %s", format, folder, got)
			}
		}
	}
}

func TestAParquetColumnThatNoEventNeedsIsNotRead(t *testing.T) {
	type row struct {
		User  string `parquet:"user"`
		Item  string `parquet:"item"`
		Photo string `parquet:"photo,plain"`
	}
	file := parquetOf(t, []row{{"a", "x", "its bytes"}}, parquet.DataPageStatistics(false))
	path := fileOf(t, strings.ReplaceAll(file, "its bytes", "a bad sum"))
	for _, c := range []struct {
		options ingest.Options
		want    string
	}{
		{ingest.Options{Implicit: true}, "[a/x/1]"},
		{ingest.Options{Implicit: true, Columns: "item,user"}, "[x/a/1]"},
		{ingest.Options{Implicit: true, Columns: "user=PHOTO"}, "damaged"},
		{ingest.Options{Items: true, Fields: map[string]string{"attributes": "*"}}, "damaged"},
	} {
		if got := outcome(path, Options{Events: c.options}); !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %s, want %s", c.options, got, c.want)
		}
	}
}
