package neighbors

import (
	"math"
	"slices"
)

const (
	// Two events of a user make a pair if they are at most so many events apart.
	togetherWindow = 40
	followsWindow  = 8

	followsDecay   = 0.8  // for each event in between
	followsPrior   = 20   // pairs that go nowhere, so that a few pairs give low scores
	backwardWeight = 0.5  // of an item that came just before, beside one that came just after
	oldestWeight   = 0.25 // of a pair that follows, beside the latest

	// A pair that goes together is divided by these powers of the counts of its user and its two items.
	userDamping   = 0.7
	rowDamping    = 0.5
	columnDamping = 0.3
)

// formula is how one table weighs pairs.
type formula struct {
	reach int // how far apart the events of a pair may be
	// add sums the pairs of an accumulator's windows, and returns this worker's part of the row's norm.
	add         func(a *accumulator) (norm weight)
	rowScale    func(item int32, norm weight) float32
	columnScale []float32
	earlier     Table // which has the rows that are reused
}

// together damps hits and busy users. Its norm is the number of occurrences in the sample.
func (x *Index) together() formula {
	weights := x.trusts()
	bySize := make([]weight, len(weights))
	for size, trust := range weights {
		bySize[size] = toWeight(trust * trust * math.Pow(float64(min(max(size, 1), 2*togetherWindow)), -userDamping))
	}
	f := formula{reach: togetherWindow, earlier: x.reuse.tables.Together, columnScale: make([]float32, len(x.counts))}
	for item, count := range x.counts {
		f.columnScale[item] = float32(math.Pow(float64(max(count, 1)), -columnDamping))
	}
	f.add = func(a *accumulator) weight {
		for _, w := range a.windows {
			a.addAll(x.within(w), bySize[w.size])
		}
		return weight(len(a.windows))
	}
	f.rowScale = func(item int32, sampled weight) float32 {
		return float32(math.Pow(float64(x.counts[item]), 1-rowDamping) / float64(sampled) / one)
	}
	return f
}

// follows also counts what came just before, as the order within a visit is often chance.
// Older pairs count less. Its norm is the weight of all pairs.
func (x *Index) follows() formula {
	trusts := x.trusts()
	var recency [recencySteps]float64
	for step := range recency {
		recency[step] = math.Pow(oldestWeight, float64(recencySteps-1-step)/recencySteps)
	}
	f := formula{reach: followsWindow, earlier: x.reuse.tables.Follows}
	f.columnScale = slices.Repeat([]float32{1}, len(x.counts))
	f.add = func(a *accumulator) (total weight) {
		for _, w := range a.windows {
			factor := toWeight(trusts[w.size] * recency[w.step])
			total += a.addEach(x.within(w), followsWeights[followsWindow-w.before:], factor)
		}
		return total
	}
	f.rowScale = func(_ int32, total weight) float32 { return 1 / (float32(total) + followsPrior*one) }
	return f
}

// followsWeights are those of the events around one, which is in the middle.
var followsWeights = func() (weights [2*followsWindow + 1]weight) {
	for apart := 1; apart <= followsWindow; apart++ {
		decayed := math.Pow(followsDecay, float64(apart-1))
		weights[followsWindow+apart] = toWeight(decayed)
		weights[followsWindow-apart] = toWeight(decayed * backwardWeight)
	}
	return weights
}()

// trusts returns how far a user counts, by the length of their history.
// A crawler has far more events than nearly all people.
func (x *Index) trusts() []float64 {
	users := 0
	for _, count := range x.sizes[1:] {
		users += count
	}
	busy := 0 // the length that 19 in 20 do not exceed
	for shorter := 0; shorter < (users+1)*19/20; shorter += x.sizes[busy] {
		busy++
	}
	trusts := make([]float64, len(x.sizes))
	for size := range trusts {
		trusts[size] = min(1, float64(max(busy, 2*togetherWindow))/float64(max(size, 1)))
	}
	return trusts
}
