package synthetic

import (
	"math"
	"math/rand/v2"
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
	mean, most := float64(shape.Ratings)/float64(shape.Users), int32(shape.Items/2)
	least := max(1, leastActivity*mean)
	counts, missing := make([]int32, shape.Users), shape.Ratings
	for user, place := range random.Perm(shape.Users) {
		quantile := (float64(place) + 0.5) / float64(shape.Users)
		count := least + (mean-least)*(activityTail-1)*(math.Pow(quantile, -1/activityTail)-1)
		counts[user] = int32(min(count, float64(most)))
		missing -= int(counts[user])
	}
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

// sampler is Walker's alias table, which draws in constant time.
type sampler []struct {
	keep  float32
	alias int32
}

// newSampler takes weights of mean 1.
func newSampler(weights []float64) sampler {
	table, left := make(sampler, len(weights)), append([]float64(nil), weights...)
	var small, large []int32
	sort := func(item int32) {
		if left[item] < 1 {
			small = append(small, item)
		} else {
			large = append(large, item)
		}
	}
	for item := range table {
		table[item].alias = int32(item)
		sort(int32(item))
	}
	for len(small) > 0 && len(large) > 0 {
		light, heavy := small[len(small)-1], large[len(large)-1]
		small, large = small[:len(small)-1], large[:len(large)-1]
		table[light].keep, table[light].alias = float32(left[light]), heavy
		left[heavy] -= 1 - left[light]
		sort(heavy)
	}
	return table
}

func (s sampler) draw(random *rand.Rand) int32 {
	bits := random.Uint64()
	item := (bits >> 32) * uint64(len(s)) >> 32
	if float32(uint32(bits)>>8) < s[item].keep*(1<<24) {
		return int32(item)
	}
	return s[item].alias
}
