// Package folder owns the data folder: its lock, the names of its files, and how one file takes the place of another.
// It does not read what is in them.
package folder

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// The files of a data folder. A draft takes the place of its file only by a rename, once it is whole.
const (
	Store      = "fancl.db"
	StoreDraft = Store + ".new"
	Image      = "fancl.image"
	ImageDraft = Image + ".new"
)

// ErrLocked means that another process holds the folder.
var ErrLocked = errors.New("the data folder is in use")

// Folder is a data folder that this process has to itself.
type Folder struct{ handle *os.File }

// Lock locks the folder and not the store's file, because a compaction replaces that.
func Lock(dir string) (Folder, error) {
	handle, err := os.Open(dir)
	if err != nil {
		return Folder{}, fmt.Errorf("cannot open the data folder: %w", err)
	}
	err = syscall.Flock(int(handle.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		err = fmt.Errorf("%w: another fancl holds %s; stop it, or give this one another --data", ErrLocked, dir)
	}
	if err != nil {
		handle.Close()
		return Folder{}, err
	}
	return Folder{handle: handle}, nil
}

// Unlock lets another process have the folder.
func (f Folder) Unlock() { f.handle.Close() }

// Name returns the folder's path.
func (f Folder) Name() string { return f.handle.Name() }

// Path returns the path of one of its files.
func (f Folder) Path(name string) string { return filepath.Join(f.Name(), name) }

// Sync makes the renames so far survive a crash.
func (f Folder) Sync() error { return f.handle.Sync() }

// Remove removes files, if they exist.
func (f Folder) Remove(names ...string) error {
	for _, name := range names {
		if err := os.Remove(f.Path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// Write makes a new file in the place of any old one, so it never writes through a link.
func (f Folder) Write(name string, durable bool, write func(io.Writer) error) error {
	if err := f.Remove(name); err != nil {
		return err
	}
	file, err := os.OpenFile(f.Path(name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	err = write(file)
	if err == nil && durable {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// PromoteStore makes the store's draft the store. A Sync must follow.
func (f Folder) PromoteStore() error {
	// The image is of the old store, and may hold users whom the draft lacks.
	if err := f.Remove(Image, ImageDraft); err != nil {
		return err
	}
	return f.promote(StoreDraft, Store)
}

// PromoteImage makes the image's draft the image.
func (f Folder) PromoteImage() error { return f.promote(ImageDraft, Image) }

func (f Folder) promote(draft, name string) error {
	if err := f.giveToOwner(draft); err != nil {
		return err
	}
	return os.Rename(f.Path(draft), f.Path(name))
}

// giveToOwner hands a file that root has made to the folder's owner, whose
// daemon could not read it otherwise. Nobody else may give files away.
func (f Folder) giveToOwner(name string) error {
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
	err = os.Lchown(f.Path(name), int(owner.Uid), int(owner.Gid))
	if errors.Is(err, syscall.EPERM) { // as on a network share that has no root
		return nil
	}
	return err
}
