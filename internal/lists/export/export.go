// Package export writes a store's ratings and items, and one model's lists and factors,
// as files for the rest of a pipeline. Each streams, a few users at a time.
// It only reads the store, and writes only to the writer that it is given.
package export

import (
	"context"
	"io"

	"fancl/store"
)

// Format is a kind of file, by its usual extension.
type Format string

// The formats. Ratings, items and lists have the first three, and factors the last two.
const (
	CSV       Format = "csv"
	JSONLines Format = "jsonl"
	Parquet   Format = "parquet"
	NPZ       Format = "npz"
)

const (
	bufferBytes = 64 << 10
	pageUsers   = 1024
)

// rowWriter writes a table in one format. The file is whole only after Close.
type rowWriter[Row any] interface {
	Write(row Row) error
	Close() error
}

// layout says how a table's rows look in each format.
type layout[Row any] struct {
	csvHeader func() string // is called only for CSV, as it may read the whole table
	csv, json func([]byte, Row) ([]byte, error)
	parquet   func(io.Writer) rowWriter[Row]
}

func (l layout[Row]) newWriter(w io.Writer, format Format) rowWriter[Row] {
	switch format {
	case JSONLines:
		return newTextWriter(w, "", l.json)
	case Parquet:
		return l.parquet(w)
	case CSV, NPZ: // Only factors are offered as NPZ.
	}
	return newTextWriter(w, l.csvHeader()+"\n", l.csv)
}

// eachPage visits the ids of all users with ratings, some at a time.
func eachPage(ctx context.Context, s *store.Store, visit func(users []string) error) error {
	cursor := 0
	for ctx.Err() == nil {
		users, next := s.Users(cursor, pageUsers)
		ids := make([]string, len(users))
		for i, user := range users {
			ids[i] = user.ID
		}
		if err := visit(ids); err != nil {
			return err
		}
		if next == 0 {
			break
		}
		cursor = next
	}
	return ctx.Err()
}
