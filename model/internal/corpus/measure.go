package corpus

import (
	"math"
	"slices"

	"fancl/internal/cluster/collective"
)

// valueRange is the lowest and the highest of some ratings.
type valueRange struct {
	Low, High float32
}

func (r valueRange) union(other valueRange) valueRange {
	return valueRange{Low: min(r.Low, other.Low), High: max(r.High, other.High)}
}

// measureScale finds a scale's range from all the ratings, and the rest from the training ratings alone.
func (b *builder) measureScale(o Options) Scale {
	all := b.shards[0].values
	for _, s := range b.shards {
		all = all.union(s.values)
	}
	for _, other := range collective.AllGather(b.group, all) {
		all = all.union(other)
	}
	s := Scale{Implicit: o.Implicit, Low: float64(all.Low), High: float64(all.High)}
	if o.Implicit {
		s.Spread = math.Exp(b.meanLog(s))
		s.FullWeight = float32(s.Spread / 5)
		return s
	}
	s.Mean = s.Low + b.mean(s.High-s.Low, func(terms []float64) {
		for e := range terms {
			terms[e] -= s.Low
		}
	})
	s.Spread = math.Sqrt(b.mean((s.High-s.Low)*(s.High-s.Low), func(terms []float64) {
		for e, rating := range terms {
			terms[e] = (rating - s.Mean) * (rating - s.Mean)
		}
	}))
	if s.Spread <= 1e-9*math.Abs(s.Mean) { // all ratings are equal
		s.Spread = 1
	}
	b.findLike(&s, o.Like)
	return s
}

func (b *builder) meanLog(s Scale) float64 {
	return b.mean(max(math.Abs(math.Log(s.Low)), math.Abs(math.Log(s.High))), func(terms []float64) {
		for e, weight := range terms {
			terms[e] = 0
			if weight != 1 { // most weights are 1, and Log is slow
				terms[e] = math.Log(weight)
			}
		}
	})
}

// mean returns the mean of the terms into which convert turns the training ratings. None may
// exceed limit in size. They are added as integers, so that their order cannot change the result.
func (b *builder) mean(limit float64, convert func(terms []float64)) float64 {
	const sumBits = 62
	_, sumExponent := math.Frexp(limit * float64(b.trainSize))
	stepsPerUnit := math.Ldexp(1, sumBits-sumExponent)
	sums := overTraining(b, func(batches ratingBatches) (sum int64) {
		for terms, times := range batches {
			convert(terms)
			for _, term := range terms {
				sum += int64(times) * int64(term*stepsPerUnit)
			}
		}
		return sum
	})
	var total int64
	for _, sum := range sums {
		total += sum
	}
	return float64(collective.Total(b.group, total)) / stepsPerUnit / float64(b.trainSize)
}

// findLike sets Like and Cut. A nil like stands for the lowest rating above the mean.
func (b *builder) findLike(s *Scale, like *float64) {
	threshold := float32(s.Mean + 1e-4*s.Spread)
	if like != nil {
		threshold = float32(*like)
	}
	below, above := b.ratingsAround(float64(threshold))
	switch {
	case math.IsInf(below, 0): // every rating is liked
		below = above - s.Spread
	case math.IsInf(above, 0) && like == nil: // all ratings are equal, so they count as liked
		above = below
		below -= s.Spread
	case math.IsInf(above, 0): // no rating is liked
		above = *like
	}
	s.Like = above
	s.Cut = ((below+above)/2 - s.Mean) / s.Spread
}

// gap is the highest rating under some threshold, and the lowest of the rest. One that does not exist is infinite.
type gap struct {
	Below, Above float64
}

func (b *builder) ratingsAround(threshold float64) (below, above float64) {
	widest := gap{Below: math.Inf(-1), Above: math.Inf(1)}
	gaps := overTraining(b, func(batches ratingBatches) gap {
		g := widest
		for ratings := range batches {
			for _, rating := range ratings {
				g.narrow(rating, threshold)
			}
		}
		return g
	})
	below, above = widest.Below, widest.Above
	for _, g := range slices.Concat(collective.AllGather(b.group, gaps)...) {
		below = max(below, g.Below)
		above = min(above, g.Above)
	}
	return below, above
}

func (g *gap) narrow(rating, threshold float64) {
	// This is Below < rating < Above as a single branch, which is rarely taken and so well predicted.
	if (rating-g.Below)*(g.Above-rating) > 0 {
		if rating < threshold {
			g.Below = rating
		} else {
			g.Above = rating
		}
	}
}
