package synthetic

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	activityTail     = 2.2  // exponent of the tail of users' rating counts
	leastActivity    = 0.14 // the quietest user's count, as a share of the mean
	popularityDecay  = 2.2  // Zipf-Mandelbrot exponent
	popularityOffset = 0.05 // Zipf-Mandelbrot offset, as a share of the catalogue
)

// activities returns each user's count of ratings: Lomax quantiles in random
// order, capped at half the catalogue, that sum to shape.Ratings exactly.
func activities(shape Shape, random *rand.Rand) []int32 {
	mean := float64(shape.Ratings) / float64(shape.Users)
	least := max(1, leastActivity*mean)
	most := int32(shape.Items / 2)

	counts := make([]int32, shape.Users)
	missing := shape.Ratings
	for user, place := range random.Perm(shape.Users) {
		quantile := (float64(place) + 0.5) / float64(shape.Users)
		count := least + (mean-least)*(activityTail-1)*(math.Pow(quantile, -1/activityTail)-1)
		counts[user] = int32(min(count, float64(most)))
		missing -= int(counts[user])
	}
	// Hand out, one at a time, the ratings that rounding and the cap have left over.
	for user := 0; missing > 0; user = (user + 1) % shape.Users {
		if counts[user] < most {
			counts[user]++
			missing--
		}
	}
	return counts
}

// popularities returns Zipf-Mandelbrot weights of mean 1, in random order so
// that an item's number says nothing about it.
func popularities(items int, random *rand.Rand) []float64 {
	weights := make([]float64, items)
	var sum float64
	for item, place := range random.Perm(items) {
		weights[item] = math.Pow(float64(place)/float64(items)+popularityOffset, -popularityDecay)
		sum += weights[item]
	}
	for item := range weights {
		weights[item] *= float64(items) / sum
	}
	return weights
}

// sampler is Walker's alias table, which draws a weighted item in constant time:
// pick a bucket uniformly, then its own item or its alias.
type sampler []bucket

type bucket struct {
	keep  float32 // the chance of the bucket's own item
	alias int32
}

// newSampler takes weights of mean 1. Each bucket holds a weight of 1: that of
// a light item, filled up from a heavy one.
func newSampler(weights []float64) sampler {
	table := make(sampler, len(weights))
	remaining := slices.Clone(weights)
	var lights, heavies []int32
	classify := func(item int32) {
		if remaining[item] < 1 {
			lights = append(lights, item)
		} else {
			heavies = append(heavies, item)
		}
	}
	for item := range table {
		table[item].alias = int32(item)
		classify(int32(item))
	}
	for len(lights) > 0 && len(heavies) > 0 {
		light, heavy := lights[len(lights)-1], heavies[len(heavies)-1]
		lights, heavies = lights[:len(lights)-1], heavies[:len(heavies)-1]
		table[light] = bucket{keep: float32(remaining[light]), alias: heavy}
		remaining[heavy] -= 1 - remaining[light]
		classify(heavy)
	}
	return table
}

// draw takes both of its choices from one random number.
func (s sampler) draw(random *rand.Rand) int32 {
	const coinBits = 24 // as many as a float32 holds exactly
	bits := random.Uint64()
	item := (bits >> 32) * uint64(len(s)) >> 32
	coin := float32(uint32(bits) >> (32 - coinBits))
	if coin < s[item].keep*(1<<coinBits) {
		return int32(item)
	}
	return s[item].alias
}
