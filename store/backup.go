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
		defer f.Close()
		path = f.path(fileName)
	}
	s, err := load(ctx, path, true)
	if err != nil {
		return Stats{}, err
	}
	defer s.db.Close()
	names, err := s.Blobs()
	for i := 0; i < len(names) && inspect != nil; i++ {
		data, err := s.Blob(names[i])
		inspect(names[i], data, err)
	}
	return s.Stats(), err
}

// Restore checks a backup and makes it the store of a folder that is not in
// use. A store that is there already is refused, unless replace is set.
func Restore(ctx context.Context, backup io.Reader, dir string, replace bool) (Stats, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return Stats{}, err
	}
	f, err := lockFolder(dir)
	if err != nil {
		return Stats{}, err
	}
	defer f.Close()
	if _, err := os.Stat(f.path(fileName)); err == nil && !replace {
		return Stats{}, fmt.Errorf("%s already holds a store: restore into an empty folder, or pass --force to replace it", dir)
	}
	draft, err := os.OpenFile(f.path(draftName), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return Stats{}, err
	}
	defer os.Remove(draft.Name())
	_, err = io.Copy(draft, backup)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return Stats{}, err
	}
	stats, err := Check(ctx, draft.Name(), nil)
	if err != nil {
		return Stats{}, fmt.Errorf("the backup was not restored: %w", err)
	}
	return stats, errors.Join(f.promote(), f.Sync())
}
