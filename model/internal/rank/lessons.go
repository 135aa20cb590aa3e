package rank

import (
	"math"
	"slices"

	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// lesson is a liked event, with the pool as it was just before. Where events have no order,
// all of the user's that are held out and liked share the pool, and the lesson's weight.
type lesson struct {
	key timeline.Key
	// features are of a sample of the pool, with the items that were taken first.
	features matrix
	taken    int
	// offsets are minus the logarithm of each item's chance to be in the sample.
	// Added to the scores, they make the sample's softmax stand for the pool's.
	offsets []float32
	// gains are the NDCG@10 of each source's own order, estimated as that of a network is.
	gains [sourceCount]float32
}

// Gain is the NDCG@10 of a list with its one relevant item at a place, from 0. A negative place is none.
func Gain(place float64) float64 {
	if place < 0 || place >= 10 {
		return 0
	}
	return 1 / math.Log2(place+2)
}

// lesson returns nil if no source proposes any of the taken items to the user with that history.
func (s *Sources) lesson(
	w *workspace, history []timeline.Event, taken []int32, key timeline.Key, now *trend.Trend,
) *lesson {
	u := s.newUser(w, history)
	s.fillPool(w, u, now, Query{WithOwn: s.Repeats})
	taken = slices.DeleteFunc(taken, func(item int32) bool { return w.pool.place(item) < 0 })
	if len(taken) == 0 {
		return nil
	}
	s.solveRating(w, u)
	l := &lesson{key: key, taken: len(taken)}
	sample := samplePool(&w.pool, taken, key.Hash)
	for _, item := range sample {
		l.offsets = append(l.offsets, float32(-math.Log(float64(w.pool.chance(item)))))
	}
	for source, items := range w.pool.proposed {
		l.gains[source] = sourceGain(&w.pool, items, sample, l.taken)
	}
	s.describe(w, &l.features, u, now, sample)
	return l
}

// chance is that of an item of the pool to be in a sample: sure at the top of a source, and ever less below.
func (p *pool) chance(item int32) float32 {
	const sampleRanks = 6 // the chance is about this over the item's place in its source
	return min(1, sampleRanks/float32(p.bestRanks[p.place(item)]+3))
}

// samplePool returns the taken items, and then a sample of the others.
func samplePool(p *pool, taken []int32, seed uint64) []int32 {
	sample := slices.Clone(taken)
	for place, item := range p.items {
		lot := float32(timeline.Mix(seed+uint64(place))>>40) / (1 << 24)
		if lot < p.chance(item) && !slices.Contains(taken, item) {
			sample = append(sample, item)
		}
	}
	return sample
}

// sourceGain estimates the NDCG@10 of a source's items from a sample that begins with so many taken ones.
// The exact figure is known, but an estimate errs upward, and a network's would then look better than it is.
func sourceGain(p *pool, items, sample []int32, taken int) float32 {
	var ahead, gain float64
	for _, item := range items {
		switch at := slices.Index(sample, item); {
		case at >= taken:
			ahead += 1 / float64(p.chance(item))
		case at >= 0:
			gain += Gain(ahead)
		}
		if Gain(ahead) == 0 {
			break
		}
	}
	return float32(gain) / float32(taken)
}

// gain estimates the NDCG@10 of a network on a lesson with standardised features.
// Each item of the sample counts for those that it stands for.
func (l *lesson) gain(n *network, a *activations) (gain float64) {
	scores := n.forward(a, &l.features)
	for _, score := range scores[:l.taken] {
		var ahead float64
		for other := l.taken; other < len(scores); other++ {
			if scores[other] >= score {
				ahead += math.Exp(float64(l.offsets[other]))
			}
		}
		gain += Gain(ahead)
	}
	return gain / float64(l.taken)
}

// loss is minus the logarithm of a taken item's softmax among those that were not, averaged over the taken ones.
func (l *lesson) loss(n *network, a *activations) (loss float64) {
	scores := n.forward(a, &l.features)
	for taken, score := range scores[:l.taken] {
		var others float32
		for other := l.taken; other < len(scores); other++ {
			others += exp(scores[other] + l.offsets[other] - score - l.offsets[taken])
		}
		loss += math.Log1p(float64(others))
	}
	return loss / float64(l.taken)
}
