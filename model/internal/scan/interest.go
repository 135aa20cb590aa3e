package scan

import (
	"fancl/model/internal/best"
	"fancl/model/internal/factor"
)

// CollectInterests offers top the items in which the vector x shows interest, unless
// skip rejects them. Like Top, it passes over those that cannot reach the collector's floor.
func (c *Catalog) CollectInterests(top *best.Collector, x []float32, skip func(int32) bool) {
	reach := factor.Norm(x) * 1.0001 // with room for rounding
	probe := c.sketch.Probe(x)
	var screened [tileSize]int32
	var interests [tileSize]float32
	for from := 0; from < len(c.byNorm); from += tileSize {
		if reach*c.norms[c.byNorm[from]] < top.Floor() {
			return
		}
		items := c.screen(screened[:0], &probe, from, top.Floor())
		c.Interest.Interests(interests[:], x, items)
		for e, item := range items {
			if interests[e] >= top.Floor() && !skip(item) {
				top.Add(item, interests[e])
			}
		}
	}
}
