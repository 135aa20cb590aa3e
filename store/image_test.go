package store

import (
	"bytes"
	"context"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"fancl/store/internal/folder"
)

// closeWithImage saves one however small the store is.
func closeWithImage(t testing.TB, s *Store) {
	t.Helper()
	must(t, s.writeImage(t.Context()))
	must(t, s.Close())
}

func imageOf(t *testing.T, dir string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(dir, folder.Image))
	must(t, err)
	return content
}

func TestALargeStoreStartsFromItsImageAndTheBlocksSince(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	write(t, s, grid(600, leastImaged/600+1, 3, 0)...)
	must(t, s.SaveImage(t.Context()))
	image := imageOf(t, dir)
	write(t, s, rate("u1", "i1", 4.37, 1e15), rate("new", "i1", 1, 1), deleteUser("u2", 1e15))
	want, stats := contents(s.Snapshot()), s.Stats()
	must(t, s.Close())

	s = open(t, dir)
	if s.imaged == 0 || !bytes.Equal(imageOf(t, dir), image) {
		t.Error("the image was not used, or was written again for three events")
	}
	if users, _ := s.ChangedUsers(0); len(users) != 601 {
		t.Errorf("%d users have changed since revision 0", len(users))
	}
	if !maps.Equal(contents(s.Snapshot()), want) || s.Stats() != stats {
		t.Errorf("%+v, want %+v", s.Stats(), stats)
	}
}

func TestADamagedImageIsIgnored(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	write(t, s, append(grid(5, 5, 2, 0), mergeUsers("u1", "u2", 1e7), deleteRating("u3", "i0", 1e9))...)
	want := contents(s.Snapshot())
	closeWithImage(t, s)
	whole, random := imageOf(t, dir), rand.New(rand.NewPCG(1, 2))
	for range 40 {
		at, flipped := random.IntN(len(whole)), slices.Clone(whole)
		flipped[at] ^= 1 << random.IntN(8)
		for _, damaged := range [][]byte{whole[:at], flipped} {
			must(t, os.WriteFile(filepath.Join(dir, folder.Image), damaged, 0o600))
			s = open(t, dir)
			if s.imaged != 0 || !maps.Equal(contents(s.Snapshot()), want) {
				t.Fatalf("damage at %d went unnoticed", at)
			}
			must(t, s.Close())
		}
	}
}

func TestTheImageOfACopyThatWentAnotherWayIsIgnored(t *testing.T) {
	dir, other := t.TempDir(), t.TempDir()
	s := open(t, dir)
	write(t, s, rate("u", "a", 1, 1))
	must(t, os.WriteFile(filepath.Join(other, folder.Store), fileOf(t, dir), 0o600))
	write(t, s, rate("u", "b", 2, 1))
	closeWithImage(t, s)
	s = open(t, other)
	write(t, s, rate("u", "b", 3, 1))
	must(t, s.Close())

	must(t, os.WriteFile(filepath.Join(dir, folder.Store), fileOf(t, other), 0o600))
	if got := listing(open(t, dir)); got != "u a=1, u b=3" {
		t.Errorf("the store holds %s", got)
	}
}

func TestNoImageHoldsAUserWhomCompactionDropped(t *testing.T) {
	const id = "forget-me-0451"
	dir := t.TempDir()
	s := open(t, dir)
	write(t, s, rate(id, "a", 1, 1), rate("other", "a", 1, 1), deleteUser(id, 2))
	must(t, s.writeImage(t.Context()))
	if !bytes.Contains(imageOf(t, dir), []byte(id)) {
		t.Fatal("the search cannot find an id that is there")
	}
	must(t, s.Compact(t.Context()))
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
	closeWithImage(t, s)
	if bytes.Contains(imageOf(t, dir), []byte(id)) {
		t.Error("the id went from memory into the next image")
	}
}

// Were it otherwise, an id would get a second number, and the file could not be replayed.
func TestAnImageDefinesJustWhatTheFileDoes(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, mishap := range map[string]func(s *Store) error{
		"a failed compaction": func(s *Store) error { return s.Compact(cancelled) },
		"a failed commit": func(s *Store) error {
			s.disk.DB().MaxSize = int(s.Stats().Bytes)
			defer func() { s.disk.DB().MaxSize = 0 }()
			return s.Write(Batch{Events: grid(300, 100, 2, 5)})
		},
	} {
		dir := t.TempDir()
		s := open(t, dir)
		write(t, s, rate("gone", "a", 1, 1), rate("stays", "a", 1, 1), deleteUser("gone", 2))
		if mishap(s) == nil {
			t.Fatalf("%s did not fail", name)
		}
		closeWithImage(t, s)
		s = open(t, dir)
		write(t, s, rate("gone", "a", 1, 3), rate("u7", "i7", 1, 3))
		must(t, s.Close())
		if stats, err := Check(t.Context(), dir, nil); err != nil || stats.Ratings != 3 || s.imaged == 0 {
			t.Errorf("after %s: %+v, error %v", name, stats, err)
		}
	}
}
