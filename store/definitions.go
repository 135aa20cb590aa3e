package store

// definitions tracks which numbers the file defines. A record may use no other.
type definitions struct {
	onDisk      []uint64 // a bit for each number, as every rating asks and these must stay in the cache
	numbers     int32    // above all that were set
	uncommitted []int32  // those that the commit in progress defines
}

func definitionsOf(ids *idTable) (d definitions) {
	for number := range int32(len(ids.cells)) {
		d.set(number, ids.has(number))
	}
	return d
}

// has is false for none.
func (d *definitions) has(number int32) bool {
	word := uint(number) / 64
	return word < uint(len(d.onDisk)) && d.onDisk[word]&(1<<(uint(number)%64)) != 0
}

func (d *definitions) set(number int32, defined bool) {
	d.numbers = max(d.numbers, number+1)
	d.onDisk = extended(d.onDisk, int(number)/64+1)
	if bit := uint64(1) << (number % 64); defined {
		d.onDisk[number/64] |= bit
	} else {
		d.onDisk[number/64] &^= bit
	}
}

// byNumber returns a copy of what has would answer.
func (d *definitions) byNumber() []bool {
	defined := make([]bool, d.numbers)
	for number := range d.numbers {
		defined[number] = d.has(number)
	}
	return defined
}

func (d *definitions) add(number int32) {
	d.set(number, true)
	d.uncommitted = append(d.uncommitted, number)
}

func (d *definitions) commit() { d.uncommitted = d.uncommitted[:0] }

func (d *definitions) rollBack() {
	for _, number := range d.uncommitted {
		d.set(number, false)
	}
	d.uncommitted = d.uncommitted[:0]
}
