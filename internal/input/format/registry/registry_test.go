package registry

import (
	"encoding/binary"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"fancl/internal/input/document"
	"fancl/internal/input/format/framing"
	"fancl/internal/testutil/outline"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func avroSchema(fields string) *string {
	return new(`{"type":"record","name":"Event","fields":[` + fields + `]}`)
}

// listings is what the fake registry holds.
var listings = map[string]any{
	"/subjects":      []string{"shop/user"},
	"/schemas/ids/1": listing{Text: avroSchema(`{"name":"user","type":"string"}`)},
	"/schemas/ids/2": listing{
		Text:       avroSchema(`{"name":"n","type":"int"},{"name":"user","type":"User"}`),
		References: []reference{{Name: "User", Subject: "shop/user", Version: 3}},
	},
	"/subjects/shop%2Fuser/versions/3": listing{
		Text: new(`{"type":"record","name":"User","fields":[{"name":"id","type":"long"}]}`),
	},
	"/schemas/ids/3": listing{Type: "PROTOBUF", Text: new(`syntax = "proto3"; message M { int32 user = 1; }`)},
	"/schemas/ids/4": listing{Type: "JSON", Text: new(`{}`)},
	"/schemas/ids/5": listing{Text: new(`{"type":"nonsense"}`)},
	"/schemas/ids/6": listing{Text: new(`"Gone"`), References: []reference{{Subject: "gone", Version: 1}}},
	"/schemas/ids/7": listing{Type: "PROTOBUF", Text: new(`message {`)},
	"/schemas/ids/8": listing{Type: "THRIFT", Text: new(``)},

	"/schemas/guids/30313233-3435-3637-3839-616263646566": listing{Type: "PROTOBUF", Text: new(
		`syntax = "proto3"; message M {} message N { int32 item = 1; }`)},
}

func serveListings(w http.ResponseWriter, r *http.Request) {
	answer, ok := listings[r.URL.EscapedPath()]
	if !ok {
		w.WriteHeader(http.StatusNotFound)
		answer = map[string]int{"error_code": 40403}
	}
	_ = json.NewEncoder(w).Encode(answer)
}

func start(t testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// open returns a registry that does not wait for replicas.
func open(t testing.TB, options Options) *Registry {
	r, err := New(options)
	must(t, err)
	r.lastWait = time.Now()
	return r
}

func framed(id uint32, record string) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, id), record...)
}

// result describes what becomes of a message.
func result(t testing.TB, decoder document.Decoder, message []byte) string {
	var d document.Document
	d.Reset()
	err := decoder.Decode(t.Context(), &d, message)
	switch {
	case errors.Is(err, document.ErrUnavailable):
		return "wait: " + err.Error()
	case err != nil:
		return "reject: " + err.Error()
	}
	return outline.Of(&d)
}

func TestEachMessageIsReadByItsOwnSchemaWhichIsFetchedOnce(t *testing.T) {
	var requests atomic.Int32
	r := open(t, Options{URL: start(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		serveListings(w, r)
	})})
	cases := []struct {
		message []byte
		want    string
	}{
		{framed(1, "\x02a"), `{user:"a"}`},
		{framed(2, "\x02\x0e"), `{n:1 user:{id:7}}`},
		{framed(3, "\x00\x08\x07"), `{user:7}`},
		{framed(4, `{"user":7}`), `{user:7}`},
		{framed(1, "\x04a"), "reject: schema 1: the Avro record ends"},
	}
	check := func() {
		decoder := r.NewDecoder()
		for _, c := range cases {
			if got := result(t, decoder, c.message); !strings.HasPrefix(got, c.want) {
				t.Errorf("%q: got %s, want %s", c.message, got, c.want)
			}
		}
	}
	check()
	var group sync.WaitGroup
	for range 4 {
		group.Go(check)
	}
	group.Wait()
	if requests.Load() != 5 {
		t.Errorf("%d requests for four schemas and a reference", requests.Load())
	}
}

func TestAFaultOfTheRegistryPasses(t *testing.T) {
	answer := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			fmt.Fprint(w, body)
		}
	}
	empty := func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/subjects" {
			answer(200, "[]")(w, r)
		} else {
			answer(404, `{"error_code":40403}`)(w, r)
		}
	}
	for _, c := range []struct {
		fault http.HandlerFunc
		want  string
	}{
		{answer(401, ""), "refuses the credentials with 401"},
		{answer(403, `{"error_code":40301}`), "refuses the credentials with 403"},
		{answer(429, ""), "answers 429"},
		{answer(500, `{"error_code":50001}`), "answers 500"},
		{answer(404, "<html>no such page"), "check the URL"},
		{answer(200, "<html>log in"), "check the URL"},
		{answer(200, "{}"), "check the URL"},
		{empty, "is empty"},
		{func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, "cannot be reached"},
	} {
		var mended atomic.Bool
		url := start(t, func(w http.ResponseWriter, r *http.Request) {
			if mended.Load() {
				serveListings(w, r)
			} else {
				c.fault(w, r)
			}
		})
		decoder := open(t, Options{URL: strings.Replace(url, "//", "//me:hunter2@", 1)}).NewDecoder()
		got := result(t, decoder, framed(1, "\x02a"))
		if !strings.HasPrefix(got, "wait: ") || !strings.Contains(got, c.want) || strings.Contains(got, "hunter2") {
			t.Errorf("got %s, want to wait because it %s", got, c.want)
		}
		mended.Store(true)
		if got := result(t, decoder, framed(1, "\x02a")); got != `{user:"a"}` {
			t.Errorf("after %q has passed: got %s", c.want, got)
		}
	}
}

func TestOnlyTheRegistrysOwnWordRejectsAnUnknownID(t *testing.T) {
	up := start(t, serveListings)
	down := start(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
	for _, c := range []struct {
		url  string
		id   uint32
		want string
	}{
		{up, 99, "reject: the schema registry has no schema 99"},
		{up, 5, "wait: fancl cannot read schema 5"},
		{up, 7, "wait: fancl cannot read schema 7"},
		{up, 8, "wait: fancl cannot read schema 8"},
		{up, 6, "wait: a schema that schema 6 refers to"},
		{up + "," + down, 99, "wait: "},
		{down + "," + up, 1, `{user:"a"}`},
	} {
		got := result(t, open(t, Options{URL: c.url}).NewDecoder(), framed(c.id, "\x02a"))
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("schema %d at %s: got %s, want %s", c.id, c.url, got, c.want)
		}
	}
}

func TestASchemaInAContextIsFoundByItsSubject(t *testing.T) {
	inContext := map[string]listing{
		"/schemas/ids/1?subject=ratings-key": {Text: avroSchema(`{"name":"key","type":"int"}`)},
		"/schemas/ids/1?subject=ratings-value": {
			Subject:    ":.shop:ratings-value",
			Text:       avroSchema(`{"name":"user","type":"User"}`),
			References: []reference{{Name: "User", Subject: "user", Version: 1}},
		},
		"/subjects/:.shop:user/versions/1?deleted=true": {Text: new(`{"type":"enum","name":"User","symbols":["a","b"]}`)},
	}
	decoder := open(t, Options{Topic: "ratings", URL: start(t, func(w http.ResponseWriter, r *http.Request) {
		found, ok := inContext[r.URL.RequestURI()]
		switch {
		case ok:
			_ = json.NewEncoder(w).Encode(found)
		case r.URL.Query().Has("subject"):
			http.Error(w, `{"error_code":40403}`, http.StatusNotFound)
		default:
			serveListings(w, r)
		}
	})}).NewDecoder()
	if got := result(t, decoder, framed(1, "\x02")); got != `{user:"b"}` {
		t.Errorf("the value is %s", got)
	}
	if got := result(t, decoder, framed(4, `{"user":7}`)); got != `{user:7}` {
		t.Errorf("a value whose subject is not named after the topic is %s", got)
	}
	var key document.Document
	key.Reset()
	must(t, decoder.DecodeKey(t.Context(), &key, framed(1, "\x02")))
	if got := outline.Of(&key); got != "{key:1}" {
		t.Errorf("the key is %s", got)
	}
}

func TestOtherFramingsAreReadOrNamed(t *testing.T) {
	decoder := open(t, Options{URL: start(t, serveListings)}).NewDecoder()
	for _, c := range []struct{ header, id, message, want string }{
		{"__value_schema_id", "\x00\x00\x00\x00\x01", "\x00", `{user:""}`},
		{"__value_schema_id", "\x010123456789abcdef\x02\x02", "\x08\x07", "{item:7}"},
		{"__value_schema_id", "\x09", "\x02a", "reject: the message's header"},
		{"__key_schema_id", "\x00\x00\x00\x00\x03", string(framed(1, "\x02a")), `{user:"a"}`},
		{"apicurio.value.globalId", "\x00\x00\x00\x00\x00\x00\x00\x01", "\x02a", "reject: the message is in Apicurio's"},
		{"trace", "1", "\x00\x00\x00\x00\x00\x00\x00\x00\x01\x02a", "reject: the message is in Apicurio's"},
	} {
		message := framing.Join([]framing.Header{{Key: c.header, Value: []byte(c.id)}}, []byte(c.message), false)
		if got := result(t, decoder, message); !strings.HasPrefix(got, c.want) {
			t.Errorf("%q with %s: got %s, want %s", c.message, c.header, got, c.want)
		}
	}
}

func TestAReplicaGetsTimeToLearnOfANewSchema(t *testing.T) {
	var requests atomic.Int32
	r, err := New(Options{URL: start(t, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) == 1 {
			r.URL.Path = "/schemas/ids/99"
		}
		serveListings(w, r)
	})})
	must(t, err)
	if got := result(t, r.NewDecoder(), framed(1, "\x02a")); got != `{user:"a"}` {
		t.Errorf("got %s", got)
	}
}

func TestTLSAndBasicAuthentication(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "key" || password != "a/b+c" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		serveListings(w, r)
	}))
	defer server.Close()
	ca := filepath.Join(t.TempDir(), "ca.pem")
	must(t, os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	for options, want := range map[Options]string{
		{URL: server.URL, CAFile: ca, User: "key", Password: "a/b+c"}:             `{user:"a"}`,
		{URL: strings.Replace(server.URL, "//", "//key:a%2Fb+c@", 1), CAFile: ca}: `{user:"a"}`,
		{URL: server.URL, CAFile: ca, User: "key", Password: "wrong"}:             "schema_registry_password",
		{URL: server.URL, User: "key", Password: "a/b+c"}:                         "schema_registry_ca",
	} {
		if got := result(t, open(t, options).NewDecoder(), framed(1, "\x02a")); !strings.Contains(got, want) {
			t.Errorf("%+v: got %s, want %s", options, got, want)
		}
	}
}
