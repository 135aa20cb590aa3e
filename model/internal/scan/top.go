package scan

import (
	"math"

	"fancl/internal/support/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/kernel"
)

// Query asks for a list.
type Query struct {
	N          int
	Skip       func(item int32) bool // if not nil, the items to leave out
	Among      *Subset               // if not nil, other items are left out too
	Candidates []int32               // if not nil, the only items to rank; all must be in the catalog
	MinRating  *float64              // if not nil, the lowest predicted rating to list
	ByRating   bool                  // score by predicted rating alone; the taste must have that vector
	Likely     bool                  // the list may miss an item that only just belongs, as in CollectInterests
	Done       <-chan struct{}       // if it is closed, the scan ends with no list
}

func (q *Query) skips(item int32) bool { return q.Among.Lacks(item) || q.Skip != nil && q.Skip(item) }

// abandoned reports whether Done is closed.
func (q *Query) abandoned() bool {
	select {
	case <-q.Done:
		return true
	default:
		return false
	}
}

// Top returns the best items for any taste. With Taste.Interest alone, it is a
// maximum inner product search over the interest model.
//
// It is exact, and rests on three bounds. Interest bounds the score, so most
// items need no rating. The sketch bounds interest, so most need no product. The
// two vectors' norms bound it too, so the scan can stop early.
func (c *Catalog) Top(t Taste, q Query) []Scored {
	// An item's interest is at most reach × bounds[item], which falls along order.
	order, bounds := c.popularOrder(q.Among), c.Popularity
	reach := float32(1)
	var probe kernel.Probe
	var sketched bool
	if t.Interest != nil {
		order, sketched = c.normOrder(q.Among)
		bounds = c.norms
		reach = factor.Norm(t.Interest) * 1.0001 // with room for rounding
		probe = c.sketch.Probe(t.Interest)
	}
	if q.Likely {
		probe = probe.Likely()
	}
	if q.Candidates != nil {
		order = q.Candidates
	}

	s := listScan{
		catalog: c,
		taste:   t,
		query:   q,
		best:    c.NewList(q.N),
		floor:   float32(math.Inf(-1)),
	}
	var screened [tileSize]int32
	for from := 0; from < len(order) && q.N > 0; from += tileSize {
		if q.abandoned() {
			return nil
		}
		items := tileAt(order, from)
		if q.Candidates == nil && s.floor > 0 {
			if reach*bounds[items[0]] < s.floor {
				break
			}
			if sketched {
				items = c.screen(screened[:0], &probe, from, s.floor, q.Among)
			}
		}
		s.offerTile(items)
	}
	list := s.best.Sorted()
	if q.ByRating {
		for i := range list {
			list[i].Score = list[i].Rating
		}
	}
	return list
}

// listScan is the state of one call of Top.
type listScan struct {
	catalog   *Catalog
	taste     Taste
	query     Query
	best      *best.Collector[Scored]
	floor     float32 // the least interest with which an item can still enter the list
	interests [tileSize]float32
}

// offerTile scores those of the items that can enter the list.
func (s *listScan) offerTile(items []int32) {
	q := &s.query
	if !q.ByRating {
		s.catalog.Interests(s.interests[:], s.taste, items)
	}
	for e, item := range items {
		if s.interests[e] < s.floor || q.skips(item) {
			continue
		}
		scored := s.catalog.score(s.taste, item, s.interests[e])
		if q.MinRating != nil && scored.Rating < float32(*q.MinRating) {
			continue
		}
		if q.ByRating {
			// Rating is clipped, so many items tie at the top of the scale.
			scored.Score = s.catalog.Rating.Predict(s.taste.Rating, item)
		}
		s.best.Add(scored)
		if !q.ByRating && s.best.Floor().Score > 0 {
			s.floor = s.best.Floor().Score
		}
	}
}

// Similar returns the q.N items most like item, without item itself. The score is
// the cosine of their vectors, shrunk where counts says that the other item has
// few ratings. Of the query it also heeds Skip, Among and Done.
func (c *Catalog) Similar(item int32, counts []int, q Query) []Scored {
	factors := c.indexed()
	x := factors.Basis().Row(int(item))
	probe := c.sketch.Probe(x)
	length := factor.Norm(x)

	list := c.NewList(q.N)
	floor := float32(math.Inf(-1)) // the least score that can still enter the list
	var products [tileSize]float32
	var screened [tileSize]int32
	order, sketched := c.normOrder(q.Among)
	for from := 0; from < len(order) && q.N > 0; from += tileSize {
		if q.abandoned() {
			return nil
		}
		others := tileAt(order, from)
		if sketched && floor > 0 {
			shortest := c.norms[others[len(others)-1]]
			others = c.screen(screened[:0], &probe, from, floor*length*shortest, q.Among)
		}
		kernel.Dots(products[:], x, factors.Basis().Data, others)
		for e, other := range others {
			score := c.shrunkCosine(item, other, products[e], counts[other])
			if score < floor || other == item || q.skips(other) {
				continue
			}
			list.Add(Scored{Item: other, Score: score})
			floor = list.Floor().Score
		}
	}
	return list.Sorted()
}

// Similarity returns the score that Similar gives to other, which has count ratings.
func (c *Catalog) Similarity(item, other int32, count int) float32 {
	basis := c.indexed().Basis()
	return c.shrunkCosine(item, other, kernel.Dot(basis.Row(int(item)), basis.Row(int(other))), count)
}

func (c *Catalog) shrunkCosine(item, other int32, product float32, count int) float32 {
	const priorRatings = 2
	factors := c.indexed()
	cosine := product * factors.Gain(item) * factors.Gain(other) / (c.norms[item]*c.norms[other] + 1e-30)
	return cosine * float32(count) / (float32(count) + priorRatings)
}
