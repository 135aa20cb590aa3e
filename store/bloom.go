package store

import "encoding/binary"

// bloomFilter is a set of items that may claim a few others too. Its length is a power of two, and a word at least.
type bloomFilter []byte

// locate returns the word, and the four bits in it, that stand for an item.
func (f bloomFilter) locate(item int32) (at int, bits uint64) {
	hash := uint64(item+1) * goldenRatio
	hash ^= hash >> 29
	return int(hash>>32) & (len(f) - wordBytes), 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
}

func (f bloomFilter) mayHave(item int32) bool {
	at, bits := f.locate(item)
	return binary.LittleEndian.Uint64(f[at:])&bits == bits
}

// add reports whether the item is certainly new.
func (f bloomFilter) add(item int32) bool {
	at, bits := f.locate(item)
	word := binary.LittleEndian.Uint64(f[at:])
	binary.LittleEndian.PutUint64(f[at:], word|bits)
	return word&bits != bits
}

// addEntries adds the items of a row's entries. It is add without the call, as a start does it for every rating.
func (f bloomFilter) addEntries(entries []byte, p packing) {
	stride, mask := p.stride(), uint32(1)<<(8*p.itemBytes)-1
	next := 0
	for ; next+4 <= len(entries); next += stride {
		at, bits := f.locate(int32(binary.LittleEndian.Uint32(entries[next:]) & mask))
		word := f[at : at+wordBytes]
		binary.LittleEndian.PutUint64(word, binary.LittleEndian.Uint64(word)|bits)
	}
	if next < len(entries) { // the last is shorter than that load
		f.add(p.item(entries[next:]))
	}
}
