package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	bolt "go.etcd.io/bbolt"

	"fancl/store/internal/folder"
)

func TestCheckingAFileInUseSaysSo(t *testing.T) {
	dir := t.TempDir()
	open(t, dir)
	_, err := Check(t.Context(), filepath.Join(dir, folder.Store), nil)
	if !errors.Is(err, ErrLocked) || errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestWhatRootWritesBelongsToTheFoldersOwner(t *testing.T) {
	const service = 4321
	dir := t.TempDir()
	if err := os.Chown(dir, service, service); err != nil {
		t.Skip("only root can give a folder away:", err)
	}
	check := func(what string) {
		t.Helper()
		info, err := os.Stat(filepath.Join(dir, folder.Store))
		must(t, err)
		if owner := info.Sys().(*syscall.Stat_t); owner.Uid != service || owner.Gid != service {
			t.Errorf("after %s the file is %d:%d's", what, owner.Uid, owner.Gid)
		}
	}
	s := open(t, dir)
	check("creation")
	must(t, s.Compact(t.Context()))
	check("compaction")
	must(t, s.Close())
	_, err := Restore(t.Context(), bytes.NewReader(fileOf(t, dir)), dir, true)
	must(t, err)
	check("a restore")
}

func TestATornMetaPageIsHarmlessOnlyIfItIsTheOlder(t *testing.T) {
	for commits := 1; commits <= 2; commits++ { // so that each page is the older once
		dir := t.TempDir()
		s := open(t, dir)
		for n := range commits {
			write(t, s, grid(n+1, 1, 1, 0)...)
		}
		var latest uint64 // commits overwrite the two meta pages in turn
		must(t, s.disk.DB().View(func(tx *bolt.Tx) error {
			latest = uint64(tx.ID())
			return nil
		}))
		must(t, s.Close())
		whole := fileOf(t, dir)
		tear := func(commit uint64, fill byte) {
			torn := slices.Clone(whole)
			copy(torn[commit%2*uint64(os.Getpagesize()):], bytes.Repeat([]byte{fill}, 512))
			must(t, os.WriteFile(filepath.Join(dir, folder.Store), torn, 0o600))
		}
		for _, fill := range []byte{0, 0xa5} {
			tear(latest, fill)
			if _, err := Open(t.Context(), dir); !errors.Is(err, ErrDamaged) {
				t.Errorf("with the last commit lost: %v", err)
			}
			tear(latest-1, fill)
			_, err := Check(t.Context(), dir, nil)
			must(t, err)
			s = open(t, dir)
			write(t, s, rate("new", "new", 1, 1))
			s = reopen(t, s)
			if s.Stats().Ratings != int64(commits)+1 {
				t.Errorf("%d commits left %s", commits, listing(s))
			}
			must(t, s.Close())
		}
	}
}
