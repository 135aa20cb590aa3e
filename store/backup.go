package store

import (
	"context"
	"fmt"
	"io"
	"os"

	"fancl/store/internal/folder"
)

// Backup writes a consistent copy of the file, while writes go on.
func (s *Store) Backup(w io.Writer) error { return s.disk.Backup(w) }

// Check reads all of a store that is not in use, given its folder, or a backup.
// It passes each blob to inspect, unless that is nil, and changes nothing.
func Check(ctx context.Context, path string, inspect func(name string, data []byte, err error)) (Stats, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		f, err := folder.Lock(path)
		if err != nil {
			return Stats{}, err
		}
		defer f.Unlock()
		path = f.Path(folder.Store)
	}
	s, err := loader{path: path, readOnly: true}.load(ctx)
	if err != nil {
		return Stats{}, err
	}
	defer s.disk.Close()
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
	f, err := folder.Lock(dir)
	if err != nil {
		return Stats{}, err
	}
	defer f.Unlock()
	if _, err := os.Stat(f.Path(folder.Store)); err == nil && !replace {
		return Stats{}, fmt.Errorf("%s already holds a store: restore into an empty folder, or pass --force to replace it", dir)
	}

	defer os.Remove(f.Path(folder.StoreDraft))
	err = f.Write(folder.StoreDraft, true, func(draft io.Writer) error {
		_, err := io.Copy(draft, backup)
		return err
	})
	if err != nil {
		return Stats{}, err
	}
	stats, err := Check(ctx, f.Path(folder.StoreDraft), nil)
	if err != nil {
		return Stats{}, fmt.Errorf("the backup was not restored: %w", err)
	}
	if err := f.PromoteStore(); err != nil {
		return Stats{}, err
	}
	return stats, f.Sync()
}
