package avro

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"

	"fancl/internal/input/document"
	"fancl/internal/input/format/logical"
	"fancl/internal/testutil/outline"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// recordOf returns the schema of a record whose one field, v, has that type.
func recordOf(fieldType string) string {
	return `{"type":"record","name":"R","namespace":"n","fields":[{"name":"v","type":` + fieldType + `}]}`
}

func decode(t testing.TB, schemaText string, message []byte, references ...string) (string, error) {
	t.Helper()
	schema, err := Parse(schemaText, references...)
	must(t, err)
	var d document.Document
	d.Reset()
	err = schema.Decode(&d, message)
	return outline.Of(&d), err
}

type object = map[string]any

var moment = time.Date(2021, 1, 29, 7, 1, 0, 123456789, time.UTC)

var typeCases = []struct {
	fieldType string
	value     any
	want      string
}{
	{`"long"`, int64(math.MinInt64), "-9223372036854775808"},
	{`"float"`, float32(4.37), "4.37"},
	{`"double"`, 12.0, "12"},
	{`"double"`, math.NaN(), "null"},
	{`"boolean"`, true, "true"},
	{`"string"`, "電\"\n", `"電\"\n"`},
	{`"bytes"`, []byte{0, 255}, "0x00ff"},
	{`["null","string","long"]`, nil, "null"},
	{`["null","string","long"]`, int64(7), "7"},
	{`{"type":"enum","name":"E","symbols":["view","buy"]}`, "buy", `"buy"`},
	{`{"type":"array","items":["null","int"]}`, []any{1, nil}, "[1 null]"},
	{`{"type":"map","values":{"type":"array","items":"string"}}`, object{"k": []any{"a"}}, `{k:["a"]}`},
	{`["null","R"]`, object{"v": object{"v": nil}}, "{v:{v:null}}"},
	{`{"type":"int","logicalType":"date"}`, moment, "2021-01-29T00:00:00"},
	{`{"type":"long","logicalType":"timestamp-millis"}`, moment, "2021-01-29T07:01:00.123Z"},
	{`{"type":"long","logicalType":"timestamp-millis"}`, int64(86_400_000), "1970-01-02T00:00:00Z"},
	{`{"type":"long","logicalType":"timestamp-millis"}`, int64(0), "null"},
	{`["null",{"type":"long","logicalType":"timestamp-micros"}]`, moment, "2021-01-29T07:01:00.123456Z"},
	{`{"type":"long","logicalType":"local-timestamp-nanos"}`, moment, "2021-01-29T07:01:00.123456789"},
	{`"long","logicalType":"timestamp-millis"`, moment, "2021-01-29T07:01:00.123Z"},
	{`{"type":"int","logicalType":"time-millis"}`, 7*time.Hour + 250*time.Millisecond, `"07:00:00.25"`},
	{`{"type":"string","logicalType":"date"}`, "soon", `"soon"`},
	{`{"type":"bytes","logicalType":"decimal","precision":5,"scale":2}`, big.NewRat(-45, 10), "-4.5"},
	{`{"type":"fixed","name":"F","size":9,"logicalType":"decimal","precision":20}`, big.NewRat(1200, 1), "1200"},
	{
		`{"type":"fixed","name":"F","size":16,"logicalType":"uuid"}`,
		[16]byte{0: 0xab, 15: 1}, `"ab000000-0000-0000-0000-000000000001"`,
	},
	{`{"type":"int","connect.name":"io.debezium.time.Date"}`, 18656, "2021-01-29T00:00:00"},
	{`{"type":"long","connect.name":"io.debezium.time.MicroTimestamp"}`, moment.UnixMicro(), "2021-01-29T07:01:00.123456"},
	{
		`{"type":"record","name":"D","connect.name":"io.debezium.data.VariableScaleDecimal",
			"fields":[{"name":"scale","type":"int"},{"name":"value","type":"bytes"}]}`,
		object{"scale": 1, "value": []byte{35}}, "3.5",
	},
}

func TestEachTypeIsReadAsWhatItMeans(t *testing.T) {
	for _, c := range typeCases {
		message, err := avro.MustParse(recordOf(c.fieldType)).Encode(object{"v": c.value})
		must(t, err)
		got, err := decode(t, recordOf(c.fieldType), message)
		if want := "{v:" + c.want + "}"; got != want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", c.fieldType, got, err, want)
		}
		for size := range len(message) {
			if _, err := decode(t, recordOf(c.fieldType), message[:size]); err == nil {
				t.Errorf("%s: the first %d of %d bytes were taken for a record", c.fieldType, size, len(message))
			}
		}
	}
}

// Writers accept these schemas, and the specification has readers do so too.
func TestAFlawThatChangesNoByteIsNoReasonToRefuseASchema(t *testing.T) {
	for _, c := range []struct{ fieldType, message, want string }{
		{`["null","string"],"default":""`, "\x02\x02a", `"a"`},
		{`"int","default":null`, "\x02", "1"},
		{`{"type":"enum","name":"E","symbols":["a-b"],"default":"c"}`, "\x00", `"a-b"`},
		{`{"type":"bytes","logicalType":"decimal","scale":1}`, "\x02\x2d", "4.5"},
		{`{"type":"bytes","logicalType":"decimal","precision":3,"scale":-2}`, "\x02\x07", "700"},
		{`{"type":"bytes","logicalType":"decimal","precision":1,"scale":2}`, "\x02\x07", "0.07"},
		{`{"type":"bytes","logicalType":"decimal","scale":"many"}`, "\x02\x07", "0x07"},
		{`{"type":"fixed","name":"F","size":"1","logicalType":"uuid"}`, "\x07", "0x07"},
		{`["string","string"],"order":"sideways","aliases":7`, "\x02\x02a", `"a"`},
	} {
		got, err := decode(t, recordOf(c.fieldType), []byte(c.message))
		if want := "{v:" + c.want + "}"; got != want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", c.fieldType, got, err, want)
		}
	}
}

func TestASchemaThatDoesNotSayWhatTheBytesAreIsRefused(t *testing.T) {
	for _, fieldType := range []string{
		`"Unknown"`, `7`, `null`, `{}`, `{"type":"array"}`, `{"type":"fixed","name":"F","size":-1}`,
		`{"type":"enum","name":"E","symbols":"a"}`, `{"type":"record","name":"S","fields":[7]}`, `[`,
	} {
		if _, err := Parse(recordOf(fieldType)); err == nil {
			t.Errorf("%s was taken for a type", fieldType)
		}
	}
}

func TestNamedTypesComeFromReferences(t *testing.T) {
	id := `{"type":"fixed","name":"shop.Id","size":1}`
	user := `{"type":"record","name":"User","namespace":"shop","fields":[{"name":"id","type":"Id"}]}`
	event := `{"type":"record","name":"Event","fields":[{"name":"a","type":"shop.User"},{"name":"b","type":"shop.User"}]}`
	got, err := decode(t, event, []byte{1, 2}, id, user)
	if got != "{a:{id:0x01} b:{id:0x02}}" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	// A topic of several types has a union of references as its schema.
	got, err = decode(t, `["shop.Id","shop.User"]`, []byte{2, 9}, id, user)
	if got != "{id:0x09}" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestRecordsThatAskForTooMuchAreRefused(t *testing.T) {
	for _, c := range []struct {
		fieldType string
		message   []byte
		want      error
	}{
		{`{"type":"array","items":"null"}`, binary.AppendVarint(nil, 1<<60), logical.ErrTooLong},
		{`"R"`, nil, logical.ErrTooDeep},
		{`["null","R"]`, bytes.Repeat([]byte{2}, 1000), logical.ErrTooDeep},
		{`"string"`, binary.AppendVarint(nil, 1<<40), errShort},
		{`["null","int"]`, []byte{4}, errMismatch},
		{`"int"`, []byte{2, 2}, errMismatch},
	} {
		if _, err := decode(t, recordOf(c.fieldType), c.message); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.fieldType, err, c.want)
		}
	}
}

func writeContainer(t testing.TB, values []string, options ...ocf.WriterOpt) []byte {
	var file bytes.Buffer
	w, err := ocf.NewWriter(&file, avro.MustParse(recordOf(`"string"`)), append(options, ocf.WithBlockCount(2))...)
	must(t, err)
	for _, value := range values {
		must(t, w.Encode(object{"v": value}))
	}
	must(t, w.Close())
	return file.Bytes()
}

func readContainer(file []byte) (records []string, err error) {
	c, err := OpenContainer(bytes.NewReader(file))
	for err == nil {
		var d document.Document
		d.Reset()
		if err = c.Next(&d); err == nil {
			records = append(records, outline.Of(&d))
		}
	}
	if errors.Is(err, io.EOF) {
		return records, nil
	}
	return records, err
}

func TestAContainerIsReadWholeOrSaidToBeDamaged(t *testing.T) {
	for _, codec := range []ocf.Codec{ocf.DeflateCodec(1), ocf.SnappyCodec(), ocf.MustZstdCodec(nil, nil)} {
		file := writeContainer(t, []string{"a", "b", "c"}, ocf.WithCodec(codec))
		records, err := readContainer(file)
		if fmt.Sprint(records) != `[{v:"a"} {v:"b"} {v:"c"}]` || err != nil {
			t.Errorf("%s: got %v, %v", codec.Name(), records, err)
		}
		// Only a cut at the end of the header or of a block cannot be told.
		for size := range len(file) {
			_, err := readContainer(file[:size])
			if err == nil && !bytes.HasSuffix(file[:size], file[len(file)-16:]) {
				t.Errorf("%s: a cut at byte %d of %d went unnoticed", codec.Name(), size, len(file))
			}
		}
	}
}

func TestABlockThatUnpacksPastTheLimitIsRefused(t *testing.T) {
	file := writeContainer(t, []string{strings.Repeat("x", maxBlockBytes)}, ocf.WithCodec(ocf.MustZstdCodec(nil, nil)))
	if _, err := readContainer(file); !errors.Is(err, errBlockTooLarge) {
		t.Errorf("got %v", err)
	}
}

// FuzzDecode holds the decoder to the library's: what that one reads whole, this one reads.
func FuzzDecode(f *testing.F) {
	var ours []*Schema
	var theirs []*avro.Schema
	for i, c := range typeCases {
		schema, err := Parse(recordOf(c.fieldType))
		must(f, err)
		ours = append(ours, schema)
		theirs = append(theirs, avro.MustParse(recordOf(c.fieldType)))
		message, err := theirs[i].Encode(object{"v": c.value})
		must(f, err)
		f.Add(uint8(i), message)
	}
	f.Fuzz(func(t *testing.T, choice uint8, message []byte) {
		i := int(choice) % len(ours)
		var d document.Document
		d.Reset()
		err := ours[i].Decode(&d, message)
		var value any
		rest, theirErr := theirs[i].Decode(message, &value)
		if err != nil && !errors.Is(err, logical.ErrTooDeep) && theirErr == nil && len(rest) == 0 {
			t.Errorf("%s: %v, but the library reads %v", typeCases[i].fieldType, err, value)
		}
	})
}

func FuzzContainer(f *testing.F) {
	f.Add(writeContainer(f, []string{"a", "b", "c"}))
	f.Add(writeContainer(f, []string{"a", "b", "c"}, ocf.WithCodec(ocf.SnappyCodec())))
	f.Fuzz(func(t *testing.T, file []byte) {
		if _, err := readContainer(file); err != nil && err.Error() == "" {
			t.Error("the error has no text")
		}
	})
}
