package rank

import (
	"math"

	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/kernel"
	"fancl/model/internal/scan"
)

// Pull returns how far a value asks for more of the same. It is 1 for a liked
// rating, and 0 from two thirds of the way down to the lowest.
func Pull(scale *corpus.Scale, value float32) float32 {
	short := float32(scale.Like) - value
	switch {
	case scale.Implicit && value <= 0:
		return 0
	case scale.Implicit || scale.Like <= scale.Low && short <= 0:
		return 1
	case scale.Like <= scale.Low:
		return 0
	}
	// No branch asks whether it is liked, as that would often be mispredicted.
	return maxPositive(1-1.5*maxPositive(short, 0)/float32(scale.Like-scale.Low), 0)
}

// factors are the rating model and the interest model, as the sources use them.
// Their methods take only items that the catalog has.
type factors struct {
	catalog *scan.Catalog
}

func (f factors) pull(value float32) float32 { return Pull(f.catalog.Scale, value) }

// solveInterest returns the vector that aims at each item's pull, or nil if nothing pulls.
func (f factors) solveInterest(s *factor.Scratch, items []int32, values []float32) []float32 {
	standard := f.catalog.StandardValues(s, values)
	if !f.catalog.Scale.Implicit {
		loss := f.catalog.Interest.Loss()
		for i, value := range values {
			standard[i] = loss.ValueAimingAt(f.pull(value))
		}
	}
	return unlessZero(f.catalog.Interest.SolveUser(s, items, standard))
}

// blend returns the interest vector of a weighted mix of items, or nil for none. It changes the weights.
// The vectors are whitened, so this is near what a solve would give, at a small part of its cost.
// Each is taken at length 1, so that a hit does not drown a rare item.
func (f factors) blend(items []int32, weights []float32) []float32 {
	if len(items) == 0 {
		return nil
	}
	const leastLength = 1e-4
	interest := f.catalog.Interest
	for i, item := range items {
		weights[i] /= f.catalog.Length(item)/interest.Gain(item) + leastLength
	}
	x := kernel.Aligned(interest.Basis().Stride())
	kernel.Gather(x, interest.Basis().Data, items, weights)
	return unlessZero(x)
}

func unlessZero(x []float32) []float32 {
	if factor.Norm(x) > 0 {
		return x
	}
	return nil
}

func (f factors) interests(out, interest []float32, items []int32) {
	f.catalog.Interest.Interests(out, interest, items)
}

// margins sets out to how far each predicted rating lies above liking, in units of the model's error.
func (f factors) margins(out, rating []float32, items []int32) {
	c := f.catalog
	kernel.Dots(out, rating, c.Rating.Basis().Data, items)
	cut, perNoise := float32(c.Scale.Cut), float32(1/math.Max(c.Noise, 1e-3))
	for i, item := range items {
		out[i] = (out[i] + c.Rating.Bias(item) - cut) * perNoise
	}
}

// length returns the length of an item's interest vector. Unlike Catalog.Length, it needs no index.
func (f factors) length(item int32) float32 {
	return factor.Norm(f.catalog.Interest.Basis().Row(int(item))) * f.catalog.Interest.Gain(item)
}
