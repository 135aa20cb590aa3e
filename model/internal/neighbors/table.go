// Package neighbors counts which items go together, and which follow which.
package neighbors

// Kept is how many neighbours an item has at most.
const Kept = 100

// Neighbor is an item that goes with another.
type Neighbor struct {
	Item  int32
	Score float32
}

// Table has each item's neighbours, in no order.
type Table [][]Neighbor

// Row returns an item's neighbours. An item that the table lacks has none.
func (t Table) Row(item int32) []Neighbor {
	if int(item) >= len(t) {
		return nil
	}
	return t[item]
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

// Tables are what a run learns about pairs of items.
type Tables struct {
	Together Table // items that the same users took
	Follows  Table // items that were taken soon after
}
