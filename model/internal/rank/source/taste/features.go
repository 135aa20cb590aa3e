package taste

import (
	"fancl/model/internal/kernel"
	"fancl/model/internal/rank/source"
)

func (u *reading) Describe(r *source.Request, items []int32, features [][]float32) {
	b := bufferPool.Get().(*buffers)
	defer bufferPool.Put(b)
	rating := r.User.Rating
	if rating == nil && u.HasRatings() {
		standard := u.readRow(b, r.User)
		rating = u.Catalog.SolveRating(&b.scratch, b.items, standard)
	}

	// The kernels check no bounds, so a known item stands in for each new one, and its result is then dropped.
	b.items = b.items[:0]
	for i, item := range items {
		b.items = append(b.items, min(item, int32(len(u.Counts)-1)))
		features[featureLength][i] = u.lengths[min(int(item), len(u.Counts))]
	}
	u.describeInterests(b, items, features)
	if rating != nil {
		u.describeRatings(rating, items, b.items, features)
	}
	const leastStrength = 1e-3
	source.Fill(features[featureStrength], source.Log(u.units[featureInterest]+leastStrength))
}

// describeInterests needs the items' stand-ins in b.items.
func (u *reading) describeInterests(b *buffers, items []int32, features [][]float32) {
	// A few items are taken at a time, so that their vectors stay in the first cache for all of the user's.
	const floatsAtOnce = 4096
	interest := u.Catalog.Interest
	itemsAtOnce := max(1, floatsAtOnce/interest.Basis().Stride())
	for from := 0; from < len(items); from += itemsAtOnce {
		some := b.items[from:min(from+itemsAtOnce, len(items))]
		for vector, x := range u.vectors {
			if x != nil {
				interest.Interests(features[vector][from:], x, some)
			}
		}
	}
	if u.steady != nil {
		// The cap keeps a low rating from bringing in items like it.
		const mostRise = 1.5
		steady := b.scratch.Products.Take(len(items))
		interest.Interests(steady, u.steady, b.items)
		for i := range items {
			features[featureInterest][i] = min(steady[i], mostRise*features[featureInterest][i])
		}
	}
	for vector, unit := range u.units {
		feature, perUnit := features[vector], 1/(unit+source.Tiny)
		for i, item := range items {
			if !u.Knows(item) {
				feature[i] = 0
			}
			feature[i] = source.LogShare(source.Positive(feature[i]), perUnit)
		}
	}
}

// describeRatings measures each predicted rating against a liked one, in units of the model's error.
func (u *reading) describeRatings(rating []float32, items, standIns []int32, features [][]float32) {
	const leastNoise, sureMargin = 1e-3, 1.5
	c := u.Catalog
	margins := features[featureMargin]
	kernel.Dots(margins, rating, c.Rating.Basis().Data, standIns)
	cut, perNoise := float32(c.Scale.Cut), float32(1/max(c.Noise, leastNoise))
	for i, item := range items {
		margins[i] = (margins[i] + c.Rating.Bias(standIns[i]) - cut) * perNoise
		if !u.Knows(item) {
			margins[i] = 0
		}
		shortfall := source.Positive(sureMargin - margins[i])
		features[featureAppeal][i] = -shortfall * shortfall / 2
	}
}
