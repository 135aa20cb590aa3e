package rank

import (
	"cmp"
	"math"
	"slices"

	"fancl/model/internal/timeline"
)

// decay returns weights for up to n of the latest events, the last first. They
// halve every halfLife events and add up to 1. Events of one instant share theirs.
func decay(history []timeline.Event, halfLife float64, n int) []float32 {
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
		for back := first; back < end; back++ {
			weights[back] = sum / float32(end-first)
		}
		total += sum
		first = end
	}
	for back := range weights {
		weights[back] /= total
	}
	return weights
}

// readSeeds weighs the latest events for the tables, and averages their traits.
func (s *Sources) readSeeds(u *User, history []timeline.Event) {
	even := decay(history, math.Inf(1), togetherEvents)
	recent := decay(history, latelyHalfLife, togetherEvents)
	next := decay(history, nextHalfLife, followsEvents)
	soon := decay(history, soonHalfLife, followsEvents)
	if !s.Ordered {
		history = byItem(history[max(0, len(history)-unorderedEvents):])
		even = slices.Repeat([]float32{1 / float32(len(history))}, len(history))
		recent = even
	}
	u.latest = make([]seed, 0, len(even))
	for back := range even {
		event := history[len(history)-1-back]
		traits := s.traitsOf(event.Item)
		u.usualCount += recent[back] * traits.count
		u.usualAge += recent[back] * traits.age
		pull := s.factors.pull(event.Value)
		if pull == 0 || !s.knows(event.Item) {
			continue
		}
		seed := seed{item: event.Item, pull: pull}
		seed.weights[tableTogether] = pull * even[back]
		if s.Ordered {
			seed.weights[tableLately] = pull * recent[back]
		}
		if s.Ordered && back < len(next) {
			seed.weights[tableNext] = pull * next[back]
			seed.weights[tableSoon] = pull * soon[back]
		}
		u.latest = append(u.latest, seed)
	}
}

// byItem returns a sorted copy of events whose order must not change a sum.
func byItem(events []timeline.Event) []timeline.Event {
	return slices.SortedFunc(slices.Values(events), func(a, b timeline.Event) int {
		return cmp.Compare(a.Item, b.Item)
	})
}
