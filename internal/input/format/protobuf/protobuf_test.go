package protobuf

import (
	"encoding/base64"
	"errors"
	"strings"
	"testing"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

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

// fileOf returns a file whose first message has those fields.
func fileOf(fields string) string {
	return `syntax = "proto3"; package shop;
		import "google/protobuf/timestamp.proto";
		import "google/protobuf/wrappers.proto";
		import "google/protobuf/struct.proto";
		message M {` + fields + `}
		message Pair { int32 a = 1; int32 b = 2; message Inner { string c = 1; } }
		enum Kind { option allow_alias = true; VIEW = 0; BUY = 1; PURCHASE = 1; }`
}

// compile is the reference: the full compiler, with Google's own imports.
func compile(t testing.TB, text string) protoreflect.FileDescriptor {
	sources := &protocompile.SourceResolver{Accessor: protocompile.SourceAccessorFromMap(map[string]string{"m": text})}
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(sources)}
	files, err := compiler.Compile(t.Context(), "m")
	must(t, err)
	return files[0]
}

// encode returns a message of the file's first type, given in the text format.
func encode(t testing.TB, file protoreflect.FileDescriptor, text string) []byte {
	m := dynamicpb.NewMessage(file.Messages().Get(0))
	must(t, prototext.Unmarshal([]byte(text), m))
	data, err := proto.Marshal(m)
	must(t, err)
	return data
}

func decode(schema *Schema, data []byte) (string, error) {
	var d document.Document
	d.Reset()
	err := new(Decoder).Decode(&d, schema, data)
	return outline.Of(&d), err
}

func mustParse(t testing.TB, text string, imports map[string]string) *Schema {
	t.Helper()
	schema, err := Parse(text, imports)
	must(t, err)
	return schema
}

var fieldCases = []struct {
	fields string
	parts  []string // are encoded one by one, and joined
	want   string
}{
	{`string u = 1; double r = 2; int64 i = 3; Kind k = 4;`, []string{``}, `{u:null r:0 i:0 k:"VIEW"}`},
	{`optional float r = 1; Pair p = 2; repeated int32 l = 3;`, []string{``}, `{r:null p:null l:null}`},
	{`optional float r = 9; bool b = 2; bytes x = 5;`, []string{`r:4.37 b:true x:"\xff"`}, `{r:4.37 b:true x:0xff}`},
	{
		`int32 a = 1; sint32 b = 2; sint64 c = 3; sfixed32 d = 4; fixed32 e = 5; uint64 f = 6; sfixed64 g = 7;`,
		[]string{`a:-1 b:-2 c:-3 d:-4 e:4294967295 f:18446744073709551615 g:-7`},
		`{a:-1 b:-2 c:-3 d:-4 e:4294967295 f:18446744073709551615 g:-7}`,
	},
	{`Kind k = 1; Kind later = 2;`, []string{`k:PURCHASE later:7`}, `{k:"BUY" later:7}`},
	{`int32 a = 1; Pair p = 2;`, []string{`a:1 p{a:1}`, `a:2 p{b:2}`}, `{a:2 p:{a:1 b:2}}`},
	{`repeated sint32 l = 1; int32 a = 2;`, []string{`l:[-1,2] a:1`, `l:3`}, `{l:[-1 2 3] a:1}`},
	{`repeated double l = 1 [packed=false]; repeated Pair p = 2;`, []string{`l:[1,2] p{a:1}`}, `{l:[1 2] p:[{a:1 b:0}]}`},
	{`oneof who { string name = 1; int64 id = 2; }`, []string{`id:1`, `name:"a"`}, `{name:"a"}`},
	{
		`map<string,string> m = 1; map<sint32,Pair> n = 2;`,
		[]string{`m{key:"k" value:"v"} n{key:-1}`}, `{m:{k:"v"} n:{-1:{a:0 b:0}}}`,
	},
	{`google.protobuf.Timestamp t = 1;`, []string{`t{seconds:1611903660 nanos:5000000}`}, `{t:2021-01-29T07:01:00.005Z}`},
	{`google.protobuf.DoubleValue r = 1; google.protobuf.StringValue s = 2;`, []string{`r{}`}, `{r:0 s:null}`},
	{
		`google.protobuf.Struct s = 1;`,
		[]string{`s{fields{key:"k" value{list_value{values{number_value:1} values{null_value:0}}}}}`}, `{s:{k:[1 null]}}`,
	},
	{`M next = 1;`, []string{`next{next{}}`}, `{next:{next:{next:null}}}`},
}

func joined(t testing.TB, file protoreflect.FileDescriptor, parts []string) []byte {
	data := []byte{0}
	for _, part := range parts {
		data = append(data, encode(t, file, part)...)
	}
	return data
}

func TestEachFieldIsReadAsWhatItMeans(t *testing.T) {
	for _, c := range fieldCases {
		file := compile(t, fileOf(c.fields))
		descriptor, err := proto.Marshal(protodesc.ToFileDescriptorProto(file))
		must(t, err)
		for _, text := range []string{fileOf(c.fields), base64.StdEncoding.EncodeToString(descriptor)} {
			got, err := decode(mustParse(t, text, nil), joined(t, file, c.parts))
			if got != c.want || err != nil {
				t.Errorf("%s: got %s, %v; want %s", c.fields, got, err, c.want)
			}
		}
	}
}

func TestIndexesChooseTheMessageType(t *testing.T) {
	schema := mustParse(t, fileOf(`int32 m = 1;`), nil)
	for data, want := range map[string]string{
		"\x00\x08\x01":          "{m:1}",
		"\x02\x02\x08\x01":      "{a:1 b:0}",
		"\x04\x02\x00\x0a\x01x": `{c:"x"}`,
		"\x04\x02\x00\x0a\x00":  "{c:null}",
		"\x02\x04":              errIndex.Error(),
		"\x01":                  errIndex.Error(),
		"":                      errIndex.Error(),
		"\x00\x08":              errMalformed.Error(),
		"\x00\x0a\x01x":         errMismatch.Error(),
		"\x00\x78\x01":          "{m:0}",
	} {
		got, err := decode(schema, []byte(data))
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", data, got, want)
		}
	}
}

func TestAMapIsReadAsARegistryServesIt(t *testing.T) {
	const served = `syntax = "proto3"; package shop;
		message M {
			repeated .shop.M.ContextEntry context = 1;
			map<string, int32> counts = 2;
			message ContextEntry { option map_entry = true; string key = 1; string value = 2; }
			message Inner { int32 n = 1; }
		}`
	schema := mustParse(t, served, nil)
	for data, want := range map[string]string{
		"\x00\x0a\x06\x0a\x01k\x12\x01v\x12\x05\x0a\x01c\x10\x07": `{context:{k:"v"} counts:{c:7}}`,
		"\x04\x00\x02\x08\x07": "{n:7}", // the text declares no type for the entries of counts
	} {
		if got, err := decode(schema, []byte(data)); got != want || err != nil {
			t.Errorf("%q: got %s, %v; want %s", data, got, err, want)
		}
	}
}

func TestImportsAreGivenKnownOrLeftOut(t *testing.T) {
	text := `syntax = "proto3";
		import "user.proto"; import "confluent/meta.proto"; import "google/type/money.proto";
		import "confluent/type/decimal.proto"; import "google/type/date.proto";
		message M {
			shop.User user = 1;
			confluent.type.Decimal rating = 2 [(confluent.field_meta) = {params: [{key: "scale", value: "1"}]}];
			google.type.Money price = 3;
			google.type.Date day = 4;
		}`
	imports := map[string]string{"user.proto": `package shop; message User { required string id = 1; }`}
	data := "\x00\x0a\x03\x0a\x01u\x12\x05\x0a\x01\x2d\x18\x01\x1a\x00\x22\x07\x08\xe5\x0f\x10\x01\x18\x1d"
	got, err := decode(mustParse(t, text, imports), []byte(data))
	if got != `{user:{id:"u"} rating:4.5 day:2021-01-29T00:00:00}` || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestEditionsSayWhichFieldsHavePresence(t *testing.T) {
	text := `edition = "2023"; message M { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; }`
	got, err := decode(mustParse(t, text, nil), []byte{0})
	if got != "{a:null b:0}" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestMessagesThatAskForTooMuchAreRefused(t *testing.T) {
	schema := mustParse(t, fileOf(`M next = 1; repeated int32 many = 2;`), nil)
	var deep []byte
	for range 100 {
		deep = protowire.AppendBytes([]byte{0x0a}, deep)
	}
	if _, err := decode(schema, append([]byte{0}, deep...)); !errors.Is(err, logical.ErrTooDeep) {
		t.Errorf("got %v", err)
	}
	long := protowire.AppendString([]byte{0, 0x12}, strings.Repeat("\x01", 2*logical.MaxValues))
	if _, err := decode(schema, long); !errors.Is(err, logical.ErrTooLong) {
		t.Errorf("got %v", err)
	}
}

// FuzzDecode holds the decoder to the library's: a message reads the same once that has rewritten it.
func FuzzDecode(f *testing.F) {
	var files []protoreflect.FileDescriptor
	var schemas []*Schema
	for i, c := range fieldCases {
		files = append(files, compile(f, fileOf(c.fields)))
		schemas = append(schemas, mustParse(f, fileOf(c.fields), nil))
		f.Add(uint8(i), joined(f, files[i], c.parts)[1:])
	}
	f.Fuzz(func(t *testing.T, choice uint8, data []byte) {
		i := int(choice) % len(files)
		got, err := decode(schemas[i], append([]byte{0}, data...))
		m := dynamicpb.NewMessage(files[i].Messages().Get(0))
		fields := fieldCases[i].fields
		hasMap := strings.Contains(fields, "map<") || strings.Contains(fields, "Struct") // whose order is lost
		if err != nil || hasMap || proto.Unmarshal(data, m) != nil {
			return
		}
		rewritten, err := proto.Marshal(m)
		must(t, err)
		want, err := decode(schemas[i], append([]byte{0}, rewritten...))
		if strings.ReplaceAll(got, "[]", "null") != want || err != nil {
			t.Errorf("%s: got %s, and after rewriting %s, %v", fields, got, want, err)
		}
	})
}
