package worker

import (
	"hash/crc32"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/internal/support/numbering"
)

// shareItems returns the ids that any worker has, in the same order on all.
// Each worker first merges a share of them, so none receives every other's whole list.
func shareItems(g *collective.Group, own []string) []string {
	shares := make([][]string, g.Workers())
	for _, id := range own {
		w := int(crc32.ChecksumIEEE([]byte(id)) % uint32(len(shares)))
		shares[w] = append(shares[w], id)
	}
	share := slices.Concat(collective.AllToAll(g, shares)...)
	slices.Sort(share)
	return slices.Concat(collective.AllGather(g, slices.Compact(share))...)
}

// placesIn returns, by number, where each of this worker's ids stands in a list that has them all.
func placesIn(list []string, own *numbering.List) []int32 {
	places := make([]int32, len(own.IDs))
	for place, id := range list {
		number, known := own.Numbers[id]
		if known {
			places[number] = int32(place)
		}
	}
	return places
}
