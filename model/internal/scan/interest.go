package scan

import (
	"slices"

	"fancl/internal/support/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/kernel"
)

// Search is for the items in which a vector shows most interest.
type Search struct {
	Vector []float32
	Top    *best.Collector[best.Entry]

	probe kernel.Probe
	reach float32 // an item's interest is at most this times its norm
}

func (s *Search) floor() float32 { return s.Top.Floor().Score() }

// CollectInterests offers each search the items of a subset that can reach its floor, unless skip rejects
// them. It reads each tile once for all. It is for proposals, and unlike Top may miss an item that
// only just reaches a floor. It changes the slice.
func (c *Catalog) CollectInterests(searches []Search, among *Subset, skip func(int32) bool) {
	for i := range searches {
		s := &searches[i]
		s.probe = c.sketch.Probe(s.Vector).Likely()
		s.reach = factor.Norm(s.Vector) * 1.0001 // with room for rounding
	}
	order, sketched := c.normOrder(among)
	var screened [tileSize]int32
	var interests [tileSize]float32
	for from := 0; from < len(order) && len(searches) > 0; from += tileSize {
		longest := c.norms[order[from]]
		searches = slices.DeleteFunc(searches, func(s Search) bool { return s.reach*longest < s.floor() })
		for i := range searches {
			s := &searches[i]
			items := tileAt(order, from)
			if sketched {
				items = c.screen(screened[:0], &s.probe, from, s.floor(), among)
			}
			c.Interest.Interests(interests[:], s.Vector, items)
			for e, item := range items {
				if interests[e] >= s.floor() && !skip(item) {
					s.Top.Add(best.NewEntry(item, interests[e]))
				}
			}
		}
	}
}
