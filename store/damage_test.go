package store

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"fancl/internal/history"
	"fancl/store/internal/folder"
	"fancl/store/internal/replay"
	"fancl/store/internal/tables"
)

// Damage either gives the error with its remedy, or lies where it does not matter.
func TestDamageNeverGivesAWrongRating(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	for round := range 12 {
		write(t, s, grid(20, 15, float32(round), int64(round)*1e10)...)
	}
	must(t, s.PutBlob("model", make([]byte, 5000)))
	want, used := contents(s.Snapshot()), int(s.Stats().Bytes)
	must(t, s.Close())
	whole, pageSize := fileOf(t, dir), os.Getpagesize()
	refused := 0
	try := func(what string, at int, damaged []byte) {
		must(t, os.WriteFile(filepath.Join(dir, folder.Store), damaged, 0o600))
		s, err := Open(t.Context(), dir)
		if err != nil {
			refused++
			if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "fancl restore") {
				t.Fatalf("%s at %d: %v", what, at, err)
			}
			return
		}
		defer s.Close()
		s.disk.DB().NoSync = true
		blob, err := s.Blob("model")
		if !maps.Equal(contents(s.Snapshot()), want) || err == nil && !slices.Equal(blob, make([]byte, 5000)) {
			t.Fatalf("%s at %d went unnoticed", what, at)
		}
		must(t, s.Write(Batch{Events: []Event{rate("new", "new", 1, 1)}}))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for page := 0; page < used; page += pageSize {
		try("a cut", page, whole[:page])
		zeroed := slices.Clone(whole)
		clear(zeroed[page : page+pageSize])
		try("a zeroed page", page, zeroed)
		for n := range 30 {
			// Most go for the page's header and first elements, where bbolt is trusting.
			at, flipped := page+random.IntN([]int{16, 96, pageSize}[n%3]), slices.Clone(whole)
			flipped[at] ^= 1 << random.IntN(8)
			try("a flipped bit", at, flipped)
		}
	}
	if refused < 100 {
		t.Errorf("only %d were refused", refused)
	}
}

func FuzzBlock(f *testing.F) {
	e := newEncoder(tables.New(nil, history.Rules{Repeats: history.Keep}))
	e.encode(&Batch{Events: []Event{
		rate("u", "i", 4.5, 1),
		rate("a-longer-id", "i", 1.23, -5),
		rate("u", "i", 1, 3),
		deleteRating("u", "i", 2),
		ahead(deleteRating("u", "unknown", 2)),
		ahead(mergeUsers("w", "u", 2)),
		deleteItem("i", 1),
		deleteUser("a-longer-id", 0),
		{Op: OpItem, Item: []byte("j"), Change: &ItemChange{Title: new("t"), Categories: &[]string{"c"}}},
	}})
	blocks, _ := e.take()
	f.Add(blocks[0])
	f.Fuzz(func(t *testing.T, block []byte) {
		s := &Store{tables: tables.New(nil, history.Rules{Repeats: history.Keep})}
		_ = replayAll(s.tables, [][]byte{block}, 1000)
		count, snapshot := 0, s.Snapshot()
		for _, items := range snapshot.Index {
			count += len(slices.Compact(slices.Sorted(slices.Values(items))))
		}
		if int64(count) != snapshot.Ratings {
			t.Errorf("%d distinct ratings are counted as %d", count, snapshot.Ratings)
		}
	})
}

// replayAll applies blocks whose numbers are below limit.
func replayAll(t *tables.Tables, blocks [][]byte, limit int32) error {
	r := replay.New(t, limit)
	defer r.Release()
	for _, block := range blocks {
		if err := r.AddBlock(block); err != nil {
			return err
		}
	}
	r.Flush()
	return nil
}
