package ingest

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
)

// readDetails returns a line for each event of a file, and for each fault.
func readDetails(t *testing.T, text string, options Options) (lines []string, written []byte) {
	t.Helper()
	reader, err := NewReader(strings.NewReader(text), options, 1<<20)
	var rows Rows
	for err == nil {
		err = reader.Read(&rows, 1_700_000_000e9)
		for _, e := range rows.Events {
			line := fmt.Sprintf("%s %v", e.Item, e.Rating)
			if e.Details != nil {
				line += fmt.Sprintf(" %v", *e.Details)
			}
			lines = append(lines, line)
			written = append(AppendJSON(written, &e), '\n')
		}
		for _, row := range rows.Rejected {
			lines = append(lines, row.Reason)
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatalf("%s: %v", text, err)
	}
	return lines, written
}

func TestEventsKeepTheirTypesIDsAndRevenue(t *testing.T) {
	shop := Options{Implicit: true, EventTypes: pairs("view=1,purchase=8,refund=-8,dislike=dislike,remove_from_cart=-1")}
	byQuantity := shop
	byQuantity.Columns = "rating=quantity"
	orders := shop
	orders.Type = "purchase"
	const purchase = `{"user":"u","type":"Purchase",`
	long := strings.Repeat("x", 257)
	for _, c := range []struct {
		options    Options
		text, want string
	}{
		{shop, purchase + `"item":"a","revenue":25.5,"price":1,"quantity":2,"event_id":"o/1"}`, "a 8 {purchase o/1 25.5 1}"},
		{shop, purchase + `"item":"a","price":0.1,"quantity":3,"event_id":"undefined"}`, "a 8 {purchase  0.3 1}"},
		{shop, purchase + `"item":"a","price":"free","quantity":3,"revenue":null}`, "a 8 {purchase  0 1}"},
		{shop, purchase + `"item":"a","value":2}`, "a 16 {purchase  0 2}"},
		{shop, purchase + `"value":129.5,"items":["a","b"]}`, "a 8 {purchase  64.75 1}|b 8 {purchase  64.75 1}"},
		{
			shop, purchase + `"value":129.5,"items":[{"item_id":"a","price":10,"quantity":2},{"item_id":"b","revenue":5}]}`,
			"a 8 {purchase  20 1}|b 8 {purchase  5 1}",
		},
		{shop, purchase + `"properties":{"revenue":10,"products":[{"sku":"a"},{"sku":"b"}]}}`, "a 8 {purchase  5 1}|b 8 {purchase  5 1}"},
		{shop, purchase + `"properties":{"sku":"a","price":4,"quantity":2}}`, "a 8 {purchase  8 1}"},
		{withFields(shop, "rating=quantity"), purchase + `"item":"a","price":4,"quantity":2}`, "a 16 {purchase  8 2}"},
		{byQuantity, "user,item,type,quantity,price\nu,a,refund,-1,$4.50\nu,b,refund,2,\n", "a -8 {refund  -4.5 -1}|b -16 {refund  0 2}"},
		{shop, "user,item,type\nu,a,dislike\nu,b,remove_from_cart\nu,c,\n", "a -1 {dislike  0 1}|b -1 {remove_from_cart  0 1}|c 1"},
		{orders, "user,item,price,quantity\nu,a,2.5,2\nu,b,,\n", "a 8 {purchase  5 1}|b 8 {purchase  0 1}"},
		{orders, "user,item,type\nu,a,view\nu,b,\n", "a 1 {view  0 1}|b 8 {purchase  0 1}"},
		{Options{Implicit: true}, purchase + `"item":"a"}`, "a 1 {purchase  0 1}"},
		{Options{}, purchase + `"item":"a","rating":4,"event_id":7,"price":2,"quantity":1}`, "a 4"},
		{shop, purchase + `"item":"a","revenue":"much"}`, "the revenue is not a number"},
		{shop, purchase + `"item":"a","revenue":1e13}`, "the revenue is not a number within"},
		{shop, purchase + `"item":"a","revenue":[1]}`, "the revenue is neither text nor a number"},
		{shop, purchase + `"item":"a","event_id":"` + long + `"}`, "the event_id is over 256 bytes"},
		{Options{Implicit: true}, `{"user":"u","item":"a","type":"` + long + `"}`, "the type is over 256 bytes"},
	} {
		lines, written := readDetails(t, c.text, c.options)
		got := strings.Join(lines, "|")
		if len(written) == 0 && strings.HasPrefix(got, c.want) {
			continue
		}
		if got != c.want {
			t.Errorf("%s gives %q, want %q", c.text, got, c.want)
		}
		if c.text[0] == '{' { // a second message of the same shape takes the fast path
			twice, _ := readDetails(t, c.text+"\n"+c.text, c.options)
			if got := strings.Join(twice, "|"); got != c.want+"|"+c.want {
				t.Errorf("%s, sent twice, gives %q", c.text, got)
			}
		}
		for _, verbatim := range []bool{false, true} {
			options := Options{Implicit: c.options.Implicit, EventTypes: c.options.EventTypes, Verbatim: verbatim}
			again, _ := readDetails(t, string(written), options)
			if got := strings.Join(again, "|"); got != c.want {
				t.Errorf("%s is read back as %q, want %q", written, got, c.want)
			}
		}
	}
}
