package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"os"
)

// The parts of bbolt's page format that checkPages reads.
const (
	pageHeader, elementSize, bucketHeader = 16, 16, 16
	branchPage, leafPage, freelistPage    = 1, 2, 16
	bucketFlag                            = 1
	metaSize                              = 64
)

var native = binary.NativeEndian

// checkPages walks a file's tree before bbolt does. bbolt trusts its pages: a
// wrong pointer can make it fault or loop, and with a damaged meta page it goes
// back one commit without a word.
func checkPages(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	meta, err := readMeta(file, 0)
	if err != nil {
		return err
	}
	w := pageWalk{file: file, pageSize: uint64(native.Uint32(meta[8:]))}
	second, err := readMeta(file, w.pageSize)
	if err != nil {
		return err
	}
	if native.Uint64(second[48:]) > native.Uint64(meta[48:]) {
		meta = second
	}
	pages := native.Uint64(meta[40:])
	if pages > uint64(info.Size())/w.pageSize {
		return fmt.Errorf("it is cut short, at %d of %d bytes", info.Size(), pages*w.pageSize)
	}
	w.seen = make([]bool, pages)
	page, size, err := w.read(native.Uint64(meta[32:]))
	if err != nil {
		return err
	}
	count := uint64(native.Uint16(page[10:]))
	if count == 0xFFFF {
		count = native.Uint64(page[pageHeader:]) + 1
	}
	if native.Uint16(page[8:]) != freelistPage || count > (size-pageHeader)/8 {
		return errors.New("its list of free pages is malformed")
	}
	return w.walk(native.Uint64(meta[16:]))
}

func readMeta(file io.ReaderAt, at uint64) ([]byte, error) {
	page := make([]byte, pageHeader+metaSize)
	if _, err := file.ReadAt(page, int64(at)); err != nil {
		return nil, errors.New("it is cut short")
	}
	meta, sum := page[pageHeader:], fnv.New64a()
	sum.Write(meta[:metaSize-8])
	if sum.Sum64() != native.Uint64(meta[metaSize-8:]) || native.Uint32(meta[8:]) < 1024 {
		return nil, errors.New("its header is wrong, or it is not a fancl store")
	}
	return meta, nil
}

type pageWalk struct {
	file     io.ReaderAt
	pageSize uint64
	seen     []bool
}

// read returns the first page of a run, and the run's size.
func (w *pageWalk) read(id uint64) (page []byte, size uint64, err error) {
	if id < 2 || id >= uint64(len(w.seen)) || w.seen[id] {
		return nil, 0, fmt.Errorf("a pointer to page %d is wrong", id)
	}
	w.seen[id], page = true, make([]byte, w.pageSize)
	if _, err := w.file.ReadAt(page, int64(id*w.pageSize)); err != nil {
		return nil, 0, err
	}
	pages := 1 + uint64(native.Uint32(page[12:]))
	if native.Uint64(page) != id || id+pages > uint64(len(w.seen)) {
		return nil, 0, fmt.Errorf("page %d has a wrong header", id)
	}
	return page, pages * w.pageSize, nil
}

func (w *pageWalk) walk(id uint64) error {
	page, size, err := w.read(id)
	if err != nil {
		return err
	}
	return w.elements(page, id*w.pageSize, size)
}

// elements checks a page that starts at an offset in the file.
func (w *pageWalk) elements(page []byte, offset, size uint64) error {
	malformed := fmt.Errorf("page %d is malformed", offset/w.pageSize)
	kind, count := native.Uint16(page[8:]), uint64(native.Uint16(page[10:]))
	if kind != leafPage && (kind != branchPage || count == 0) || pageHeader+count*elementSize > uint64(len(page)) {
		return malformed
	}
	for at := uint64(pageHeader); at < pageHeader+count*elementSize; at += elementSize {
		field := func(n uint64) uint64 { return uint64(native.Uint32(page[at+4*n:])) }
		var err error
		switch value := at + field(1) + field(2); {
		case kind == branchPage && at+field(0)+field(1) <= size:
			err = w.walk(native.Uint64(page[at+8:]))
		case kind == branchPage || value+field(3) > size || field(0) > bucketFlag:
			err = malformed
		case field(0) == bucketFlag:
			err = w.bucket(offset+value, field(3), malformed)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *pageWalk) bucket(offset, size uint64, malformed error) error {
	if size < bucketHeader || size > w.pageSize {
		return malformed
	}
	value := make([]byte, size)
	if _, err := w.file.ReadAt(value, int64(offset)); err != nil {
		return err
	}
	if root := native.Uint64(value); root != 0 {
		return w.walk(root)
	}
	if size < bucketHeader+pageHeader || native.Uint16(value[bucketHeader+8:]) != leafPage {
		return malformed
	}
	return w.elements(value[bucketHeader:], offset+bucketHeader, size-bucketHeader)
}
