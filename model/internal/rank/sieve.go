package rank

import (
	"math/bits"
	"slices"

	"fancl/model/internal/neighbors"
)

// sieveSlots is few enough for the first cache, and enough for a pool to leave nearly all empty.
const sieveSlots = 1 << 14

// sieve lets some items through, and the few others that share a slot with one.
type sieve struct {
	open   [sieveSlots]uint8
	passed []neighbors.Neighbor
}

func (s *sieve) set(items []int32, open uint8) {
	for _, item := range items {
		s.open[uint32(item)%sieveSlots] = open
	}
}

// sift returns the neighbours that pass, which last until the next call. A nil sieve passes all.
func (s *sieve) sift(row []neighbors.Neighbor) []neighbors.Neighbor {
	if s == nil {
		return row
	}
	if len(s.passed) < len(row) {
		s.passed = make([]neighbors.Neighbor, len(row))
	}
	// The items that pass are first marked in a word, so that no branch depends on each.
	passed := s.passed[:0]
	for part := range slices.Chunk(row, 64) {
		var marks uint64
		for i := len(part) - 1; i >= 0; i-- {
			marks = 2*marks + uint64(s.open[uint32(part[i].Item)%sieveSlots])
		}
		for ; marks != 0; marks &= marks - 1 {
			passed = append(passed, part[bits.TrailingZeros64(marks)])
		}
	}
	return passed
}
