package ingest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"fancl/store"
)

const arrival = 42

func describe(e store.Event) string {
	text := fmt.Sprintf("%d %q %q %v @%d", e.Op, e.User, e.Item, e.Rating, e.Time)
	if e.Change != nil {
		text += " " + string(AppendJSON(nil, &store.Event{Op: store.OpItem, Change: e.Change, Time: NoTime})[len(`{"op":"item","item":"",`):])
	}
	return text
}

func parse(t testing.TB, options Options, message string) (store.Event, *Fault) {
	t.Helper()
	p, err := NewParser(options)
	if err != nil {
		t.Fatal(err)
	}
	var b Batch
	if fault := p.Parse(&b, []byte(message), arrival); fault != nil {
		return store.Event{}, fault
	}
	return b.Events[0], nil
}

var goodMessages = map[string]string{
	`{123e4567-e89b},[x],1`: `0 "{123e4567-e89b}" "[x]" 1 @42`,
	`{"user": "42", "item": "0104257", "rating": 4.5, "timestamp": "1970-01-01T00:00:01Z"}`: `0 "42" "0104257" 4.5 @1000000000`,
	`{"user":7,"item":9007199254740993,"rating":0}`:                                         `0 "7" "9007199254740993" 0 @42`,
	`{"userId":"a","movieId":"b","score":"3","ts":2,"extra":{"user":[1]},"timestamp":null}`: `0 "a" "b" 3 @2000000000`,
	`{"user_id":"a","user":"x","item_id":"\u003cb\u003e\n","score":9,"rating":1e0}`:         `0 "a" "<b>\n" 1 @42`,
	`{"op":"delete","user":"42","item":"7"}`:                                                `1 "42" "7" 0 @42`,
	`{"op":"delete_user","user":"42"}`:                                                      `2 "42" "" 0 @42`,
	`{"op":"item","item":"7","title":"","categories":["a|b"],"hidden":false}`:               `3 "" "7" 0 @42 "title":"","categories":["a|b"],"hidden":false}`,
	"\ufeff007, a b ,-2.5,3\r\n":                                                            `0 "007" "a b" -2.5 @3000000000`,
	`"a,b"," ""電影"" ",5,`:                                                                   `0 "a,b" " \"電影\" " 5 @42`,
}

func TestMessages(t *testing.T) {
	for message, want := range goodMessages {
		if e, fault := parse(t, Options{}, message); fault != nil || describe(e) != want {
			t.Errorf("%s: got %s, fault %v; want %s", message, describe(e), fault, want)
		}
	}
}

var badMessages = map[string]string{
	`{"user":"a","item":"b"}`:               "rating is missing",
	`{"user":"a","item":"b","rating":null}`: "rating is missing",
	`a,b,`:                                  "rating is missing",
	`a,b,NaN`:                               "not a number",
	`a,b,0x10`:                              "not a number",
	`a,b,1e308`:                             "beyond",
	`a,b,6`:                                 "outside the scale 0..5",
	`a,b,4,2099-01-01`:                      "--time-format",
	`a,b,4,03/04/2021`:                      "dmy or mdy",
	`a,b,4,5,6`:                             "5 cells",
	"a,b,4\nc,d,5":                          "several lines",
	`{"user":{"id":1},"item":"b","rating":1}`:       "fields setting",
	`{"user":"\ud800","item":"b","rating":1}`:       "surrogate",
	`{"user":"","item":"b","rating":1}`:             "user is missing",
	`{"op":"frob","user":"a","item":"b"}`:           "op is none of",
	`{"op":"delete","user":"a"}`:                    "item is missing",
	`{"op":"item","item":"b"}`:                      "sets nothing",
	`{"user":"a","item":"b","rating":1`:             "malformed",
	`[{"user":"a","item":"b","rating":1}]`:          "one JSON object",
	`{"a":` + strings.Repeat("[", 40):               "deeper than 32",
	strings.Repeat("u", 257) + ",b,1":               "limit is 256",
	"":                                              "empty",
	"hello":                                         "neither a JSON object",
	"caf\xe9,b,1":                                   "not UTF-8",
	"\x00\x00\x00\x00\x07\x0442\x027\x00\x00\x90@":  "Avro",
	"\x0442\x027\x00\x00\x90@":                      "Avro",
	"\x0a\x0242\x12\x017\x1d\x00\x00\x90@":          "looks like Protobuf",
	`{"x":"` + strings.Repeat("x", MaxEventBytes+1): "longer than 1 MiB",
}

func TestBadMessagesNameTheirCause(t *testing.T) {
	for message, want := range badMessages {
		if _, fault := parse(t, Options{Scale: &[2]float64{0, 5}}, message); fault == nil || !strings.Contains(fault.Reason, want) {
			t.Errorf("%.60q: got %v, want %q", message, fault, want)
		}
	}
}

func TestImplicitEventsNeedNoRating(t *testing.T) {
	for message, want := range map[string]float32{"a,b": 1, `{"user":1,"item":2}`: 1, "a,b,13883": 13883} {
		if e, fault := parse(t, Options{Implicit: true}, message); fault != nil || e.Rating != want {
			t.Errorf("%s: weight %v, fault %v", message, e.Rating, fault)
		}
	}
	if _, fault := parse(t, Options{Implicit: true}, "a,b,-1"); fault == nil {
		t.Error("a negative weight was taken")
	}
}

func TestFieldsMapNestedNames(t *testing.T) {
	options := Options{Fields: map[string]string{"user": "actor.id", "rating": "review.stars", "item": "a.b"}}
	for message, want := range map[string]string{
		`{"actor":{"id":5},"userId":"no","a.b":"x","review":{"stars":4},"score":1}`: `0 "5" "x" 4 @42`,
		`{"user":"u","item":"i","rating":2}`:                                        `0 "u" "i" 2 @42`, // as HTTP writes reach the topic
	} {
		if e, fault := parse(t, options, message); fault != nil || describe(e) != want {
			t.Errorf("%s: got %s, fault %v", message, describe(e), fault)
		}
	}
	if _, err := NewParser(Options{Fields: map[string]string{"colour": "x"}}); err == nil {
		t.Error("an unknown field was mapped")
	}
}

func TestTimestamps(t *testing.T) {
	for _, c := range [][3]string{
		{"1611903660", "", "2021-01-29T07:01:00Z"}, {"1611903660.25", "", "2021-01-29T07:01:00.25Z"}, {"1.61190366e9", "", "2021-01-29T07:01:00Z"},
		{"1611903660123", "", "2021-01-29T07:01:00.123Z"}, {"1611903660123456", "", "2021-01-29T07:01:00.123456Z"},
		{"1611903660123456789", "", "2021-01-29T07:01:00.123456789Z"}, {"1,611,903,660", "", "2021-01-29T07:01:00Z"}, {"5000", "unix-ms", "1970-01-01T00:00:05Z"},
		{"2021-01-29T09:01:00+02:00", "", "2021-01-29T07:01:00Z"}, {"2021-01-29 09:01:00.5+02", "", "2021-01-29T07:01:00.5Z"},
		{"2021-01-29T07:01:00", "", "2021-01-29T07:01:00Z"}, {"2021-01-29 07:01:00 UTC", "", "2021-01-29T07:01:00Z"},
		{"2000-07-12", "", "2000-07-12T00:00:00Z"}, {"29-01-2021 07:01", "", "2021-01-29T07:01:00Z"}, {"1/29/2021 7:01 pm", "", "2021-01-29T19:01:00Z"},
		{"03.04.2021", "", "2021-04-03T00:00:00Z"}, {"Jan 29, 2021", "", "2021-01-29T00:00:00Z"}, {"Fri, 29 Jan 2021 07:01:00 GMT", "", "2021-01-29T07:01:00Z"},
		{"03/04/2021", "dmy", "2021-04-03T00:00:00Z"}, {"03/04/2021", "mdy", "2021-03-04T00:00:00Z"},
		{"03/04/21 07:01", "DD/MM/YY HH:mm", "2021-04-03T07:01:00Z"}, {"03/04/21 07:01", "dd/mm/yy hh:mm", "2021-04-03T07:01:00Z"},
		{"03/04/2021", "%m/%d/%Y", "2021-03-04T00:00:00Z"}, {"3/4/2021 07:01", "02/01/2006", "2021-04-03T07:01:00Z"}, {"20210129", "YYYYMMDD", "2021-01-29T00:00:00Z"},
		{"2099-01-01", "ignore", "1970-01-01T00:00:00.000000042Z"}, {"", "", "1970-01-01T00:00:00.000000042Z"},
	} {
		e, fault := parse(t, Options{TimeFormat: c[1]}, `u,i,1,"`+c[0]+`"`)
		if got := time.Unix(0, e.Time).UTC().Format(time.RFC3339Nano); fault != nil || got != c[2] {
			t.Errorf("%q as %q: got %s, fault %v; want %s", c[0], c[1], got, fault, c[2])
		}
	}
	if _, err := NewParser(Options{TimeFormat: "soon"}); err == nil {
		t.Error("a format with no date was taken")
	}
}

func TestTheUsualEventsDoNotAllocate(t *testing.T) {
	p, _ := NewParser(Options{})
	var b Batch
	for _, text := range []string{`{"userId":"42","item_id":1234,"rating":4.5,"timestamp":1611903660123}`, "42,1234,4,1611903660"} {
		message := []byte(text)
		if n := testing.AllocsPerRun(100, func() { b.Reset(); _ = p.Parse(&b, message, 0) }); n > 0 || len(b.Events) != 1 {
			t.Errorf("%s: %v allocations, %d events", text, n, len(b.Events))
		}
	}
}

// parseAll returns the events of a message, and its fault.
func parseAll(p *Parser, message string) string {
	var b Batch
	fault := p.Parse(&b, []byte(message), arrival)
	var lines []string
	for _, e := range b.Events {
		lines = append(lines, string(AppendJSON(nil, &e)))
	}
	if fault != nil {
		lines = append(lines, fault.Reason)
	}
	return strings.Join(lines, "\n")
}

// What a parser has learned from one message must not change how it reads the next,
// and every event must survive the topic.
func FuzzEvent(f *testing.F) {
	for _, messages := range []map[string]string{goodMessages, badMessages} {
		for message := range messages {
			if len(message) < 1000 {
				f.Add(message, strings.ReplaceAll(message, "4", "3"), uint8(0))
			}
		}
	}
	for _, message := range []string{
		`{"schema":{"fields":[{"field":"rating","name":"a.Decimal","parameters":{"scale":"1"}}]},` +
			`"payload":{"op":"u","before":{"user":1,"item":3},"after":{"user":1,"item":2,"rating":"LQ=="},"ts_ms":5}}`,
		`{"type":"DELETE","data":[{"user":1,"item":2}],"old":[{"item":3}]}`,
		`{"a":null,"b":{"c":1},"type":"a","items":[{"id":1,"sku":2}],"date":[2024,1,5],"time":"10:00"}`,
		`{"user":1,"item":2,"rating":true,"seen_at":"Fri Jan 05 10:00:30 CET 2024","deleted":false,"status":"ok"}`,
		`{"op":"item","item":1,"tags":"['a', {\"name\":\"b\"}]","attributes":{"a":[1]},"expires":"2030-01-01"}`,
	} {
		for choice := range uint8(16) {
			f.Add(message, message, choice)
		}
	}
	f.Fuzz(func(t *testing.T, first, second string, choice uint8) {
		options := Options{Implicit: choice&1 > 0, Items: choice&2 > 0}
		if choice&4 > 0 {
			options.Fields = map[string]string{"user": "a|b.c", "item": "items.id|item"}
		}
		if choice&9 == 9 {
			options.EventTypes = map[string]string{"a": "-2", "b": "delete", "*": "1"}
		}
		fresh, _ := NewParser(options)
		used, _ := NewParser(options)
		parseAll(used, first)
		want := parseAll(fresh, second)
		if got := parseAll(used, second); got != want {
			t.Fatalf("after %q: %s\nalone: %s", first, got, want)
		}
		options.Verbatim = true
		verbatim, _ := NewParser(options)
		for line := range strings.SplitSeq(want, "\n") {
			if again := parseAll(verbatim, line); strings.HasPrefix(line, "{") && again != line && !options.Items {
				t.Fatalf("%s came back as %s", line, again)
			}
		}
	})
}
