package ingest

import (
	"errors"
	"io"
	"strings"
	"testing"
)

// itemEvents returns a file's events as JSON with no op, and then its faults.
func itemEvents(text string, options Options) string {
	reader, err := NewReader(strings.NewReader(text), options, 0)
	if err != nil {
		return err.Error()
	}
	var rows Rows
	if err := reader.Read(&rows, NoTime); !errors.Is(err, io.EOF) {
		return err.Error()
	}
	var all []byte
	for i := range rows.Events {
		all = AppendJSON(all, &rows.Events[i])
	}
	for _, row := range rows.Rejected {
		all = append(all, row.Reason...)
	}
	return strings.ReplaceAll(string(all), `"op":"item",`, "")
}

func TestSingleAttributesAndStarts(t *testing.T) {
	items, merge := Options{Items: true}, Options{Items: true, Merge: true}
	const stock = `{"item":"7","set":{"sale":null,"stock":0}}`
	for _, c := range []struct {
		options    Options
		text, want string
	}{
		{items, stock, stock},
		{Options{}, stock, stock},
		{Options{Verbatim: true}, `{"op":"item",` + stock[1:], stock},
		{Options{Items: true, Fields: map[string]string{"attributes": "*"}}, stock, stock},
		{merge, stock, stock},
		{merge, `{"item":"7","stock":0,"sale":null}`, stock},
		{merge, `{"item":"7","attributes":{"stock":0,"sale":null}}`, stock},
		{merge, "item,stock,sale,price\n7,0,NULL,\n8,,,\n", stock},
		{merge, "sku;stock\n7;0\n", `{"item":"7","set":{"stock":0}}`},
		{merge, "id,name,price\n7,Cup,N/A\n", `{"item":"7","title":"Cup"}`},
		{merge, "item,price,updated_at\n7,2,2026-03-01\n", `{"item":"7","set":{"price":2},"timestamp":"2026-03-01T00:00:00Z"}`},
		{merge, "item,price,deleted\n7,2,false\n", `{"op":"relist_item","item":"7","set":{"price":2}}`},
		{Options{Items: true, Merge: true, Columns: "item=Code"}, "Code,stock,sale\n7,0,\\N\n", stock},
		{Options{Items: true, Merge: true, Columns: "attributes=stock"}, "item,stock,note\n7,0,x\n", `{"item":"7","set":{"stock":0}}`},
		{itemsWith("attributes=*"), "item,set\n7,Alpha\n", `{"item":"7","attributes":{"set":"Alpha"}}`},
		{merge, `{"item":"7","set":"Alpha"}`, `{"item":"7","set":{"set":"Alpha"}}`},
		{items, `{"item":"7","starts":"2099-03-01"}`, `{"item":"7","starts":"2099-03-01T00:00:00Z"}`},
		{items, "item,starts\n7,9999-12-31\n", `{"item":"7","starts":"2262-04-11T23:47:16.854775807Z"}`},
		{items, `{"item":"7","starts":""}`, `{"item":"7","starts":""}`},
		{itemsWith("attributes=*,starts=-"), "item,starts\n7,noon\n", `{"item":"7","attributes":{"starts":"noon"}}`},
	} {
		if got := itemEvents(c.text, c.options); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.text, got, c.want)
		}
	}
}

func TestBadSingleAttributesAndStartsNameTheirCause(t *testing.T) {
	for message, want := range map[string]string{
		`{"op":"item","item":"7","set":[1]}`:                                        "set is not an object",
		`{"op":"item","item":"7","title":"Cup","set":"stock=0"}`:                    "set is not an object",
		`{"op":"item","item":"7","set":{"a":1e999}}`:                                "a number beyond",
		`{"op":"item","item":"7","set":{"a":"` + strings.Repeat("x", 17000) + `"}}`: "16 KiB",
		`{"op":"item","item":"7","starts":"soon"}`:                                  "starts",
		`{"op":"item","item":"7","starts":{}}`:                                      "starts is not a time",
	} {
		if _, fault := parse(t, Options{}, message); fault == nil || !strings.Contains(fault.Reason, want) {
			t.Errorf("%.60s: got %v, want %q", message, fault, want)
		}
	}
}
