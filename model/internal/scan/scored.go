package scan

import (
	"cmp"
	"math"

	"fancl/internal/support/best"
)

// Scored is an item in a list.
type Scored struct {
	Item   int32
	Score  float32
	Rating float32 // predicted; zero with implicit feedback and in lists of similar items
}

// NewList returns a collector of the best n items: by score, then predicted rating, then id.
func (c *Catalog) NewList(n int) *best.Collector[Scored] {
	return best.NewCollector(n, Scored{Score: float32(math.Inf(-1))}, func(a, b Scored) int {
		switch {
		case a.Score != b.Score:
			return cmp.Compare(b.Score, a.Score)
		case a.Rating != b.Rating:
			return cmp.Compare(b.Rating, a.Rating)
		}
		return cmp.Compare(c.IDs[a.Item], c.IDs[b.Item])
	})
}
