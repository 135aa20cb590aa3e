// Package neighbors counts which items go together, and which follow which.
package neighbors

// Kept is how many neighbours an item has at most.
const Kept = 100

// Neighbor is an item that goes with another.
type Neighbor struct {
	Item  int32
	Score float32
}

// Table has each item's neighbours, the best first. The zero value has no items.
type Table struct {
	ends      []int // of each item's row
	neighbors []Neighbor
}

// Row returns an item's neighbours. An item that the table lacks has none.
func (t Table) Row(item int32) []Neighbor {
	switch {
	case int(item) >= len(t.ends):
		return nil
	case item == 0:
		return t.neighbors[:t.ends[0]]
	}
	return t.neighbors[t.ends[item-1]:t.ends[item]]
}

// Score returns how well other goes with item, or 0.
func (t Table) Score(item, other int32) float32 {
	for _, neighbor := range t.Row(item) {
		if neighbor.Item == other {
			return neighbor.Score
		}
	}
	return 0
}

// add appends the next item's row.
func (t *Table) add(row []Neighbor) {
	t.neighbors = append(t.neighbors, row...)
	t.ends = append(t.ends, len(t.neighbors))
}

// Tables are what a run learns about pairs of items.
type Tables struct {
	Together Table // items that the same users took
	Follows  Table // items that were taken soon after
}
