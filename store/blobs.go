package store

// PutBlob stores data, such as a model, under a name with no NUL in it. Up to
// 2 MiB replace the old data at one stroke; a crash amid more leaves no blob.
func (s *Store) PutBlob(name string, data []byte) error {
	s.blobMu.Lock()
	defer s.blobMu.Unlock()
	return s.disk.wrote(s.disk.PutBlob(name, data))
}

// DeleteBlob removes a blob, if there is one.
func (s *Store) DeleteBlob(name string) error {
	s.blobMu.Lock()
	defer s.blobMu.Unlock()
	return s.disk.wrote(s.disk.DeleteBlob(name))
}

// Blob returns what PutBlob stored. The error wraps fs.ErrNotExist or ErrDamaged.
func (s *Store) Blob(name string) (data []byte, err error) { return s.disk.Blob(name) }

// Blobs returns the names in use, including those of unfinished blobs.
func (s *Store) Blobs() (names []string, err error) { return s.disk.Blobs() }
