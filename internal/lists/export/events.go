package export

import (
	"context"
	"io"
	"slices"
	"strconv"
	"time"

	"fancl/ingest"
	"fancl/store"
)

// event is a row of the export of ratings or of events.
type event struct {
	user, item string
	value      float32
	nanos      int64
	details    *store.Details // nil for a rating
}

// Ratings writes each pair's current rating, in a form that ingest reads back.
func Ratings(ctx context.Context, w io.Writer, db *store.Store, format Format) error {
	s := db.PackedSnapshot()
	out := layout[event]{
		csvHeader: func() string { return textHeader("user", "item", anyIDNeedsApostrophe(s)) + ",rating,timestamp" },
		csv:       appendEventCSV,
		json:      appendEventJSON,
		parquet:   parquetOf(4, func(all []parquetRating, e event) []parquetRating { return append(all, parquetRatingOf(e)) }),
	}.newWriter(w, format)

	var own store.Ratings
	for user := range int32(s.Users()) {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.ReadUser(user, &own)
		for i, item := range own.Items {
			if err := out.Write(event{user: own.User, item: s.Items[item], value: own.Values[i], nanos: own.Times[i]}); err != nil {
				return err
			}
		}
	}
	return out.Close()
}

// Events writes every stored event, in a form that ingest reads back.
func Events(ctx context.Context, w io.Writer, db *store.Store, format Format) error {
	s := db.PackedSnapshot()
	out := layout[event]{
		csvHeader: func() string {
			apostrophes := anyIDNeedsApostrophe(s) || anyDetailNeedsApostrophe(s)
			return textHeader("user", "item", apostrophes) + ",rating,timestamp,type,unweighted,revenue,event_id"
		},
		csv:     appendEventCSV,
		json:    appendEventJSON,
		parquet: parquetOf(8, appendParquetEvent),
	}.newWriter(w, format)

	var events []store.StoredEvent
	for user := range int32(s.Users()) {
		if err := ctx.Err(); err != nil {
			return err
		}
		events = s.ReadEvents(user, events)
		id := s.UserID(user)
		for i := range events {
			e := &events[i]
			if err := out.Write(event{user: id, item: s.Items[e.Item], value: e.Value, nanos: e.Time, details: &e.Details}); err != nil {
				return err
			}
		}
	}
	return out.Close()
}

func anyIDNeedsApostrophe(s *store.PackedSnapshot) bool {
	for user := range int32(s.Users()) {
		if needsApostrophe(s.UserID(user)) {
			return true
		}
	}
	return slices.ContainsFunc(s.Items, needsApostrophe)
}

func anyDetailNeedsApostrophe(s *store.PackedSnapshot) bool {
	var events []store.StoredEvent
	for user := range int32(s.Users()) {
		events = s.ReadEvents(user, events)
		if slices.ContainsFunc(events, func(e store.StoredEvent) bool { return needsApostrophe(e.Type) || needsApostrophe(e.ID) }) {
			return true
		}
	}
	return false
}

func appendEventCSV(b []byte, e event) ([]byte, error) {
	line := csvLines(b)
	line.text(e.user)
	line.text(e.item)
	line.number(e.value)
	line.time(e.nanos)
	if e.details != nil {
		line.text(e.details.Type)
		line.number(e.details.Number)
		if e.details.Revenue != 0 {
			line = strconv.AppendFloat(line, e.details.Revenue, 'f', -1, 64)
		}
		line.empty()
		line.text(e.details.ID)
	}
	line.end()
	return line, nil
}

func appendEventJSON(b []byte, e event) ([]byte, error) {
	whole := store.Event{User: []byte(e.user), Item: []byte(e.item), Rating: e.value, Time: e.nanos, Details: e.details}
	return append(ingest.AppendJSON(b, &whole), '\n'), nil
}

// parquetRating has its time in microseconds, the finest unit that Spark reads.
type parquetRating struct {
	User   string  `parquet:"user,dict"`
	Item   string  `parquet:"item,dict"`
	Rating float32 `parquet:"rating"`
	Micros int64   `parquet:"timestamp,timestamp(microsecond)"`
}

func parquetRatingOf(e event) parquetRating {
	return parquetRating{User: e.user, Item: e.item, Rating: e.value, Micros: time.Unix(0, e.nanos).UnixMicro()}
}

// parquetEvent writes the zero of an optional column as null.
type parquetEvent struct {
	parquetRating
	Type       string  `parquet:"type,optional,dict"`
	Unweighted float32 `parquet:"unweighted"`
	Revenue    float64 `parquet:"revenue,optional"`
	ID         string  `parquet:"event_id,optional"`
}

func appendParquetEvent(all []parquetEvent, e event) []parquetEvent {
	d := e.details
	return append(all, parquetEvent{parquetRating: parquetRatingOf(e), Type: d.Type, Unweighted: d.Number, Revenue: d.Revenue, ID: d.ID})
}
