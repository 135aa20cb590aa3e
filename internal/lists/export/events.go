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

// event is a row of the events' export.
type event struct {
	user, item string
	*store.StoredEvent
}

// Events writes every event of a snapshot, in a form that ingest reads back.
func Events(ctx context.Context, w io.Writer, s *store.PackedSnapshot, format Format) error {
	out := newEventWriter(w, s, format)
	var events []store.StoredEvent
	for user := range int32(s.Users()) {
		if err := ctx.Err(); err != nil {
			return err
		}
		events = s.ReadEvents(user, events)
		id := s.UserID(user)
		for i := range events {
			if err := out.Write(event{user: id, item: s.Items[events[i].Item], StoredEvent: &events[i]}); err != nil {
				return err
			}
		}
	}
	return out.Close()
}

func newEventWriter(w io.Writer, s *store.PackedSnapshot, format Format) rowWriter[event] {
	switch format {
	case JSONLines:
		return newTextWriter(w, "", appendEventJSON)
	case Parquet:
		return parquetEvents{rows: newParquetWriter[parquetEvent](w, 8)}
	case CSV, NPZ: // only factors are offered as NPZ
	}
	header := "user,item"
	if anyIDNeedsApostrophe(s) || anyDetailNeedsApostrophe(s) {
		header = "'user,'item" // tells import to take the apostrophes off
	}
	return newTextWriter(w, header+",rating,timestamp,type,unweighted,revenue,event_id\n", appendEventCSV)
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
	line.number(e.Value)
	line.time(e.Time)
	line.text(e.Type)
	line.number(e.Number)
	if e.Revenue != 0 {
		line = strconv.AppendFloat(line, e.Revenue, 'f', -1, 64)
	}
	line.empty()
	line.text(e.ID)
	line.end()
	return line, nil
}

func appendEventJSON(b []byte, e event) ([]byte, error) {
	whole := store.Event{User: []byte(e.user), Item: []byte(e.item), Rating: e.Value, Time: e.Time, Details: &e.Details}
	return append(ingest.AppendJSON(b, &whole), '\n'), nil
}

// parquetEvent writes the zero of an optional column as null.
type parquetEvent struct {
	User       string  `parquet:"user,dict"`
	Item       string  `parquet:"item,dict"`
	Rating     float32 `parquet:"rating"`
	Micros     int64   `parquet:"timestamp,timestamp(microsecond)"`
	Type       string  `parquet:"type,optional,dict"`
	Unweighted float32 `parquet:"unweighted"`
	Revenue    float64 `parquet:"revenue,optional"`
	ID         string  `parquet:"event_id,optional"`
}

// parquetEvents writes each event as a parquetEvent.
type parquetEvents struct{ rows *parquetWriter[parquetEvent] }

func (w parquetEvents) Write(e event) error {
	return w.rows.Write(parquetEvent{
		User:       e.user,
		Item:       e.item,
		Rating:     e.Value,
		Micros:     time.Unix(0, e.Time).UnixMicro(),
		Type:       e.Type,
		Unweighted: e.Number,
		Revenue:    e.Revenue,
		ID:         e.ID,
	})
}

func (w parquetEvents) Close() error { return w.rows.Close() }
