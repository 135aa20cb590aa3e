package export

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"fancl/ingest"
	"fancl/internal/input/format"
	"fancl/store"
)

var awkwardTexts = []string{
	"Kettle", "=1+1", "@home", "-5", "'quoted'", `say "hi"`, `back\`, `a\"b`, `12\", wide`, "a,b", "a|b]|", "a;b", " padded ", "two\nlines",
	"NULL", "12.0", "007", "#1", "Total", "R&D <b>", "žluť 茶", `{'name': 'x'}`, "\ttab",
}

func emptyStore(t *testing.T) *store.Store {
	s, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

// awkwardCatalogue returns events that describe items with all kinds of field, and one with more attributes than an event may have.
func awkwardCatalogue() (events []store.Event) {
	const someday = 1_700_000_000_123_456_789
	random := rand.New(rand.NewPCG(1, 2))
	text := func() string { return awkwardTexts[random.IntN(len(awkwardTexts))] }
	add := func(item string, change store.ItemChange) {
		events = append(events, store.Event{Op: store.OpItem, Item: []byte(item), Change: &change, Time: someday + random.Int64N(1e12)})
	}
	for i := range 300 {
		item := fmt.Sprint(i)
		if i < len(awkwardTexts) {
			item = awkwardTexts[i]
		}
		for _, change := range []store.ItemChange{
			{Title: new(text())},
			{Title: new("")},
			{Categories: &[]string{text(), text()}},
			{Hidden: new(i%2 == 0)},
			{Attributes: &map[string]any{text(): text(), "zip": "01234", "seller": json.Number("9007199254740993")}},
			{Set: &map[string]any{"size": map[string]any{"width": 1.5}, "regions": []any{text(), 2.0}, "zip": nil}},
			{Starts: new([]int64{someday, math.MaxInt64}[i%2])},
			{Expires: new(int64(i%2) * someday)},
			{Delisted: new(i%3 > 0)},
		} {
			if random.IntN(3) == 0 {
				add(item, change)
			}
		}
	}
	for i := range 250 {
		add("many", store.ItemChange{Set: &map[string]any{fmt.Sprint("a", i): strings.Repeat("x", 2*i)}})
	}
	return events
}

// catalogueOf returns each description as JSON, in which an empty list or object is none.
func catalogueOf(s *store.Store) map[string]string {
	catalogue := map[string]string{}
	for number, id := range s.ItemIDs() {
		encoded, _ := json.Marshal(s.Description(int32(number)))
		catalogue[id] = strings.NewReplacer("{}", "null", "[]", "null").Replace(string(encoded))
	}
	return catalogue
}

func importItems(path string, into *store.Store) error {
	return format.Read(path, format.Options{Events: ingest.Options{Items: true}}, func(part format.Part) error {
		for {
			var rows ingest.Rows
			end := part.Read(&rows, ingest.NoTime)
			if len(rows.Rejected) > 0 {
				return fmt.Errorf("rejected: %s", rows.Rejected[0].Reason)
			}
			err := into.Write(store.Batch{Events: rows.Events})
			if errors.Is(end, io.EOF) {
				return err
			}
			if err := cmp.Or(err, end); err != nil {
				return err
			}
		}
	})
}

func TestExportedItemsAreReadBackToTheSameCatalogue(t *testing.T) {
	source := emptyStore(t)
	if err := source.Write(store.Batch{Events: awkwardCatalogue()}); err != nil {
		t.Fatal(err)
	}
	want := catalogueOf(source)
	for _, kind := range []Format{CSV, JSONLines, Parquet} {
		var file strings.Builder
		path := filepath.Join(t.TempDir(), "items."+string(kind))
		if err := cmp.Or(Items(t.Context(), &file, source, kind), os.WriteFile(path, []byte(file.String()), 0o600)); err != nil {
			t.Fatal(err)
		}
		for _, into := range []*store.Store{emptyStore(t), source} {
			if err := importItems(path, into); err != nil {
				t.Fatalf("%s: %v", kind, err)
			}
			got := catalogueOf(into)
			for id := range maps.Keys(want) {
				if got[id] != want[id] {
					t.Fatalf("%s, item %q:\n got %.500s\nwant %.500s", kind, id, got[id], want[id])
				}
			}
		}
	}
}

func TestNoCellOfAnItemIsAFormula(t *testing.T) {
	s := emptyStore(t)
	var file strings.Builder
	if err := cmp.Or(s.Write(store.Batch{Events: awkwardCatalogue()}), Items(t.Context(), &file, s, CSV)); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(file.String())).ReadAll()
	if err != nil || len(rows) < 200 {
		t.Fatalf("%d rows, error %v", len(rows), err)
	}
	for _, row := range rows {
		for _, cell := range row {
			if strings.IndexAny(cell, "=+-@\t") == 0 {
				t.Fatalf("a cell is %q", cell)
			}
		}
	}
}
