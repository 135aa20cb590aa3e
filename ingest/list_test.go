package ingest

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"fancl/store"
)

// checkListed fails unless ListRating leaves a message alone, or lists what a new parser reads from it.
func checkListed(t *testing.T, used *Parser, value []byte) (listed bool) {
	t.Helper()
	message := Message{Value: value, Time: arrival, Offset: 7}
	var got, want store.EventList
	if !used.ListRating(&got, &message) {
		if got.Len() > 0 {
			t.Fatalf("%q was refused, and yet listed", value)
		}
		_ = used.ParseMessage(t.Context(), &Batch{}, &message) // which learns its shape
		return false
	}
	fresh, _ := NewParser(used.options)
	var b Batch
	err := fresh.ParseMessage(t.Context(), &b, &message)
	want.Add(b.Events)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%q was listed as %v, but is %v, %v", value, got, want, err)
	}
	return true
}

var usualFormats = []string{
	usualJSON,
	`{"user":%d,"item":%d,"rating":%d.5,"seen":%d}`,
	`{ "userId": "u-%x", "itemId": "%08d", "rating": "%d", "ts": %d, "new": true, "lat": -12.50, "by": "a b", "x": null }`,
	`{"user":%d.0,"item":-%d,"count":%d,"when":%d}`,
	`{"user":"%d","item":"%d","note":"%d","date":"2021-01-29T07:01:00Z","n":%d}`,
	`{"user":"%d","item":"%d","rating":%d,"op":"delete","timestamp":%d}`,
	`{"user":"%d","item":"%d","rating":%d,"deleted":0,"timestamp":%d}`,
}

var usualOptions = []Options{
	{},
	{Scale: &[2]float64{1, 4}, TimeFormat: "ignore"},
	{Implicit: true},
	{Implicit: true, EventTypes: map[string]string{"*": "2"}},
	{Verbatim: true},
}

func TestListRatingReadsAsParseMessageDoes(t *testing.T) {
	const faults = "0159.-e\"\\ ,}x\x00\x7f\xff"
	random := rand.New(rand.NewPCG(1, 2))
	for _, format := range usualFormats {
		for _, options := range usualOptions {
			used, err := NewParser(options)
			if err != nil {
				t.Fatal(err)
			}
			listed := 0
			for range 1000 {
				value := fmt.Appendf(nil, format, random.IntN(120), random.IntN(12), random.IntN(6), 1.6e12+random.IntN(1e9))
				if random.IntN(2) == 0 {
					value[random.IntN(len(value))] = faults[random.IntN(len(faults))]
				}
				if checkListed(t, used, value) {
					listed++
				}
			}
			if format == usualJSON && options.Scale == nil && listed < 300 {
				t.Errorf("with %+v, only %d messages were listed", options, listed)
			}
		}
	}
}

func TestAClickIsListedOnlyWithImplicitFeedback(t *testing.T) {
	click := []byte(`{"user":"3f2a-77","item":"sku 12"}`)
	for _, implicit := range []bool{false, true} {
		p, _ := NewParser(Options{Implicit: implicit})
		checkListed(t, p, click)
		if listed := checkListed(t, p, click); listed != implicit {
			t.Errorf("implicit is %v, and listed is %v", implicit, listed)
		}
	}
}

func FuzzListRating(f *testing.F) {
	for choice, format := range usualFormats {
		f.Add(fmt.Appendf(nil, format, 12, 3, 4, 1611903660), fmt.Appendf(nil, format, 45, 6, 1, 1611903661), uint8(choice))
	}
	f.Fuzz(func(t *testing.T, first, second []byte, choice uint8) {
		used, _ := NewParser(usualOptions[int(choice)%len(usualOptions)])
		for _, value := range [][]byte{first, first, first, second} {
			checkListed(t, used, value)
		}
	})
}
