package ingest

import (
	"strings"
	"testing"
)

func TestShowings(t *testing.T) {
	const at = `"timestamp":"2026-03-01T12:00:00Z"}`
	options := Options{EventTypes: map[string]string{"impression": "shown", "rating": "rate"}}
	cases := []struct{ name, message, want string }{
		{"a list", `{"op":"shown","user":42,"items":[7,"a\"b"],"placement":"home","variant":"control",` + at,
			`{"op":"shown","user":"42","items":["7","a\"b"],"placement":"home","variant":"control",` + at},
		{"an empty list", `{"op":"shown","user":"42","items":[],` + at, `{"op":"shown","user":"42","items":[],` + at},
		{"one item", `{"op":"shown","user":"42","item":"7",` + at, `{"op":"shown","user":"42","items":["7"],` + at},
		{"an answer's items", `{"op":"shown","user":"42","items":[{"item":"7","score":2},{"item":"9","score":1}],` + at,
			`{"op":"shown","user":"42","items":["7","9"],` + at},
		{"an impression", `{"type":"Impression","user":"42","item":"7",` + at, `{"op":"shown","user":"42","items":["7"],` + at},
		{"a tracker's list", `{"event":"impression","anonymousId":"v","properties":{"products":[{"product_id":"7"},{"sku":"9"}]},` + at,
			`{"op":"shown","user":"v","items":["7","9"],` + at},
		{"no items", `{"op":"shown","user":"42"}`, "the showing has no items"},
		{"no user", `{"op":"shown","items":["7"]}`, "the user is missing"},
		{"a null among the items", `{"op":"shown","user":"42","items":["7",null]}`, "the item is missing"},
		{"too many items", `{"op":"shown","user":"42","items":[` + strings.Repeat("1,", 1000) + `1]}`, "over 1000 items"},
		{"a long placement", `{"op":"shown","user":"42","items":[],"placement":"` + strings.Repeat("p", 65) + `"}`, "the limit is 64"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			got := parseTwice(t, options, c.message)
			if !strings.Contains(got, c.want) {
				t.Fatalf("got %s, want %s", got, c.want)
			}
			if strings.HasPrefix(got, "{") && parseTwice(t, Options{Verbatim: true}, got) != got {
				t.Errorf("%s does not read back as itself", got)
			}
		})
	}
}

func TestAFileOfShowingsReportsItsPlacementsAsRead(t *testing.T) {
	for file, options := range map[string]Options{
		"op,user,item,placement\nshown,42,7,home\n":        clicks,
		"type,user,item,placement\nimpression,42,7,home\n": {Implicit: true, EventTypes: pairs("impression=shown")},
	} {
		events, report := readEvents(file, options)
		const want = `{"op":"shown","user":"42","items":["7"],"placement":"home"}`
		if len(events) != 1 || events[0] != want || !strings.Contains(report, `placement from "placement"`) {
			t.Errorf("%q gave %q, and the report %s", file, events, report)
		}
	}
}

// parseTwice returns the events of a message as JSON, or its fault. The second reading, which may take the fast path, must agree.
func parseTwice(t *testing.T, options Options, message string) string {
	t.Helper()
	parser, err := NewParser(options)
	if err != nil {
		t.Fatal(err)
	}
	var results [2]string
	for i := range results {
		var batch Batch
		if fault := parser.Parse(&batch, []byte(message), NoTime); fault != nil {
			results[i] = fault.Reason
		}
		for _, event := range batch.Events {
			results[i] += string(AppendJSON(nil, &event))
		}
	}
	if results[0] != results[1] {
		t.Errorf("the first reading gave %s, and the second %s", results[0], results[1])
	}
	return results[0]
}
