package corpus

import (
	"math"

	"fancl/internal/cluster/collective"
	"fancl/internal/training/rows"
	"fancl/model/dense"
)

// Limits are the lowest and the highest value that a model takes. A rating
// outside them is a stray, such as a time in the wrong column or 99 for "unknown".
type Limits struct {
	Low, High float32
}

// implicitLimits take every weight above 0. The logarithm tames the large ones.
var implicitLimits = Limits{Low: math.SmallestNonzeroFloat32, High: math.MaxFloat32}

// NewLimits returns the nearest finite limits.
func NewLimits(low, high float64) Limits {
	finite := func(x float64) float32 { return float32(min(max(x, -math.MaxFloat32), math.MaxFloat32)) }
	return Limits{Low: finite(low), High: finite(high)}
}

// Contain reports whether value is within the limits. NaN is not.
func (l Limits) Contain(value float32) bool { return value >= l.Low && value <= l.High }

func (l Limits) containAll(values []float32) bool {
	for _, value := range values {
		if !l.Contain(value) {
			return false
		}
	}
	return true
}

// DefaultLimits returns the limits for a scale whose own are not known.
func (s *Scale) DefaultLimits() Limits {
	if s.Implicit {
		return implicitLimits
	}
	return limitsAround(max(math.Abs(s.Low), math.Abs(s.High)), s.Low < 0)
}

// limitsAround returns the limits for ratings whose bulk reaches the given
// magnitude. Without negative ones in the bulk, a thumb down must still fit.
func limitsAround(magnitude float64, negative bool) Limits {
	const room = 3
	if magnitude == 0 { // zeros say nothing about the scale
		magnitude = math.MaxFloat32
	}
	if negative {
		return NewLimits(-room*magnitude, room*magnitude)
	}
	return NewLimits(-magnitude, room*magnitude)
}

func findLimits(team *dense.Team, source Source, o Options) Limits {
	switch {
	case o.Implicit:
		return implicitLimits
	case o.Limits != nil:
		return *o.Limits
	}
	h := newHistogram(team, o.Group, source)
	return limitsAround(h.bulk(), 100*h.negative > h.total)
}

// histogram counts the magnitudes of the ratings other than 0. A bin is the upper
// half of a float's bits: under 1 % wide, and exact for whole numbers up to 256.
type histogram struct {
	bins     []int
	total    int
	negative int
}

func newHistogram(team *dense.Team, group *collective.Group, source Source) *histogram {
	const bins = 1 << 15
	signed := addUp(inShards(team, source.Users(), func(from, to int) []int {
		counts := make([]int, 2*bins) // the second half has the sign bit
		rows.Each(source.Reader, from, to, func(_ int, row *rows.Row) {
			for _, value := range row.Values {
				counts[math.Float32bits(value)>>16]++
			}
		})
		return counts
	}))
	collective.Sum(group, signed)

	h := &histogram{bins: make([]int, bins)}
	for bin := 1; bin < bins; bin++ {
		h.bins[bin] = signed[bin] + signed[bins+bin]
		h.total += h.bins[bin]
		h.negative += signed[bins+bin]
	}
	return h
}

// quantile returns the magnitude that the given share of the ratings do not exceed.
func (h *histogram) quantile(share float64) float64 {
	left := int(math.Ceil(share * float64(h.total)))
	bin := 0
	for left > h.bins[bin] {
		left -= h.bins[bin]
		bin++
	}
	return float64(math.Float32frombits(uint32(bin) << 16))
}

// bulk returns the largest magnitude in the bulk of the ratings. It climbs from
// the median to the 99th percentile, and stops before a leap. So strays can be
// many, and it takes a greater leap to call a greater share of the ratings strays.
func (h *histogram) bulk() float64 {
	steps := []struct{ share, maxLeap float64 }{{0.75, 1000}, {0.9, 10}, {0.97, 10}, {0.99, 10}}
	magnitude := h.quantile(0.5)
	for _, step := range steps {
		next := h.quantile(step.share)
		if next > step.maxLeap*magnitude {
			break
		}
		magnitude = next
	}
	return magnitude
}
