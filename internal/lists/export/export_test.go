package export

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"testing"

	"github.com/parquet-go/parquet-go"

	"fancl/internal/api"
	"fancl/internal/lists/placement"
	"fancl/internal/lists/recommend"
	"fancl/model"
	"fancl/store"
)

const (
	testUsers = 40
	testItems = 30
	// testTime has nanoseconds, as a time of arrival does.
	testTime = 1_600_000_000_123_456_789
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// trained returns a store of two tastes, and a model of it. Its ids are ones that CSV must escape.
func trained(t *testing.T) (*store.Store, *recommend.Engine) {
	t.Helper()
	s, err := store.Open(t.Context(), t.TempDir())
	must(t, err)
	t.Cleanup(func() { s.Close() })
	var batch store.Batch
	for user := range testUsers {
		for item := user % 3; item < testItems; item += 3 {
			batch.Events = append(batch.Events, store.Event{
				User:   fmt.Appendf(nil, "=u%d", user),
				Item:   fmt.Appendf(nil, "00%d", item),
				Rating: float32(1 + 4*((user+item)%2)),
				Time:   testTime,
			})
		}
	}
	must(t, s.Write(batch))
	snapshot := s.Snapshot()
	ratings := model.Ratings{Users: snapshot.Users, Items: snapshot.Items, Index: snapshot.Index,
		Values: snapshot.Values}
	m, _, err := model.Train(t.Context(), ratings, model.Options{})
	must(t, err)
	engine := recommend.New(s, false)
	engine.Serve(m, api.Model{Version: 7})
	return s, engine
}

// topN asks for every user's first n items.
func topN(ctx context.Context, t *testing.T, engine *recommend.Engine, n int) *placement.Split {
	t.Helper()
	var noFile *placement.File
	split, err := noFile.ParseSplit(recommend.Export, false, func(name string) []string {
		return map[string][]string{"n": {fmt.Sprint(n)}}[name]
	})
	must(t, err)
	must(t, split.Prepare(engine, ctx.Done()))
	return split
}

func readParquet[Row any](t *testing.T, write func(io.Writer) error) []Row {
	t.Helper()
	var file bytes.Buffer
	must(t, write(&file))
	rows, err := parquet.Read[Row](bytes.NewReader(file.Bytes()), int64(file.Len()))
	must(t, err)
	return rows
}

func TestParquetHoldsEveryRating(t *testing.T) {
	s, _ := trained(t)
	rows := readParquet[parquetRating](t, func(w io.Writer) error {
		return Ratings(t.Context(), w, s, Parquet)
	})
	want := parquetRating{User: "=u0", Item: "000", Rating: 1, Micros: testTime / 1000}
	if int64(len(rows)) != s.Stats().Ratings || rows[0] != want {
		t.Errorf("%d rows of %d, the first %+v", len(rows), s.Stats().Ratings, rows[0])
	}
}

func TestParquetHoldsEachUsersList(t *testing.T) {
	const n = 15 // more places than one batch holds
	s, engine := trained(t)
	view := engine.View()
	rows := readParquet[parquetPlace](t, func(w io.Writer) error {
		return Lists(t.Context(), w, s, topN(t.Context(), t, engine, n), Parquet)
	})
	if len(rows) != testUsers*n {
		t.Fatalf("%d rows", len(rows))
	}
	for _, row := range rows {
		want := view.Recommend(recommend.Request{User: row.User, N: n}).Items[row.Rank-1]
		if row.Item != want.ID || row.Score != want.Score || *row.Rating != want.Rating || row.Model != 7 {
			t.Fatalf("%+v, want %+v", row, want)
		}
	}
}

func TestParquetFactorsGiveThePredictions(t *testing.T) {
	s, engine := trained(t)
	view := engine.View()
	rows := readParquet[parquetFactors](t, func(w io.Writer) error { return Factors(t.Context(), w, s, view, Parquet) })
	if len(rows) != testItems+testUsers || len(rows[0].Factors) == 0 {
		t.Fatalf("%d rows, the first %+v", len(rows), rows[0])
	}
	for _, user := range rows[testItems:] {
		for _, item := range rows[:testItems] {
			rating := user.Bias + item.Bias
			for k := range user.Factors {
				rating += user.Factors[k] * item.Factors[k]
			}
			want := view.Predict(user.ID, item.ID).Value
			if math.Abs(float64(min(max(rating, 1), 5)-want)) > 1e-3 {
				t.Fatalf("%s and %s: %v, want %v", user.ID, item.ID, rating, want)
			}
		}
	}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestEveryExportReportsThatItIsNotWhole(t *testing.T) {
	s, engine := trained(t)
	view := engine.View()
	exports := map[string]func(context.Context, io.Writer) error{}
	for _, format := range []Format{CSV, JSONLines, Parquet} {
		exports["ratings."+string(format)] = func(ctx context.Context, w io.Writer) error {
			return Ratings(ctx, w, s, format)
		}
		exports["lists."+string(format)] = func(ctx context.Context, w io.Writer) error {
			return Lists(ctx, w, s, topN(ctx, t, engine, 3), format)
		}
	}
	for _, format := range []Format{NPZ, Parquet} {
		exports["factors."+string(format)] = func(ctx context.Context, w io.Writer) error {
			return Factors(ctx, w, s, view, format)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, export := range exports {
		if err := export(cancelled, io.Discard); !errors.Is(err, context.Canceled) {
			t.Errorf("%s, cancelled: %v", name, err)
		}
		if err := export(t.Context(), brokenWriter{}); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s, to a broken pipe: %v", name, err)
		}
	}
}

func TestListsCarryTitlesAndCountRanksFromTheOffset(t *testing.T) {
	s, engine := trained(t)
	var batch store.Batch
	for _, id := range s.ItemIDs() {
		change := &store.ItemChange{Title: new("=Up, " + id)}
		batch.Events = append(batch.Events, store.Event{Op: store.OpItem, Item: []byte(id), Change: change, Time: testTime})
	}
	must(t, s.Write(batch))
	given := map[string][]string{"n": {"1"}, "offset": {"2"}, "titles": {"true"}}
	split, err := (*placement.File)(nil).ParseSplit(recommend.Export, false, func(name string) []string { return given[name] })
	must(t, err)
	must(t, split.Prepare(engine, nil))
	id := engine.View().Recommend(recommend.Request{User: "=u0", N: 3}).Items[2].ID
	row := readParquet[titledPlace](t, func(w io.Writer) error { return Lists(t.Context(), w, s, split, Parquet) })[0]
	if row.Item != id || row.Rank != 3 || row.Title != "=Up, "+id {
		t.Errorf("Parquet starts with %+v", row)
	}
	for format, parts := range map[Format][]string{
		CSV:       {"model,title\n'=u0,3,", `,7,"'=Up, ` + id + "\"\n"},
		JSONLines: {`"title":"=Up, ` + id},
	} {
		var file bytes.Buffer
		must(t, Lists(t.Context(), &file, s, split, format))
		for _, part := range parts {
			if !bytes.Contains(file.Bytes(), []byte(part)) {
				t.Errorf("%s lacks %q: %.200s", format, part, &file)
			}
		}
	}
}
