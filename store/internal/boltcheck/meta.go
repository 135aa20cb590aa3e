package boltcheck

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io"
	"os"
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

// readMeta reports false if there is no valid meta page at an offset.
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
		second, ok := readMeta(file, size)
		if ok {
			return second, true, nil
		}
	}
	return meta{}, false, errors.New("its header is wrong, or it is not a fancl store")
}

// Search reports whether match is true at any place where a file has a prefix, even in pages that the tree does not
// reach. match gets the file's bytes from that place on.
func Search(path string, prefix []byte, match func(rest []byte) bool) (found bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return false, err
	}
	content, err := syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return false, &os.PathError{Op: "mmap", Path: path, Err: err}
	}
	for rest := content; !found; {
		at := bytes.Index(rest, prefix)
		if at < 0 {
			break
		}
		found = match(rest[at:])
		rest = rest[at+len(prefix):]
	}
	if err := syscall.Munmap(content); err != nil {
		return false, &os.PathError{Op: "munmap", Path: path, Err: err}
	}
	return found, nil
}
