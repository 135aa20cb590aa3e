package store

// lookupRun is how many ids are looked up together.
const lookupRun = 256

// lookup finds the numbers of a run of ids. In loops this plain, the CPU waits for many cache misses at once.
type lookup struct {
	ids     [lookupRun]listedID
	numbers [lookupRun]int32

	// The ids that are not serials, by their places in the run.
	others [lookupRun]uint8
	keys   [lookupRun]uint64
}

// find returns the numbers of the first n ids. It gives none for an
// unknown id, and for a few in a hundred of those that are not serials.
func (l *lookup) find(t *idTable, n int, text []byte) []int32 {
	numbers, serials := l.numbers[:n], t.serials
	for i, id := range l.ids[:n] {
		numbers[i] = int32(serialOf(uint64(id)))
	}
	others := 0
	for i, serial := range numbers {
		if uint(serial) < uint(len(serials)) {
			numbers[i] = serials[serial] - 1
		} else {
			l.others[others%lookupRun] = uint8(i)
			others++
		}
	}
	l.findInSlots(t, l.others[:others], text)
	return numbers
}

// findInSlots looks only in each id's first two slots.
func (l *lookup) findInSlots(t *idTable, places []uint8, text []byte) {
	keys := l.keys[:len(places)]
	for k, i := range places {
		keys[k] = uint64(l.ids[i])
		if l.ids[i].isLong() {
			keys[k] = t.key(l.ids[i].long(text))
		}
	}
	slots, mask := t.slots, t.mask
	for k, i := range places {
		hash := t.hash(keys[k])
		first, second := slots[hash&mask], slots[(hash+1)&mask]
		l.numbers[i] = int32(agreeing(first, second, hash, mask)&mask) - 1
	}
	for k, i := range places {
		if number := l.numbers[i]; number != none {
			keys[k] = t.cells[number].word()
		}
	}
	for k, i := range places {
		id, number := l.ids[i], l.numbers[i]
		if id.isLong() {
			if number != none && string(t.bytes(number)) != string(id.long(text)) {
				l.numbers[i] = none
			}
		} else if keys[k] != uint64(id) {
			l.numbers[i] = none
		}
	}
}

// agreeing returns the first slot if it agrees with a hash, or else the second. It has no branch to guess wrong.
func agreeing(first, second, hash, mask uint32) uint32 {
	differs := uint32((int64(mask) - int64(first^hash)) >> 63) // all ones, or none
	return first&^differs | second&differs
}
