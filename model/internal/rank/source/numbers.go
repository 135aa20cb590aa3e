package source

import (
	"math"
	"time"

	"fancl/internal/support/best"
	"fancl/model/internal/timeline"
)

// Stored networks were learned on features that these functions made, so their results must not change.

// Tiny keeps a divisor from being zero.
const Tiny = 1e-20

// Log is the logarithm to base 2, drawn straight between powers of two. That is
// all that a feature needs, and costs a tenth of the exact one.
func Log(x float32) float32 {
	const mantissa, exponentBias = 1 << 23, 127
	return float32(int32(math.Float32bits(x))-exponentBias*mantissa) / mantissa
}

// LogShare describes a score by its share of the user's best ones. Shares well below a twentieth count as none.
func LogShare(score, perUnit float32) float32 {
	const floor = 0.05
	return Log(score*perUnit + floor)
}

// Positive is max(x, 0).
func Positive(x float32) float32 { return Larger(x, 0) }

// Larger is max(a, b) for a b that is not negative. It has no branch to mispredict.
func Larger(a, b float32) float32 {
	return math.Float32frombits(uint32(max(int32(math.Float32bits(a)), int32(math.Float32bits(b)))))
}

// Fill gives a feature the same value for every item.
func Fill(feature []float32, value float32) {
	for i := range feature {
		feature[i] = value
	}
}

// Idle describes the time from then until now. Pauses well below ten minutes count as none.
func Idle(now, then int64) float32 {
	const floor, ceiling = float64(10 * time.Minute), 1e5
	return Log(float32(1 + min(max(float64(now)-float64(then), 0)/floor, ceiling)))
}

// UnitItems is how many of a list's best scores make its unit.
const UnitItems = 10

// Unit returns the typical score at the top of a sorted list. Scores that are divided by it compare between users.
func Unit(top []best.Entry) (unit float32) {
	for _, entry := range top[:min(len(top), UnitItems)] {
		unit += entry.Score() / UnitItems
	}
	return unit
}

// Decay returns weights for up to n of the latest events of a history, the last first. They
// halve every halfLife events and add up to 1. Events of one instant share theirs equally.
func Decay(history []timeline.Event, halfLife float64, n int) []float32 {
	weights := make([]float32, min(n, len(history)))
	step := float32(math.Exp2(-1 / halfLife))
	weight, total := float32(1), float32(0)
	last := len(history) - 1
	for first := 0; first < len(weights); {
		end, sum := first, float32(0)
		for end < len(weights) && history[last-end].Time == history[last-first].Time {
			sum += weight
			weight *= step
			end++
		}
		Fill(weights[first:end], sum/float32(end-first))
		total += sum
		first = end
	}
	for back := range weights {
		weights[back] /= total
	}
	return weights
}
