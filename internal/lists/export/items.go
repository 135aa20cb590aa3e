package export

import (
	"context"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/store"
)

// Items writes each item's description, in a form that ingest reads back.
func Items(ctx context.Context, w io.Writer, s *store.Store, format Format) error {
	var events []store.Event
	for event := range s.Events().Descriptions() {
		if err := ctx.Err(); err != nil {
			return err
		}
		events = append(events, withinLimits(event)...)
	}
	out := itemLayout(events).newWriter(w, format)
	for _, event := range events {
		if err := out.Write(event); err != nil {
			return err
		}
	}
	return out.Close()
}

// withinLimits splits an event that has more attributes than ingest takes, as an item may after many updates.
// The first event keeps some, and the others set the rest.
func withinLimits(event store.Event) []store.Event {
	all := event.Change.Attributes
	if all == nil || fitsOneEvent(*all) {
		return []store.Event{event}
	}
	var events []store.Event
	for i, part := range splitAttributes(*all) {
		next := event
		next.Change = &store.ItemChange{Set: &part}
		if i == 0 {
			next.Change = new(*event.Change)
			next.Change.Attributes = &part
		}
		events = append(events, next)
	}
	return events
}

func fitsOneEvent(attributes map[string]any) bool {
	encoded, _ := json.Marshal(attributes) // the store holds only what JSON can
	return len(attributes) <= api.MaxAttributes && len(encoded) <= api.MaxAttributeBytes
}

// splitAttributes halves the attributes until each part fits one event.
func splitAttributes(attributes map[string]any) []map[string]any {
	if len(attributes) == 1 || fitsOneEvent(attributes) {
		return []map[string]any{attributes}
	}
	halves := [2]map[string]any{{}, {}}
	for i, name := range slices.Sorted(maps.Keys(attributes)) {
		halves[2*i/len(attributes)][name] = attributes[name]
	}
	return append(splitAttributes(halves[0]), splitAttributes(halves[1])...)
}

func itemLayout(events []store.Event) layout[store.Event] {
	const rowValues = 100 // A row's text takes as much memory as many numbers.
	withSet := slices.ContainsFunc(events, func(e store.Event) bool { return e.Change.Set != nil })
	return layout[store.Event]{
		csvHeader: func() string { return itemHeader(events, withSet) },
		csv:       func(b []byte, e store.Event) ([]byte, error) { return rowOf(e).appendCSV(b, withSet), nil },
		json:      func(b []byte, e store.Event) ([]byte, error) { return append(ingest.AppendJSON(b, &e), '\n'), nil },
		parquet:   parquetOf(rowValues, func(all []itemRow, e store.Event) []itemRow { return append(all, rowOf(e)) }),
	}
}

func itemHeader(events []store.Event, withSet bool) string {
	apostrophes := slices.ContainsFunc(events, func(e store.Event) bool {
		return needsApostrophe(string(e.Item)) || needsApostrophe(titleOf(e))
	})
	header := textHeader("item", "title", apostrophes) + ",categories,hidden,starts,expires,attributes,op,timestamp"
	if withSet {
		header += ",'set" // The apostrophe tells import that this is no attribute, even if its first cells are empty.
	}
	return header
}

// itemRow is a row of CSV or Parquet. An empty text is a field that the event does not set.
type itemRow struct {
	Item       string `parquet:"item"`
	Title      string `parquet:"title,optional"`
	Categories string `parquet:"categories,optional"`
	Hidden     *bool  `parquet:"hidden,optional"`
	Starts     string `parquet:"starts,optional"`
	Expires    string `parquet:"expires,optional"`
	Attributes string `parquet:"attributes,optional"`
	Op         string `parquet:"op,dict"`
	Timestamp  string `parquet:"timestamp,optional"`
	Set        string `parquet:"set,optional"`
}

func rowOf(event store.Event) itemRow {
	change := event.Change
	row := itemRow{
		Item:       string(event.Item),
		Title:      titleOf(event),
		Categories: jsonCell(change.Categories, "[]"),
		Hidden:     change.Hidden,
		Starts:     timeCell(change.Starts),
		Expires:    timeCell(change.Expires),
		Attributes: jsonCell(change.Attributes, "{}"),
		Op:         "item",
		Timestamp:  timeCell(&event.Time),
		Set:        jsonCell(change.Set, "{}"),
	}
	switch {
	case change.Delisted != nil && *change.Delisted:
		row.Op = "delist_item"
	case row.Hidden == nil && row.Title+row.Categories+row.Starts+row.Expires+row.Attributes+row.Set == "":
		row.Op = "relist_item" // the one item event that needs no other field
	}
	return row
}

func titleOf(event store.Event) string {
	if event.Change.Title == nil {
		return ""
	}
	return *event.Change.Title
}

func timeCell(nanos *int64) string {
	if nanos == nil || *nanos == 0 {
		return ""
	}
	return time.Unix(0, *nanos).UTC().Format(time.RFC3339Nano)
}

// jsonCell writes a list or an object. empty is the text of one with no elements, for which the encoder might write null.
func jsonCell[T []string | map[string]any](value *T, empty string) string {
	switch {
	case value == nil:
		return ""
	case len(*value) == 0:
		return empty
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // the store holds only what JSON can
	return strings.TrimSpace(text.String())
}

func (r itemRow) appendCSV(b []byte, withSet bool) []byte {
	hidden := ""
	if r.Hidden != nil {
		hidden = strconv.FormatBool(*r.Hidden)
	}
	line := csvLines(b)
	for _, cell := range []string{r.Item, r.Title, r.Categories, hidden, r.Starts, r.Expires, r.Attributes, r.Op, r.Timestamp} {
		line.text(cell)
	}
	if withSet {
		line.text(r.Set)
	}
	line.end()
	return line
}
