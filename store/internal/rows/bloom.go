package rows

import (
	"encoding/binary"

	"fancl/internal/history"
	"fancl/store/internal/packed"
)

// bloomFilter is a set of items that may claim a few others too. Its length is a power of two, and a word at least.
type bloomFilter []byte

// locate returns the word, and the four bits in it, that stand for an item.
func locate(item int32, filterBytes int) (at int, bits uint64) {
	hash := uint64(item+1) * packed.GoldenRatio
	hash ^= hash >> 29
	bits = 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
	return int(hash>>32) & (filterBytes - wordBytes), bits
}

func (f bloomFilter) mayHave(item int32) bool {
	at, bits := locate(item, len(f))
	return binary.LittleEndian.Uint64(f[at:])&bits == bits
}

func (f bloomFilter) add(item int32) { f.addNew([]history.Event{{Item: item}}) }

// addNew adds the events' items for as long as they are certainly new, and returns how many.
func (f bloomFilter) addNew(events []history.Event) int {
	for i := range events {
		at, bits := locate(events[i].Item, len(f))
		place := f[at : at+wordBytes : at+wordBytes]
		word := binary.LittleEndian.Uint64(place)
		if word&bits == bits {
			return i
		}
		binary.LittleEndian.PutUint64(place, word|bits)
	}
	return len(events)
}

// addEntries adds the items of a row's entries. It has its own loop, because a start runs it for every rating.
func (f bloomFilter) addEntries(entries []byte, p packing) {
	stride, mask := p.stride(), uint32(1)<<(8*p.itemBytes)-1
	next := 0
	for ; next+4 <= len(entries); next += stride {
		at, bits := locate(int32(binary.LittleEndian.Uint32(entries[next:])&mask), len(f))
		word := f[at : at+wordBytes : at+wordBytes]
		binary.LittleEndian.PutUint64(word, binary.LittleEndian.Uint64(word)|bits)
	}
	if next < len(entries) { // the last entry may be shorter than four bytes
		f.add(p.item(entries[next:]))
	}
}
