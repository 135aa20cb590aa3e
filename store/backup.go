package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	bolt "go.etcd.io/bbolt"
)

// Backup writes a consistent copy of the file, while writes go on.
func (s *Store) Backup(w io.Writer) error {
	return s.view(func(tx *bolt.Tx) error {
		_, err := tx.WriteTo(w)
		return err
	})
}

// Check reads all of a store that is not in use, given its folder, or a backup.
// It passes each blob to inspect, unless that is nil, and changes nothing.
func Check(ctx context.Context, path string, inspect func(name string, data []byte, err error)) (Stats, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		f, err := lockFolder(path)
		if err != nil {
			return Stats{}, err
		}
		defer f.close()
		path = f.path(fileName)
	}
	s, err := loader{path: path, readOnly: true}.load(ctx)
	if err != nil {
		return Stats{}, err
	}
	defer s.db.Close()
	names, err := s.Blobs()
	if inspect != nil {
		for _, name := range names {
			data, err := s.Blob(name)
			inspect(name, data, err)
		}
	}
	return s.Stats(), err
}

// Restore checks a backup and makes it the store of a folder that is not in
// use. A store that is there already is refused, unless replace is set. If root
// restores it, the file belongs to the folder's owner.
func Restore(ctx context.Context, backup io.Reader, dir string, replace bool) (Stats, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return Stats{}, err
	}
	f, err := lockFolder(dir)
	if err != nil {
		return Stats{}, err
	}
	defer f.close()
	if _, err := os.Stat(f.path(fileName)); err == nil && !replace {
		return Stats{}, fmt.Errorf("%s already holds a store: "+
			"restore into an empty folder, or pass --force to replace it", dir)
	}

	draft := f.path(draftName)
	defer os.Remove(draft)
	if err := writeNewFile(draft, backup); err != nil {
		return Stats{}, err
	}
	stats, err := Check(ctx, draft, nil)
	if err != nil {
		return Stats{}, fmt.Errorf("the backup was not restored: %w", err)
	}
	if err := f.promoteDraft(); err != nil {
		return Stats{}, err
	}
	return stats, f.sync()
}

func writeNewFile(path string, content io.Reader) error {
	file, err := createFile(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Sync(), file.Close())
}

// createFile replaces what is at a path, and never writes through a link.
func createFile(path string) (*os.File, error) {
	if err := os.Remove(path); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}
