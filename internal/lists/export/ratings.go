package export

import (
	"context"
	"io"
	"slices"
	"time"

	"fancl/ingest"
	"fancl/store"
)

// rating is a row of the ratings' export.
type rating struct {
	user, item string
	value      float32
	nanos      int64
}

// Ratings writes a snapshot in a form that ingest reads back.
func Ratings(ctx context.Context, w io.Writer, s *store.PackedSnapshot, format Format) error {
	out := newRatingWriter(w, s, format)
	var own store.Ratings
	for user := range int32(s.Users()) {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.ReadUser(user, &own)
		for i, item := range own.Items {
			row := rating{user: own.User, item: s.Items[item], value: own.Values[i], nanos: own.Times[i]}
			if err := out.Write(row); err != nil {
				return err
			}
		}
	}
	return out.Close()
}

func newRatingWriter(w io.Writer, s *store.PackedSnapshot, format Format) rowWriter[rating] {
	switch format {
	case JSONLines:
		return newTextWriter(w, "", appendRatingJSON)
	case Parquet:
		return parquetRatings{rows: newParquetWriter[parquetRating](w, 4)}
	case CSV, NPZ: // only factors are offered as NPZ
	}
	header := "user,item,rating,timestamp\n"
	if anyIDNeedsApostrophe(s) {
		header = "'user,'item,rating,timestamp\n" // tells import to take the apostrophes off
	}
	return newTextWriter(w, header, appendRatingCSV)
}

func anyIDNeedsApostrophe(s *store.PackedSnapshot) bool {
	for user := range int32(s.Users()) {
		if needsApostrophe(s.UserID(user)) {
			return true
		}
	}
	return slices.ContainsFunc(s.Items, needsApostrophe)
}

func appendRatingCSV(b []byte, r rating) ([]byte, error) {
	line := csvLines(b)
	line.text(r.user)
	line.text(r.item)
	line.number(r.value)
	line.time(r.nanos)
	line.end()
	return line, nil
}

func appendRatingJSON(b []byte, r rating) ([]byte, error) {
	event := store.Event{User: []byte(r.user), Item: []byte(r.item), Rating: r.value, Time: r.nanos}
	return append(ingest.AppendJSON(b, &event), '\n'), nil
}

// parquetRating has its time in microseconds, the finest unit that Spark reads.
type parquetRating struct {
	User   string  `parquet:"user,dict"`
	Item   string  `parquet:"item,dict"`
	Rating float32 `parquet:"rating"`
	Micros int64   `parquet:"timestamp,timestamp(microsecond)"`
}

// parquetRatings writes each rating as a parquetRating.
type parquetRatings struct{ rows *parquetWriter[parquetRating] }

func (w parquetRatings) Write(r rating) error {
	micros := time.Unix(0, r.nanos).UnixMicro()
	return w.rows.Write(parquetRating{User: r.user, Item: r.item, Rating: r.value, Micros: micros})
}

func (w parquetRatings) Close() error { return w.rows.Close() }
