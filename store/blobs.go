package store

import (
	"maps"
	"slices"
	"sync"
)

// PutBlob stores data, such as a model, under a name with no NUL in it. Up to
// 2 MiB replace the old data at one stroke; a crash amid more leaves no blob.
func (s *Store) PutBlob(name string, data []byte) error {
	s.blobs.change(name)
	defer s.blobs.release()
	return s.disk.wrote(s.disk.PutBlob(name, data))
}

// DeleteBlob removes a blob, if there is one.
func (s *Store) DeleteBlob(name string) error {
	s.blobs.change(name)
	defer s.blobs.release()
	return s.disk.wrote(s.disk.DeleteBlob(name))
}

// Blob returns what PutBlob stored. The error wraps fs.ErrNotExist or ErrDamaged.
func (s *Store) Blob(name string) (data []byte, err error) { return s.disk.Blob(name) }

// Blobs returns the names in use, including those of unfinished blobs.
func (s *Store) Blobs() (names []string, err error) { return s.disk.Blobs() }

// blobLock lets one blob change at a time. It tells a compaction which blobs changed while it copied
// them, so that it need hold off changes only while it copies those again.
type blobLock struct {
	mu      sync.Mutex
	changed map[string]bool // nil unless a compaction is watching
}

// change takes the lock for changing a blob.
func (l *blobLock) change(name string) {
	l.mu.Lock()
	if l.changed != nil {
		l.changed[name] = true
	}
}

// watch waits for a change in progress, and starts noting further ones.
func (l *blobLock) watch() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.changed = map[string]bool{}
}

// hold takes the lock, and returns the blobs that have changed since watch.
func (l *blobLock) hold() (changed []string) {
	l.mu.Lock()
	changed = slices.Collect(maps.Keys(l.changed))
	l.changed = nil
	return changed
}

func (l *blobLock) release() { l.mu.Unlock() }
