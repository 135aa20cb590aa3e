// Package ids numbers the ids of users or items, and finds the number of an id. It stands in for a
// map, because every event looks up two ids and because it takes a quarter of a map's memory.
// It takes no lock: the caller keeps a change apart from all other use.
package ids

import (
	"encoding/binary"
	"unsafe"

	"fancl/store/internal/packed"
)

const (
	// None is the number of no user or item.
	None = -1
	// MaxBytes is the length of the longest id.
	MaxBytes = 256
	// ShortBytes is the length of the longest id that fits in a word along with its length.
	ShortBytes = 7

	// longFlag is set in each word that stands for a longer id.
	longFlag = 1 << 63
	// textBytes is the size of each array that holds longer ids.
	textBytes = 1 << 16
)

// Valid reports whether an id has a length that can be stored.
func Valid(id []byte) bool { return len(id) > 0 && len(id) <= MaxBytes }

// List holds ids by number, without a pointer for each. It only grows, so a copy of it is a snapshot.
type List struct {
	cells []cell   // zero for a number that has no id
	texts [][]byte // hold the long ids
	free  int      // bytes at the end of the last of texts
}

// cell is a short id with its length in the last byte, or else says where in a List's texts a long id is.
type cell [8]byte

func (c *cell) word() uint64 { return binary.LittleEndian.Uint64(c[:]) }

// shortWord returns the content of a short id's cell.
func shortWord(id []byte) uint64 { return packed.Uint(id) | uint64(len(id))<<(8*ShortBytes) }

// Len returns a bound that is above every number that has an id.
func (l *List) Len() int { return len(l.cells) }

// Bytes returns a number's id, which must not be changed.
func (l *List) Bytes(number int32) []byte {
	cell := &l.cells[number]
	word := cell.word()
	if word < longFlag {
		return cell[:cell[ShortBytes]]
	}
	text, start, length := (word-longFlag)>>32, uint16(word>>16), uint16(word)
	return l.texts[text][start:][:length]
}

// ID returns a number's id without copying it.
func (l *List) ID(number int32) string {
	id := l.Bytes(number)
	return unsafe.String(unsafe.SliceData(id), len(id))
}

// Has reports whether a number, which must not be None, has an id.
func (l *List) Has(number int32) bool {
	return int(number) < len(l.cells) && l.cells[number].word() != 0
}

// Extend adds numbers that have no id, up to a count.
func (l *List) Extend(count int) { l.cells = packed.Extend(l.cells, count) }

// Set gives a free number an id. A Table finds that id only after its Reindex.
func (l *List) Set(number int32, id []byte) {
	l.Extend(int(number) + 1)
	if len(id) <= ShortBytes {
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

// Ref is a copy of an id in one word. It is a short id itself, or says where a long one is in a text that the caller keeps.
type Ref uint64

// ShortRef returns the Ref of an id of up to ShortBytes.
func ShortRef(id []byte) Ref { return Ref(shortWord(id)) }

// NewRef returns the Ref of any id. It appends a long id to the text.
func NewRef(id []byte, text *[]byte) Ref {
	if len(id) <= ShortBytes {
		return ShortRef(id)
	}
	start := len(*text)
	*text = append(*text, id...)
	return longFlag | Ref(start)<<16 | Ref(len(id))
}

func (r Ref) isLong() bool { return r >= longFlag }

func (r Ref) long(text []byte) []byte { return text[(r-longFlag)>>16:][:uint16(r)] }

// Bytes returns the id, which lies in the text or in the buffer.
func (r Ref) Bytes(text []byte, buffer *[8]byte) []byte {
	if r.isLong() {
		return r.long(text)
	}
	binary.LittleEndian.PutUint64(buffer[:], uint64(r))
	return buffer[:buffer[ShortBytes]]
}
