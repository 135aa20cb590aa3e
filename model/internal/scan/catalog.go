// Package scan finds the best items for a user's vectors, and the items most
// like an item. Its results are exact, though it skips most of the catalog.
package scan

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/kernel"
)

// Catalog is the items that can be ranked. Set the exported fields, then call
// Index; after that it is immutable, and safe for concurrent use.
type Catalog struct {
	IDs        []string
	Scale      *corpus.Scale
	Rating     *factor.ItemFactors // nil with implicit feedback
	Interest   *factor.ItemFactors // nil if only ratings were fitted
	Noise      float64             // the held-out RMSE, in the standard unit
	Popularity []float32           // the share of the users who rated each item

	byPopularity []int32 // descending

	// These describe the interest vectors times their gains, or else the rating vectors.
	norms  []float32
	byNorm []int32        // descending
	sketch *kernel.Sketch // its rows are in byNorm's order
}

// Taste is a user's vectors, padded as rows of the factors are. Either may be nil.
type Taste struct {
	Rating   []float32 // without it, the score is the interest alone
	Interest []float32 // without it, popularity stands in for interest
}

// Index builds what a scan needs.
func (c *Catalog) Index() { c.IndexWith(dense.NewTeam(1, nil)) }

// IndexWith is Index on a team's goroutines.
func (c *Catalog) IndexWith(team *dense.Team) {
	sorts := []func(){func() { c.byPopularity = descending(c.Popularity) }, c.sortByNorm}
	team.Each(len(sorts), func(_, i int) { sorts[i]() })
	factors := c.indexed()
	if factors == nil {
		return
	}
	basis := factors.Basis()
	c.sketch = kernel.NewSketch(len(c.IDs), basis.Cols)
	const taskItems = 16 * tileSize
	team.Each((len(c.IDs)+taskItems-1)/taskItems, func(_, task int) {
		first := task * taskItems
		for i, item := range c.byNorm[first:min(first+taskItems, len(c.IDs))] {
			c.sketch.Set(first+i, factors.Gain(item), basis.Row(int(item)))
		}
	})
}

func (c *Catalog) sortByNorm() {
	factors := c.indexed()
	if factors == nil {
		return
	}
	c.norms = make([]float32, len(c.IDs))
	for item := range c.norms {
		c.norms[item] = factor.Norm(factors.Basis().Row(item)) * factors.Gain(int32(item))
	}
	c.byNorm = descending(c.norms)
}

// indexed returns the factors that the norms and the sketch describe.
func (c *Catalog) indexed() *factor.ItemFactors { return cmp.Or(c.Interest, c.Rating) }

// descending returns the indexes of values, which are not negative, from the largest value down.
func descending(values []float32) []int32 {
	// Such floats sort as their bits do, and sorting plain integers is several times faster.
	keys := make([]uint64, len(values))
	for i, value := range values {
		keys[i] = uint64(^math.Float32bits(value))<<32 | uint64(i)
	}
	slices.Sort(keys)
	order := make([]int32, len(values))
	for i, key := range keys {
		order[i] = int32(key)
	}
	return order
}

// Length returns the length of an item's interest vector times its gain.
func (c *Catalog) Length(item int32) float32 { return c.norms[item] }

// StandardValues returns ratings in the standard unit, in s.Products.
func (c *Catalog) StandardValues(s *factor.Scratch, values []float32) []float32 {
	const farthest = 1000 // a visitor's ratings may lie far outside the scale that the model knows
	standard := s.Products.Take(len(values))
	for e, value := range values {
		standard[e] = min(max(c.Scale.Standard(value), -farthest), farthest)
	}
	return standard
}

// SolveRating returns the rating vector of a user with the given standard values, or nil with implicit feedback.
func (c *Catalog) SolveRating(s *factor.Scratch, items []int32, standard []float32) []float32 {
	if c.Rating == nil {
		return nil
	}
	return c.Rating.SolveUser(s, items, standard)
}

// Appeal returns √P(like), at most 1, where P(like) is the normal probability
// that a rating with the given prediction is liked.
func (c *Catalog) Appeal(standardRating float32) float32 {
	probability := math.Erfc((c.Scale.Cut-float64(standardRating))/(c.Noise*math.Sqrt2)) / 2
	return float32(math.Sqrt(probability))
}

// Interests sets out[e] to the taste's interest in items[e].
func (c *Catalog) Interests(out []float32, t Taste, items []int32) {
	if t.Interest != nil {
		c.Interest.Interests(out, t.Interest, items)
		return
	}
	for e, item := range items {
		out[e] = c.Popularity[item]
	}
}

// Score returns an item as Top would list it.
func (c *Catalog) Score(t Taste, item int32) Scored {
	var interest [1]float32
	c.Interests(interest[:], t, []int32{item})
	return c.score(t, item, interest[0])
}

// score is max(interest, 0) × appeal.
func (c *Catalog) score(t Taste, item int32, interest float32) Scored {
	s := Scored{Item: item, Score: max(interest, 0)}
	if t.Rating != nil {
		standard := c.Rating.Predict(t.Rating, item)
		s.Rating = c.Scale.Rating(standard)
		s.Score *= c.Appeal(standard)
	}
	return s
}

// A scan takes the items a tile at a time.
const tileSize = kernel.TileRows

// tileAt returns the tile of order that starts at from.
func tileAt(order []int32, from int) []int32 { return order[from:min(from+tileSize, len(order))] }

// screen appends to kept those items of a tile of byNorm whose product with the
// probe may reach floor, as far as the sketch can tell, and that a subset has.
func (c *Catalog) screen(kept []int32, probe *kernel.Probe, from int, floor float32, among *Subset) []int32 {
	tile := tileAt(c.byNorm, from)
	passed := probe.Screen(from/tileSize, c.norms[tile[0]], floor)
	for bits.TrailingZeros64(passed) < len(tile) {
		item := tile[bits.TrailingZeros64(passed)]
		if !among.Lacks(item) {
			kept = append(kept, item)
		}
		passed &= passed - 1 // clears the lowest bit
	}
	return kept
}
