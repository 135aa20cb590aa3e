package ids

// BatchSize is how many ids are looked up together.
const BatchSize = 256

// Lookup finds the numbers of a batch of ids. It is faster than Table.Find, because its loops
// are so simple that the CPU can wait for many cache misses at once.
type Lookup struct {
	Refs    [BatchSize]Ref
	numbers [BatchSize]int32

	// The ids that are not serials, by their places in the batch.
	others [BatchSize]uint8
	keys   [BatchSize]uint64
}

// Find returns the numbers of the first n of Refs, given their text. It gives None for an unknown id, and
// also for a few in a hundred of the known ones, so the caller must try those again with Table.Find.
func (l *Lookup) Find(t *Table, n int, text []byte) []int32 {
	numbers, serials := l.numbers[:n], t.serials
	for i, id := range l.Refs[:n] {
		numbers[i] = int32(serialOf(uint64(id)))
	}
	others := 0
	for i, serial := range numbers {
		if uint(serial) < uint(len(serials)) {
			numbers[i] = serials[serial] - 1
		} else {
			l.others[others%BatchSize] = uint8(i)
			others++
		}
	}
	l.findInSlots(t, l.others[:others], text)
	return numbers
}

// findInSlots looks only in each id's first two slots.
func (l *Lookup) findInSlots(t *Table, places []uint8, text []byte) {
	keys := l.keys[:len(places)]
	for k, i := range places {
		keys[k] = uint64(l.Refs[i])
		if l.Refs[i].isLong() {
			keys[k] = t.key(l.Refs[i].long(text))
		}
	}
	slots, mask := t.slots, t.mask
	for k, i := range places {
		hash := t.hash(keys[k])
		first, second := slots[hash&mask], slots[(hash+1)&mask]
		l.numbers[i] = int32(agreeing(first, second, hash, mask)&mask) - 1
	}
	for k, i := range places {
		number := l.numbers[i]
		if number != None {
			keys[k] = t.cells[number].word()
		}
	}
	for k, i := range places {
		id, number := l.Refs[i], l.numbers[i]
		if id.isLong() {
			if number != None && string(t.Bytes(number)) != string(id.long(text)) {
				l.numbers[i] = None
			}
		} else if keys[k] != uint64(id) {
			l.numbers[i] = None
		}
	}
}

// agreeing returns the first slot if it agrees with a hash, or else the second. It has no branch for the CPU to mispredict.
func agreeing(first, second, hash, mask uint32) uint32 {
	differs := uint32((int64(mask) - int64(first^hash)) >> 63) // all ones, or none
	return first&^differs | second&differs
}
