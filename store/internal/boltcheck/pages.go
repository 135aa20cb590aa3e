// Package boltcheck checks the pages of a bbolt file before bbolt opens it. bbolt trusts its pages, so a wrong
// pointer can make it crash or loop. The package only reads the file, and knows nothing of what fancl stores in it.
package boltcheck

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
)

// The sizes and flags of bbolt's page format.
const (
	minPageSize      = 1 << 10
	maxPageSize      = 1 << 24
	pageHeaderSize   = 16
	elementSize      = 16
	bucketHeaderSize = 16

	branchPage   = 1
	leafPage     = 2
	freelistPage = 16
	bucketFlag   = 1      // marks a leaf's value as a bucket
	longFreelist = 0xFFFF // as a count, says that the real one comes first in the page
)

// ErrInUse means that a writer has the file open.
var ErrInUse = errors.New("a writer has the file open")

var native = binary.NativeEndian

// page is the start of a run of bbolt's pages, or of a small bucket that lies within a value.
type page struct {
	data   []byte
	offset uint64 // in the file
	size   uint64 // of the whole run
}

func (p page) id() uint64       { return native.Uint64(p.data) }
func (p page) kind() uint16     { return native.Uint16(p.data[8:]) }
func (p page) count() uint64    { return uint64(native.Uint16(p.data[10:])) }
func (p page) overflow() uint64 { return uint64(native.Uint32(p.data[12:])) }

func (p page) uint32At(at uint64) uint64 { return uint64(native.Uint32(p.data[at:])) }

// Pages checks every pointer and length in a file's tree. It also reports whether one of the two meta pages
// is torn, which is no error in itself.
func Pages(path string) (torn bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	// A writer holds this lock, and pages that change under the walk would look damaged.
	err = syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return false, ErrInUse
	}
	info, err := file.Stat()
	if err != nil {
		return false, err
	}
	m, torn, err := latestMeta(file)
	if err != nil {
		return false, err
	}
	pageSize := uint64(m.PageSize)
	if m.Pages > uint64(info.Size())/pageSize {
		return false, fmt.Errorf("it is cut short, at %d of %d bytes", info.Size(), m.Pages*pageSize)
	}
	w := pageWalk{file: file, pageSize: pageSize, seen: make([]bool, m.Pages)}
	if err := w.checkFreelist(m.Freelist); err != nil {
		return false, err
	}
	return torn, w.checkTree(m.Root)
}

// pageWalk visits each page at most once.
type pageWalk struct {
	file     io.ReaderAt
	pageSize uint64
	seen     []bool // by id
}

func (w *pageWalk) read(id uint64) (page, error) {
	const metaPages = 2
	if id < metaPages || id >= uint64(len(w.seen)) || w.seen[id] {
		return page{}, fmt.Errorf("a pointer to page %d is wrong", id)
	}
	w.seen[id] = true
	p := page{data: make([]byte, w.pageSize), offset: id * w.pageSize}
	if _, err := w.file.ReadAt(p.data, int64(p.offset)); err != nil {
		return page{}, err
	}
	pages := 1 + p.overflow()
	if p.id() != id || id+pages > uint64(len(w.seen)) {
		return page{}, fmt.Errorf("page %d has a wrong header", id)
	}
	p.size = pages * w.pageSize
	return p, nil
}

func (w *pageWalk) malformed(offset uint64) error {
	return fmt.Errorf("page %d is malformed", offset/w.pageSize)
}

func (w *pageWalk) checkFreelist(id uint64) error {
	p, err := w.read(id)
	if err != nil {
		return err
	}
	count := p.count()
	if count == longFreelist {
		count = native.Uint64(p.data[pageHeaderSize:]) + 1
	}
	if p.kind() != freelistPage || count > (p.size-pageHeaderSize)/8 {
		return errors.New("its list of free pages is malformed")
	}
	return nil
}

func (w *pageWalk) checkTree(root uint64) error {
	p, err := w.read(root)
	if err != nil {
		return err
	}
	return w.checkElements(p)
}

func (w *pageWalk) checkElements(p page) error {
	end := pageHeaderSize + p.count()*elementSize
	isBranch := p.kind() == branchPage && p.count() > 0
	if !isBranch && p.kind() != leafPage || end > uint64(len(p.data)) {
		return w.malformed(p.offset)
	}
	check := w.checkLeafElement
	if isBranch {
		check = w.checkBranchElement
	}
	for at := uint64(pageHeaderSize); at < end; at += elementSize {
		if err := check(p, at); err != nil {
			return err
		}
	}
	return nil
}

func (w *pageWalk) checkBranchElement(p page, at uint64) error {
	keyStart := at + p.uint32At(at)
	keySize := p.uint32At(at + 4)
	child := native.Uint64(p.data[at+8:])
	if keyStart+keySize > p.size {
		return w.malformed(p.offset)
	}
	return w.checkTree(child)
}

func (w *pageWalk) checkLeafElement(p page, at uint64) error {
	flags := p.uint32At(at)
	keyStart := at + p.uint32At(at+4)
	valueStart := keyStart + p.uint32At(at+8)
	valueSize := p.uint32At(at + 12)
	if valueStart+valueSize > p.size || flags > bucketFlag {
		return w.malformed(p.offset)
	}
	if flags == bucketFlag {
		return w.checkBucket(p.offset+valueStart, valueSize)
	}
	return nil
}

// checkBucket takes a value that has the bucket's root page, or 0 and then its only leaf.
func (w *pageWalk) checkBucket(offset, size uint64) error {
	if size < bucketHeaderSize || size > w.pageSize {
		return w.malformed(offset)
	}
	value := make([]byte, size)
	if _, err := w.file.ReadAt(value, int64(offset)); err != nil {
		return err
	}
	root := native.Uint64(value)
	if root != 0 {
		return w.checkTree(root)
	}
	leaf := page{data: value[bucketHeaderSize:], offset: offset + bucketHeaderSize, size: size - bucketHeaderSize}
	if leaf.size < pageHeaderSize || leaf.kind() != leafPage {
		return w.malformed(offset)
	}
	return w.checkElements(leaf)
}
