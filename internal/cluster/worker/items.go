package worker

import (
	"hash/crc32"
	"slices"

	"fancl/internal/cluster/collective"
)

// shareItems returns the ids that any worker has, in the same order on all.
// Each worker first merges a share of them, so none receives every other's whole list.
func shareItems(g *collective.Group, own []string) []string {
	shares := make([][]string, g.Workers())
	for _, id := range own {
		w := int(crc32.ChecksumIEEE([]byte(id)) % uint32(len(shares)))
		shares[w] = append(shares[w], id)
	}
	share := slices.Concat(collective.Deal(g, shares)...)
	slices.Sort(share)
	return slices.Concat(collective.Gather(g, slices.Compact(share))...)
}

// numbering numbers ids from 0, as they come.
type numbering struct {
	ids     []string
	numbers map[string]int32
}

func newNumbering() numbering { return numbering{numbers: map[string]int32{}} }

func (n *numbering) number(id []byte) int32 {
	number, known := n.numbers[string(id)]
	if !known {
		number = int32(len(n.ids))
		n.ids = append(n.ids, string(id))
		n.numbers[n.ids[number]] = number
	}
	return number
}

// placesIn returns, by number, where each id stands in a list that has them all.
func (n *numbering) placesIn(list []string) []int32 {
	places := make([]int32, len(n.ids))
	for place, id := range list {
		number, known := n.numbers[id]
		if known {
			places[number] = int32(place)
		}
	}
	return places
}
