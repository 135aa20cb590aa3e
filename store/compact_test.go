package store

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync"
	"syscall"
	"testing"
)

// hookContext calls a function whenever it is asked for its error, as a compaction does between its steps.
type hookContext struct {
	context.Context
	hook func()
}

func (c hookContext) Err() error {
	c.hook()
	return c.Context.Err()
}

// A rollback changes a blob, so it would hang here if it had to wait.
func TestBlobsChangeDuringACompaction(t *testing.T) {
	s := open(t, t.TempDir())
	write(t, s, rate("u", "a", 1, 1))
	must(t, errors.Join(s.PutBlob("changed", []byte("old")), s.PutBlob("deleted", nil), s.PutBlob("kept", []byte("kept"))))
	steps := 0
	change := sync.OnceFunc(func() {
		must(t, errors.Join(s.PutBlob("changed", []byte("new")), s.DeleteBlob("deleted"), s.PutBlob("added", []byte("added"))))
	})
	must(t, s.Compact(hookContext{t.Context(), func() {
		steps++
		if steps == 3 { // the ratings and the first blob are in the new file, and the second blob is on its way
			change()
		}
	}}))
	s = reopen(t, s)
	names, err := s.Blobs()
	must(t, err)
	changed, err := s.Blob("changed")
	if err != nil || string(changed) != "new" || !slices.Equal(names, []string{"added", "changed", "kept"}) {
		t.Errorf("the blobs are %q, and the changed one has %q, with the error %v", names, changed, err)
	}
}

func TestACompactionThatRunsOutOfRoomLeavesNoDraft(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	write(t, s, grid(300, 100, 1, 0)...)
	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	for _, room := range []uint64{0, 5 << 10, 20 << 10, 150 << 10} {
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: room, Max: usual.Max}))
		err := s.Compact(t.Context())
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))
		if files, _ := os.ReadDir(dir); !errors.Is(err, ErrCannotWrite) || len(files) != 1 {
			t.Errorf("with room for %d bytes, the folder holds %v and the error is %v", room, files, err)
		}
	}
}
