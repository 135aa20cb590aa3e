package neighbors

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestANumberingEqualsAListOfTheItemsInTheOrderMet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var n Numbering
	for range 200 {
		catalog := 1 + random.IntN(500)
		n.Reset(catalog)
		want := []int32{-1}
		for range 4 {
			var row, numbered []Neighbor
			for _, item := range random.Perm(catalog)[:random.IntN(min(catalog, 3*maskBits))] {
				neighbor := Neighbor{Item: int32(item), Score: random.Float32()}
				row = append(row, neighbor)
				if slices.Contains(want, neighbor.Item) {
					numbered = append(numbered, neighbor)
				} else {
					want = append(want, neighbor.Item)
				}
			}
			if got := n.Numbered(row); !slices.Equal(got, numbered) {
				t.Fatalf("the numbered neighbours are %v, want %v", got, numbered)
			}
			n.AddRow(row)
		}
		if !slices.Equal(n.Items(), want) {
			t.Fatalf("the items are %v, want %v", n.Items(), want)
		}
		for item := range int32(600) {
			if got := n.Number(item); int(got) != max(0, slices.Index(want, item)) {
				t.Fatalf("item %d has number %d among %v", item, got, want)
			}
		}
	}
}
