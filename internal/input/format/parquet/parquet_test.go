package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"

	"fancl/internal/input/document"
	"fancl/internal/testutil/outline"
)

func write[Row any](t testing.TB, rows []Row, options ...parquet.WriterOption) []byte {
	var file bytes.Buffer
	if err := parquet.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// read returns at most 10,000 rows.
func read(file []byte) (rows []string, err error) {
	r, err := Open(bytes.NewReader(file), int64(len(file)))
	var d document.Document
	for err == nil && len(rows) < 10_000 {
		d.Reset()
		if err = r.Next(&d); err == nil {
			rows = append(rows, outline.Of(&d))
		}
	}
	if errors.Is(err, io.EOF) {
		return rows, nil
	}
	return rows, err
}

type typed struct {
	Unsigned uint32           `parquet:"u"`
	Decimal  int32            `parquet:"d,decimal(2:5)"`
	UUID     [16]byte         `parquet:"id,uuid"`
	Date     int32            `parquet:"day,date"`
	Time     time.Time        `parquet:"at,timestamp(microsecond)"`
	Int96    deprecated.Int96 `parquet:"old"`
	Map      map[string]bool  `parquet:"m"`
	Clock    int32            `parquet:"clock,time(millisecond)"`
}

var typedRow = typed{
	Unsigned: 1 << 31,
	Decimal:  -450,
	UUID:     [16]byte{15: 1},
	Date:     18656,
	Time:     time.Date(2021, 1, 29, 7, 1, 0, 5000, time.UTC),
	Int96:    deprecated.Int96{1e9, 0, 2_459_244},
	Map:      map[string]bool{"k": true},
	Clock:    3_600_500,
}

func TestEachTypeIsReadAsWhatItMeans(t *testing.T) {
	rows, err := read(write(t, []typed{typedRow}))
	want := `[{u:2147483648 d:-4.5 id:"00000000-0000-0000-0000-000000000001" day:2021-01-29T00:00:00 ` +
		`at:2021-01-29T07:01:00.000005Z old:2021-01-29T00:00:01Z m:{k:true} clock:"01:00:00.5"}]`
	if fmt.Sprint(rows) != want || err != nil {
		t.Errorf("got %v, %v;\nwant %s", rows, err, want)
	}
}

type order struct {
	Lines []line `parquet:"lines,list"`
	Note  *note  `parquet:"note,optional"`
}

type line struct {
	Tags  []string `parquet:"tags"` // a repeated field with no LIST around it
	Count *int32   `parquet:"count,optional"`
}

type note struct {
	Text string `parquet:"text"`
}

// randomOrder returns a row and its outline.
func randomOrder(random *rand.Rand) (order, string) {
	var o order
	var lines []string
	for range random.IntN(4) {
		var l line
		for range random.IntN(3) {
			l.Tags = append(l.Tags, fmt.Sprint("tag", random.IntN(1000)))
		}
		count := "null"
		if random.IntN(2) == 0 {
			l.Count = new(random.Int32())
			count = fmt.Sprint(*l.Count)
		}
		o.Lines = append(o.Lines, l)
		lines = append(lines, fmt.Sprintf("{tags:%q count:%s}", l.Tags, count))
	}
	text := "null"
	if random.IntN(2) == 0 {
		o.Note = &note{Text: "n"}
		text = `{text:"n"}`
	}
	return o, fmt.Sprintf("{lines:%s note:%s}", lines, text)
}

func randomOrders(count int) (orders []order, outlines []string) {
	random := rand.New(rand.NewPCG(1, 2))
	for range count {
		o, text := randomOrder(random)
		orders = append(orders, o)
		outlines = append(outlines, text)
	}
	return orders, outlines
}

func TestNestedRowsComeBackWholeAcrossPagesAndGroups(t *testing.T) {
	orders, want := randomOrders(2000)
	for _, version := range []int{1, 2} {
		file := write(t, orders, parquet.DataPageVersion(version), parquet.PageBufferSize(200),
			parquet.MaxRowsPerRowGroup(700), parquet.Compression(&parquet.Snappy))
		if got, err := read(file); !slices.Equal(got, want) || err != nil {
			t.Errorf("pages of version %d: %d rows, %v", version, len(got), err)
		}
	}
}

func TestAPageMayNotUnpackPastItsHeader(t *testing.T) {
	page := []byte(strings.Repeat("x", 1000))
	for _, codec := range boundedCodecs() {
		packed, err := codec.Encode(nil, page)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := codec.Decode(make([]byte, len(page)), packed); !bytes.Equal(got, page) || err != nil {
			t.Errorf("%s: %v", codec, err)
		}
		if _, err := codec.Decode(make([]byte, 100), packed); err == nil {
			t.Errorf("%s unpacked 1,000 bytes for 100", codec)
		}
	}
}

func TestAPageThatIsTooLargeIsRefusedByItsHeader(t *testing.T) {
	file := write(t, []note{{Text: strings.Repeat("x", 2<<20)}}, parquet.Compression(&parquet.Zstd))
	// After the magic come the page's type and its size unpacked, a varint of four bytes here.
	// It becomes 512 MiB, in five bytes, and the size packed gives up one so that the page ends where it did.
	size := len(Magic) + 3
	huge := slices.Concat(file[:size], []byte{0x80, 0x80, 0x80, 0x80, 0x04}, file[size+4:])
	packedSize := size + 6
	huge[packedSize] -= 2 // zigzag for one byte less
	if _, err := read(huge); !errors.Is(err, errPageTooLarge) {
		t.Errorf("got %v", err)
	}
}

// claimPageSize makes the header of each page of 2 MiB say that it unpacks to 120 MiB, which takes as many bytes to say.
func claimPageSize(t *testing.T, file []byte) []byte {
	const header = "\x15\x06\x15" // a data page of version 2, and then its size unpacked
	claimed := slices.Clone(file)
	for at := range file {
		if bytes.HasPrefix(file[at:], []byte(header)) {
			if size, length := binary.Varint(file[at+len(header):]); size >= 2<<20 && length == 4 {
				binary.PutVarint(claimed[at+len(header):], 120<<20)
			}
		}
	}
	if bytes.Equal(claimed, file) {
		t.Fatal("the file has no such page")
	}
	return claimed
}

func TestColumnsThatTogetherTakeTooMuchAreRefusedUnlessOmitted(t *testing.T) {
	type wide struct {
		User                string
		A, B, C, D, E, F, G string `parquet:",plain"`
	}
	long := strings.Repeat("x", 2<<20)
	file := write(t, []wide{{"u", long, long, long, long, long, long, long}}, parquet.Compression(&parquet.Zstd))
	file = claimPageSize(t, file)
	if _, err := read(file); err == nil || !strings.Contains(err.Error(), `largest columns, such as "A"`) {
		t.Errorf("got %v", err)
	}

	r, err := Open(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	for place := 1; place < len(r.Names()); place++ {
		r.Omit(place)
	}
	var d document.Document
	d.Reset()
	if err := r.Next(&d); err != nil || !strings.HasPrefix(outline.Of(&d), `{User:"u" A:null`) {
		t.Errorf("got %s, %v", outline.Of(&d), err)
	}
}

func TestTextsThatShareTheirPrefixesAreMeasuredAndRead(t *testing.T) {
	type row struct {
		Text string `parquet:"t,optional,delta"`
	}
	for _, version := range []int{1, 2} {
		file := write(t, []row{{"ab"}, {}, {"abc"}}, parquet.DataPageVersion(version), parquet.Compression(&parquet.Snappy))
		if got, err := read(file); fmt.Sprint(got) != `[{t:"ab"} {t:null} {t:"abc"}]` || err != nil {
			t.Errorf("pages of version %d: %v, %v", version, got, err)
		}
	}
}

// checkAnyBytes fails if a file, however damaged, gives an error that does not say what is at fault.
func checkAnyBytes(t *testing.T, file []byte) {
	_, err := read(file)
	if err != nil && !strings.Contains(err.Error(), "Parquet file") && !strings.Contains(err.Error(), "the record") {
		t.Fatal(err)
	}
}

func seeds(t testing.TB) [][]byte {
	orders, _ := randomOrders(5)
	return [][]byte{write(t, orders), write(t, []typed{typedRow}, parquet.Compression(&parquet.Snappy))}
}

func TestNoDamagedByteOrHugeLengthCrashesTheReader(t *testing.T) {
	for _, file := range seeds(t) {
		for at := range file {
			for _, damage := range []string{"\x00", "\xfc\xfe\xff\xff\xff\x07", "\xfe\xff\xff\xff\x07"} {
				changed := slices.Clone(file)
				copy(changed[at:], damage)
				checkAnyBytes(t, changed)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range seeds(f) {
		f.Add(file)
	}
	f.Fuzz(checkAnyBytes)
}
