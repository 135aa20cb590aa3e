package store

import (
	"fancl/store/internal/ids"
	"fancl/store/internal/packed"
)

// definitions tracks which numbers the file defines. A record may use no other.
type definitions struct {
	onDisk      []uint64 // a bit for each number: every rating looks up two, so they must fit in the cache
	numbers     int32    // above all that were set
	uncommitted []int32  // those that the commit in progress defines
}

func definitionsOf(table *ids.Table) (d definitions) {
	for number := range int32(table.Len()) {
		d.set(number, table.Has(number))
	}
	return d
}

// has reports whether the file defines a number, which may be ids.None.
func (d *definitions) has(number int32) bool {
	word := uint(number) / 64
	return word < uint(len(d.onDisk)) && d.onDisk[word]&(1<<(uint(number)%64)) != 0
}

func (d *definitions) set(number int32, defined bool) {
	d.numbers = max(d.numbers, number+1)
	d.onDisk = packed.Extend(d.onDisk, int(number)/64+1)
	bit := uint64(1) << (number % 64)
	if defined {
		d.onDisk[number/64] |= bit
	} else {
		d.onDisk[number/64] &^= bit
	}
}

// byNumber returns what has would answer for each number.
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
