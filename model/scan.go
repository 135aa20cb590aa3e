package model

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"fancl/model/internal/kernel"
)

// Scored is an item in a list.
type Scored struct {
	Item   int32
	Score  float32
	Rating float32 // predicted; zero with implicit feedback and in Similar
}

// Query asks for a list.
type Query struct {
	N            int
	IncludeRated bool                  // keep the items that the profile has rated
	Skip         func(item int32) bool // if not nil, other items to leave out
	Candidates   []int32               // if not nil, the only items to rank, each listed once
	MinRating    *float64
	ByRating     bool // score by predicted rating alone
}

// catalogue ranks items for a taste.
type catalogue struct {
	items            []string
	scale            *scale
	rating, interest *part   // either may be nil
	noise            float64 // the held-out RMSE, in the standard unit
	popularity       []float32

	norms                []float32      // of the items' interest vectors
	byNorm, byPopularity []int32        // both descending
	sketch               *kernel.Sketch // of the interest vectors, in byNorm's order
}

// taste is a user's vectors. Without one for interest, popularity stands in.
type taste struct{ rating, interest []float32 }

func descending(values []float32) []int32 {
	// Sorting plain integers is several times faster, and floats ≥ 0 sort as their bits.
	keys, order := make([]uint64, len(values)), make([]int32, len(values))
	for i, v := range values {
		keys[i] = uint64(^math.Float32bits(v))<<32 | uint64(i)
	}
	slices.Sort(keys)
	for i, key := range keys {
		order[i] = int32(key)
	}
	return order
}

func length(x []float32) float32 { return float32(math.Sqrt(float64(kernel.Dot(x, x)))) }

// index fills in what a scan needs.
func (c *catalogue) index() {
	c.byPopularity = descending(c.popularity)
	if pt := cmp.Or(c.interest, c.rating); pt != nil {
		c.norms = make([]float32, len(c.items))
		for i := range c.norms {
			c.norms[i] = length(pt.basis.Row(i)) * pt.gain(int32(i))
		}
		c.byNorm, c.sketch = descending(c.norms), kernel.NewSketch(len(c.items), pt.basis.Cols)
		for place, item := range c.byNorm {
			c.sketch.Set(place, pt.gain(item), pt.basis.Row(int(item)))
		}
	}
}

// product is one of kernel.Dots's results, to the bit.
func (pt *part) product(x []float32, item int32) float32 {
	var out [1]float32
	kernel.Dots(out[:], x, pt.basis.Data, []int32{item})
	return out[0]
}

func (c *catalogue) standardRating(t taste, item int32) float32 {
	return c.rating.product(t.rating, item) + c.rating.bias[item]
}

// appeal returns P(like)^½, which is at most 1.
func (c *catalogue) appeal(standardRating float32) float32 {
	return float32(math.Sqrt(math.Erfc((c.scale.cut-float64(standardRating))/(c.noise*math.Sqrt2)) / 2))
}

// interests sets out[e] to the taste's interest in items[e].
func (c *catalogue) interests(out []float32, t taste, items []int32) {
	if t.interest != nil {
		kernel.Dots(out, t.interest, c.interest.basis.Data, items)
		for e, item := range items {
			out[e] *= c.interest.gains[item]
		}
		return
	}
	for e, item := range items {
		out[e] = c.popularity[item]
	}
}

func (c *catalogue) scored(t taste, item int32, interest float32, byRating bool) Scored {
	s := Scored{Item: item, Score: max(interest, 0)}
	if t.rating != nil {
		standard := c.standardRating(t, item)
		if s.Rating = c.scale.rating(standard); byRating {
			s.Score = s.Rating
		} else {
			s.Score *= c.appeal(standard)
		}
	}
	return s
}

// screened returns those items of the tile at a place in byNorm whose product with the probe may reach floor.
func (c *catalogue) screened(buffer *[kernel.TileRows]int32, probe *kernel.Probe, from int, floor float32) []int32 {
	tile, kept := c.byNorm[from:min(from+kernel.TileRows, len(c.byNorm))], buffer[:0]
	passed := probe.Screen(from/kernel.TileRows, c.norms[tile[0]], floor)
	for ; bits.TrailingZeros64(passed) < len(tile); passed &= passed - 1 {
		kept = append(kept, tile[bits.TrailingZeros64(passed)])
	}
	return kept
}

// top is exact. Interest bounds the score, so most items need no rating. The
// sketch bounds interest, so most need no interest either; and so does the
// product of two norms, so the scan can stop early.
func (c *catalogue) top(t taste, q Query, rated func(item int32) bool) []Scored {
	order, bounds, reach := c.byPopularity, c.popularity, float32(1)
	var probe kernel.Probe
	if t.interest != nil {
		order, bounds, reach = c.byNorm, c.norms, length(t.interest)*1.0001 // with room for rounding
		probe = c.sketch.Probe(t.interest)
	}
	if q.Candidates != nil {
		order = q.Candidates
	}
	best := newLeaders(q.N, len(order), c.items)
	var interests [kernel.TileRows]float32
	var buffer [kernel.TileRows]int32
	floor := float32(math.Inf(-1)) // of the interest that can still enter the list
	for from := 0; from < len(order) && q.N > 0; from += kernel.TileRows {
		items := order[from:min(from+kernel.TileRows, len(order))]
		if q.Candidates == nil && floor > 0 {
			if reach*bounds[items[0]] < floor {
				break
			}
			if t.interest != nil {
				items = c.screened(&buffer, &probe, from, floor)
			}
		}
		if !q.ByRating {
			c.interests(interests[:], t, items)
		}
		for e, interest := range interests[:len(items)] {
			if interest < floor || !q.IncludeRated && rated(items[e]) || q.Skip != nil && q.Skip(items[e]) {
				continue
			}
			s := c.scored(t, items[e], interest, q.ByRating)
			if q.MinRating != nil && s.Rating < float32(*q.MinRating) {
				continue
			}
			if last, full := best.offer(s); full && last > 0 && !q.ByRating {
				floor = last
			}
		}
	}
	return best.list
}

// leaders keeps the best n items, by score, then predicted rating, then id.
type leaders struct {
	list []Scored
	n    int
	ids  []string
}

func newLeaders(n, among int, ids []string) leaders {
	return leaders{list: make([]Scored, 0, max(0, min(n, among))), n: n, ids: ids}
}

func (l *leaders) before(a, b Scored) bool {
	if a.Score != b.Score {
		return a.Score > b.Score
	}
	return a.Rating > b.Rating || a.Rating == b.Rating && l.ids[a.Item] < l.ids[b.Item]
}

// offer returns the last score in the list, and whether the list is full.
func (l *leaders) offer(s Scored) (last float32, full bool) {
	if len(l.list) < l.n {
		l.list = append(l.list, s)
	} else if !l.before(s, l.list[l.n-1]) {
		return l.list[l.n-1].Score, true
	}
	at := len(l.list) - 1
	for ; at > 0 && l.before(s, l.list[at-1]); at-- {
		l.list[at] = l.list[at-1]
	}
	l.list[at] = s
	return l.list[len(l.list)-1].Score, len(l.list) == l.n
}
