package neighbors

import (
	"math/bits"
	"slices"
)

// Numbering numbers the items of some rows from 1, so that their scores can be added up in a short array.
// It has a place for every item of the catalog, and is meant to be reused: Reset clears only those that were taken.
type Numbering struct {
	numbers []int32 // by item, or 0
	items   []int32 // by number; the first is no item
	kept    []Neighbor
}

// Reset empties n, for a catalog of so many items. Call it first.
func (n *Numbering) Reset(catalog int) {
	for number := 1; number < len(n.items); number++ {
		n.numbers[n.items[number]] = 0
	}
	if len(n.numbers) < catalog {
		n.numbers = append(n.numbers, make([]int32, catalog-len(n.numbers))...)
	}
	n.items = append(n.items[:0], -1)
}

// Items returns the items by their numbers, after one that stands for none. They last until Reset.
func (n *Numbering) Items() []int32 { return n.items }

// Number returns an item's number, or 0. The item may lie beyond the catalog.
func (n *Numbering) Number(item int32) int32 {
	if uint(item) >= uint(len(n.numbers)) {
		return 0
	}
	return n.numbers[item]
}

// Add returns an item's number, which is the next free one if the item has none.
func (n *Numbering) Add(item int32) int32 {
	if n.numbers[item] == 0 {
		n.numbers[item] = int32(len(n.items))
		n.items = append(n.items, item)
	}
	return n.numbers[item]
}

// AddRow numbers all of a row's items.
func (n *Numbering) AddRow(row []Neighbor) {
	for part := range slices.Chunk(row, maskBits) {
		for lacking := n.lacking(part); lacking != 0; lacking &= lacking - 1 {
			n.Add(part[bits.TrailingZeros64(lacking)].Item)
		}
	}
}

// Numbered returns those of a row's neighbours that have a number. They last until the next call.
func (n *Numbering) Numbered(row []Neighbor) []Neighbor {
	kept := n.kept[:0]
	for part := range slices.Chunk(row, maskBits) {
		all := ^uint64(0) >> (maskBits - len(part))
		for numbered := all &^ n.lacking(part); numbered != 0; numbered &= numbered - 1 {
			kept = append(kept, part[bits.TrailingZeros64(numbered)])
		}
	}
	n.kept = kept
	return kept
}

const maskBits = 64

// lacking returns a bit for each of up to maskBits neighbours, which is set if its item has no number.
// The loop neither branches nor stores, so its reads overlap. A plain test of each item takes twice as long.
func (n *Numbering) lacking(part []Neighbor) (mask uint64) {
	numbers := n.numbers
	for _, neighbor := range slices.Backward(part) {
		isZero := uint32(numbers[neighbor.Item]-1) >> 31
		mask = mask<<1 | uint64(isZero)
	}
	return mask
}
