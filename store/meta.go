package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/fnv"
	"io"
	"os"
	"slices"
	"syscall"
)

// meta is one of a bbolt file's first two pages. Commits overwrite them in turn.
type meta struct {
	Magic, Version uint32
	PageSize       uint32
	Flags          uint32
	Root, Sequence uint64 // of the bucket that holds the others
	Freelist       uint64
	Pages          uint64
	Commit         uint64
	Checksum       uint64
}

// readMeta reports false if there is no sound meta page at an offset.
func readMeta(file io.ReaderAt, offset int64) (m meta, ok bool) {
	encoded := make([]byte, binary.Size(m))
	if _, err := file.ReadAt(encoded, offset+pageHeaderSize); err != nil {
		return m, false
	}
	if _, err := binary.Decode(encoded, binary.NativeEndian, &m); err != nil {
		return m, false
	}
	sum := fnv.New64a()
	sum.Write(encoded[:len(encoded)-binary.Size(m.Checksum)])
	return m, m.Checksum == sum.Sum64() && m.PageSize >= minPageSize
}

// latestMeta returns the meta page that bbolt will use, and whether the other is torn.
func latestMeta(file io.ReaderAt) (latest meta, torn bool, err error) {
	first, ok := readMeta(file, 0)
	if ok {
		second, ok := readMeta(file, int64(first.PageSize))
		if ok && second.Commit > first.Commit {
			return second, false, nil
		}
		return first, !ok, nil
	}
	for size := int64(minPageSize); size <= maxPageSize; size *= 2 {
		if second, ok := readMeta(file, size); ok {
			return second, true, nil
		}
	}
	return meta{}, false, errors.New("its header is wrong, or it is not a fancl store")
}

// checkNothingLost is for a file with a torn meta page, of which bbolt uses the
// other without a word. If the torn page was the older, that is right. If it was
// the newer, its commit is lost, and the state that it wrote is still in the file.
func checkNothingLost(path string, current *state) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	content, err := syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return &os.PathError{Op: "mmap", Path: path, Err: err}
	}
	later := hasLaterState(content, current)
	if err := syscall.Munmap(content); err != nil {
		return &os.PathError{Op: "munmap", Path: path, Err: err}
	}
	if later {
		return errors.New("the header of its last commit is wrong")
	}
	return nil
}

// hasLaterState searches a file's bytes for a state that counts more events than the current one.
func hasLaterState(content []byte, current *state) bool {
	salt, _ := json.Marshal(current.Salt) // bytes always encode
	prefix := slices.Concat([]byte(`{"salt":`), salt)
	for {
		at := bytes.Index(content, prefix)
		if at < 0 {
			return false
		}
		var found state
		err := json.NewDecoder(bytes.NewReader(content[at:])).Decode(&found)
		if err == nil && found.Events > current.Events {
			return true
		}
		content = content[at+len(prefix):]
	}
}
