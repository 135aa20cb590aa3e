package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"testing"

	bolt "go.etcd.io/bbolt"

	"fancl/store/internal/blocklog"
	"fancl/store/internal/folder"
)

func fileOf(t testing.TB, dir string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(dir, folder.Store))
	must(t, err)
	return content
}

func grid(users, items int, value float32, time int64) (events []Event) {
	for n := range users * items {
		user, item := fmt.Sprint("u", n%users), fmt.Sprint("i", n/users)
		events = append(events, rate(user, item, value, time+int64(n)*1_000_003))
	}
	return events
}

func TestOffsetsAndRejectsCommitWithTheirEvents(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	rejects := make([]Reject, 1200)
	for i := range rejects {
		rejects[i] = Reject{Line: i + 1, Reason: "bad"}
	}
	source := Source{Topic: "t", Offsets: map[int32]int64{0: 4}, Epochs: map[int32]int32{0: 7}}
	must(t, s.Write(Batch{Events: grid(2, 2, 3, 0), Rejects: rejects, Source: &source}))
	must(t, s.Write(Batch{Rejects: []Reject{{Line: 9999}}}))
	notANumber := rate("u", "i", float32(math.NaN()), 0)
	if s.Write(Batch{Events: []Event{notANumber}, Source: &Source{Topic: "other"}}) == nil {
		t.Error("NaN was stored")
	}
	must(t, s.Compact(t.Context()))
	must(t, s.Close())
	s = open(t, dir)
	latest, total, err := s.Rejects(5000)
	if err != nil || total != 1201 || len(latest) != 1000 || latest[0].Line != 9999 || latest[999].Line != 202 {
		t.Errorf("%d of %d rejects, error %v", len(latest), total, err)
	}
	if !reflect.DeepEqual(s.Source(), source) || s.Stats().Events != 4 {
		t.Errorf("source %+v, stats %+v", s.Source(), s.Stats())
	}
}

func TestOnlyRealChangesCount(t *testing.T) {
	s := open(t, t.TempDir())
	for _, c := range []struct {
		event   Event
		changes int64
		revised bool
	}{
		{rate("u", "a", 5, 10), 1, true},
		{rate("u", "a", 5, 10), 0, false},
		{rate("u", "a", 5, 11), 0, true},
		{rate("u", "a", 1, 5), 0, false},
		{rate("u", "a", 1, 12), 1, true},
		{deleteRating("u", "a", 13), 1, true},
		{rate("u", "a", 4, 12), 0, false},
		{rate("u", "b", 0, 1), 1, true},
	} {
		before, revision := s.Stats().Changes, s.Revision("u")
		write(t, s, c.event)
		changes, revised := s.Stats().Changes-before, s.Revision("u") != revision
		if changes != c.changes || revised != c.revised {
			t.Errorf("%+v: %d changes, revised %v", c, changes, revised)
		}
	}
}

func TestEachFieldOfADescriptionKeepsItsLatest(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	describe := func(change ItemChange, time int64) Event {
		return Event{Op: OpItem, Item: []byte("i"), Change: &change, Time: time}
	}
	write(t, s, describe(ItemChange{Hidden: new(true)}, 20))
	write(t, s, describe(ItemChange{Title: new("New"), Categories: &[]string{"a", "b"}}, 10))
	must(t, s.Compact(t.Context()))
	must(t, s.Close())
	s = open(t, dir)
	write(t, s, describe(ItemChange{Title: new("Old"), Hidden: new(false)}, 5))
	d := s.Description(s.Item("i").Number)
	if d.Title != "New" || !d.Hidden || !slices.Equal(d.Categories, []string{"a", "b"}) {
		t.Errorf("%+v", d)
	}
}

func TestCompactionBoundsTheFile(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	write(t, s, grid(400, 100, 3, 0)...)
	clean := len(fileOf(t, dir))
	if s.Wasteful() || clean > 24*400*100 {
		t.Errorf("a clean file of %d bytes; wasteful %v", clean, s.Wasteful())
	}
	for round := range 10 {
		write(t, s, grid(400, 100, float32(round), int64(round+1)*1e12)...)
	}
	if !s.Wasteful() {
		t.Error("ten updates of every rating are not wasteful")
	}
	must(t, s.Compact(t.Context()))
	if size := len(fileOf(t, dir)); size > 2*clean || s.Wasteful() {
		t.Errorf("%d bytes after compaction, %d when clean", size, clean)
	}
}

func TestADeletedUserLeavesNoTraceAndStaysGone(t *testing.T) {
	const id = "forget-me-0451"
	dir := t.TempDir()
	s := open(t, dir)
	history := []Event{rate(id, "a", 5, 1), rate(id, "b", 2, 2), deleteRating(id, "b", 9), rate("other", "a", 1, 1)}
	write(t, s, history...)
	if !bytes.Contains(fileOf(t, dir), []byte(id)) {
		t.Fatal("the search cannot find an id that is there")
	}
	write(t, s, deleteUser(id, 5))
	must(t, s.Compact(t.Context()))
	for range 2 {
		write(t, s, history...) // a replay
		if bytes.Contains(fileOf(t, dir), []byte(id)) || s.Stats().Ratings != 1 {
			t.Fatalf("the id is in the file, or the ratings are back: %+v", s.Stats())
		}
		must(t, s.Close())
		s = open(t, dir)
	}
	write(t, s, rate(id, "a", 4, 6))
	if len(s.Ratings(id).Items) != 1 {
		t.Error("the user cannot come back with a later rating")
	}
}

func TestWritersAndReadersTogether(t *testing.T) {
	s := open(t, t.TempDir())
	var group sync.WaitGroup
	for writer := range 8 {
		group.Go(func() {
			user := fmt.Sprint(writer)
			for n := range 40 {
				err := s.Write(Batch{Events: []Event{rate(user, fmt.Sprint(n), 1, 1)}})
				if n == 20 {
					err = errors.Join(err, s.Compact(t.Context()), s.PutBlob(user, []byte(user)))
				}
				got := len(s.Ratings(user).Items)
				if err != nil || got != n+1 || len(contents(s.Snapshot())) < got {
					t.Errorf("writer %d sees %d of its %d ratings, error %v", writer, got, n+1, err)
				}
			}
		})
	}
	group.Wait()
}

func TestAFailedCommitLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	write(t, s, rate("u0", "i0", 1, 1))
	s.disk.DB().MaxSize = int(s.Stats().Bytes)
	err := s.Write(Batch{Events: grid(300, 100, 2, 5)})
	if !errors.Is(err, ErrCannotWrite) || s.Stats().Ratings != 1 || s.Stats().Paused == "" {
		t.Fatalf("%v; %+v", err, s.Stats())
	}
	must(t, s.Compact(t.Context()))
	must(t, s.Close())
	s = open(t, dir)
	write(t, s, rate("u7", "i7", 1, 1))
	if s.Stats().Ratings != 2 || s.Stats().Events != 2 {
		t.Errorf("%+v", s.Stats())
	}
}

func TestBlobs(t *testing.T) {
	s, random := open(t, t.TempDir()), rand.NewChaCha8([32]byte{})
	for _, size := range []int{blocklog.ChunksAtOnce*blocklog.ChunkBytes + 1, 0, blocklog.ChunksAtOnce * blocklog.ChunkBytes, 5} {
		data := make([]byte, size)
		_, _ = random.Read(data)
		must(t, s.PutBlob("m", data))
		must(t, s.Compact(t.Context()))
		if got, err := s.Blob("m"); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%d bytes came back as %d, error %v", size, len(got), err)
		}
	}
	must(t, s.PutBlob("m2", nil))
	must(t, s.DeleteBlob("m"))
	names, _ := s.Blobs()
	if _, err := s.Blob("m"); !errors.Is(err, fs.ErrNotExist) || !slices.Equal(names, []string{"m2"}) {
		t.Errorf("after deleting: %v, error %v", names, err)
	}
}

func TestAFolderHasOneOwner(t *testing.T) {
	dir := t.TempDir()
	must(t, open(t, dir).Compact(t.Context()))
	_, openErr := Open(t.Context(), dir)
	_, checkErr := Check(t.Context(), dir, nil)
	_, restoreErr := Restore(t.Context(), nil, dir, true)
	for _, err := range []error{openErr, checkErr, restoreErr} {
		if !errors.Is(err, ErrLocked) {
			t.Errorf("got %v", err)
		}
	}
}

func TestBackupAndRestore(t *testing.T) {
	s, target := open(t, t.TempDir()), t.TempDir()
	write(t, s, grid(30, 30, 2, 0)...)
	must(t, s.Compact(t.Context()))
	var backup bytes.Buffer
	must(t, s.Backup(&backup))
	cut := bytes.NewReader(backup.Bytes()[:backup.Len()-1])
	if _, err := Restore(t.Context(), cut, target, false); !errors.Is(err, ErrDamaged) {
		t.Errorf("a cut backup gives %v", err)
	}
	_, err := Restore(t.Context(), bytes.NewReader(backup.Bytes()), target, false)
	must(t, err)
	if _, err := Restore(t.Context(), &backup, target, false); err == nil {
		t.Error("a store was overwritten unasked")
	}
	if !maps.Equal(contents(open(t, target).Snapshot()), contents(s.Snapshot())) {
		t.Error("the restored ratings differ")
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	must(t, s.disk.DB().Update(func(tx *bolt.Tx) error {
		value := []byte{'{', '}', blocklog.FormatVersion + 1}
		checksum := crc32.Checksum(append([]byte("state"), value...), crc32.MakeTable(crc32.Castagnoli))
		return tx.Bucket([]byte("meta")).Put([]byte("state"), binary.LittleEndian.AppendUint32(value, checksum))
	}))
	must(t, s.Close())
	if _, err := Open(t.Context(), dir); !errors.Is(err, ErrNewerFormat) || errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestASnapshotHasTheTimesOfEarlierEventsToo(t *testing.T) {
	s := openWith(t, t.TempDir(), KeepRepeats)
	write(t, s, rate("u", "a", 1, 30), rate("u", "a", 1, 10), rate("u", "b", 1, 20))
	snapshot := s.PackedSnapshot()
	write(t, s, rate("u", "c", 1, 40))
	times := snapshot.ReadTimes(0, []int64{99})
	slices.Sort(times)
	if !slices.Equal(times, []int64{10, 20, 30}) {
		t.Errorf("got %v", times)
	}
}
