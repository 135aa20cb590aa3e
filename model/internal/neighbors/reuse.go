package neighbors

import "slices"

// Reuse names the rows that are taken from earlier tables, and not counted again. The zero value names none.
type Reuse struct {
	tables  Tables
	earlier []int32 // by item: its number in the tables
	present []int32 // the inverse, or -1 for an item that is gone
	kept    []bool  // by item
}

// NewReuse returns a Reuse that names no row yet. The tables have so many items, and
// numbers gives each present item's number in them, or a higher one if it is new.
func NewReuse(tables Tables, items int, numbers []int32) Reuse {
	r := Reuse{tables: tables, earlier: numbers, present: slices.Repeat([]int32{-1}, items)}
	r.kept = make([]bool, len(numbers))
	for item, number := range numbers {
		if int(number) < items {
			r.present[number] = int32(item)
		}
	}
	return r
}

// Keep names an item's rows.
func (r *Reuse) Keep(item int32) { r.kept[item] = true }

func (r *Reuse) has(item int32) bool { return r.kept != nil && r.kept[item] }

// appendRow appends an item's neighbours in one of the tables, with their present numbers.
func (r *Reuse) appendRow(row []Neighbor, table Table, item int32) []Neighbor {
	for _, neighbor := range table.Row(r.earlier[item]) {
		if other := r.present[neighbor.Item]; other >= 0 {
			row = append(row, Neighbor{Item: other, Score: neighbor.Score})
		}
	}
	return row
}
