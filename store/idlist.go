package store

import (
	"encoding/binary"
	"unsafe"
)

// idList is ids by number, with no pointer for each. It only grows, so a copy is a snapshot.
type idList struct {
	cells []idCell // zero where compaction dropped an id
	texts [][]byte // hold the long ids
	free  int      // bytes at the end of the last of texts
}

// idCell is a short id with its length in the last byte, or says where in texts a long one is.
type idCell [8]byte

const (
	// shortID is the longest id that fits in a cell.
	shortID = 7
	// longFlag is set in the cells and keys of longer ids.
	longFlag  = 1 << 63
	textBytes = 1 << 16
)

func (c *idCell) word() uint64 { return binary.LittleEndian.Uint64(c[:]) }

func shortWord(id []byte) uint64 { return getUint(id) | uint64(len(id))<<(8*shortID) }

// bytes returns a number's id, which must not be changed.
func (l *idList) bytes(number int32) []byte {
	cell := &l.cells[number]
	word := cell.word()
	if word < longFlag {
		return cell[:cell[shortID]]
	}
	text, start, length := (word-longFlag)>>32, uint16(word>>16), uint16(word)
	return l.texts[text][start:][:length]
}

// id returns a number's id, and copies nothing.
func (l *idList) id(number int32) string {
	id := l.bytes(number)
	return unsafe.String(unsafe.SliceData(id), len(id))
}

func (l *idList) has(number int32) bool {
	return int(number) < len(l.cells) && l.cells[number].word() != 0
}

// set gives a free number an id.
func (l *idList) set(number int32, id []byte) {
	l.cells = extended(l.cells, int(number)+1)
	if len(id) <= shortID {
		binary.LittleEndian.PutUint64(l.cells[number][:], shortWord(id))
		return
	}
	if l.free < len(id) {
		l.texts = append(l.texts, make([]byte, textBytes))
		l.free = textBytes
	}
	text, start := len(l.texts)-1, textBytes-l.free
	l.free -= copy(l.texts[text][start:], id)
	binary.LittleEndian.PutUint64(l.cells[number][:], longFlag|uint64(text)<<32|uint64(start)<<16|uint64(len(id)))
}
