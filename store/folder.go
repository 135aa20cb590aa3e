package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

const (
	fileName  = "fancl.db"
	draftName = fileName + ".new" // becomes the store only by a rename, once whole
)

// folder is a data folder that this process has to itself.
type folder struct{ handle *os.File }

// lockFolder locks the folder and not the file, which compaction replaces.
func lockFolder(dir string) (folder, error) {
	handle, err := os.Open(dir)
	if err != nil {
		return folder{}, fmt.Errorf("cannot open the data folder: %w", err)
	}
	err = syscall.Flock(int(handle.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		err = fmt.Errorf("%w: another fancl holds %s; stop it, or give this one another --data", ErrLocked, dir)
	}
	if err != nil {
		handle.Close()
		return folder{}, err
	}
	return folder{handle: handle}, nil
}

func (f folder) name() string            { return f.handle.Name() }
func (f folder) path(name string) string { return filepath.Join(f.name(), name) }
func (f folder) sync() error             { return f.handle.Sync() }

// close releases the lock.
func (f folder) close() { f.handle.Close() }

// promoteDraft makes the draft the store. A sync must follow.
func (f folder) promoteDraft() error {
	if err := f.removeImage(); err != nil { // it is of the old store, and may hold users whom the draft lacks
		return err
	}
	if err := f.giveToOwner(draftName); err != nil {
		return err
	}
	return os.Rename(f.path(draftName), f.path(fileName))
}

// giveToOwner hands a file that root has made to the folder's owner, whose
// daemon could not read it otherwise. Nobody else may give files away.
func (f folder) giveToOwner(name string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	info, err := f.handle.Stat()
	if err != nil {
		return err
	}
	owner, ok := info.Sys().(*syscall.Stat_t)
	if !ok || owner.Uid == 0 {
		return nil
	}
	err = os.Lchown(f.path(name), int(owner.Uid), int(owner.Gid))
	if errors.Is(err, syscall.EPERM) { // as on a network share that has no root
		return nil
	}
	return err
}
