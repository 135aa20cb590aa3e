package rank

import (
	"math"
	"slices"

	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// lesson is a liked event, with the pool as it was just before.
type lesson struct {
	key timeline.Key
	// features are of a sample of the pool, with the item that was taken first.
	features matrix
	// offsets are minus the logarithm of each item's chance to be in the sample.
	// Added to the scores, they make the sample's softmax stand for the pool's.
	offsets []float32
	// gains are the NDCG@10 of each source's own order.
	gains [sourceCount]float32
}

// Gain is the NDCG@10 of a list with its one relevant item at a place, from 0. A negative place is none.
func Gain(place float64) float64 {
	if place < 0 || place >= 10 {
		return 0
	}
	return 1 / math.Log2(place+2)
}

// lesson returns nil if no source proposes the event's item to the user with that history.
func (s *Sources) lesson(w *workspace, history []timeline.Event, ref timeline.Ref, now *trend.Trend) *lesson {
	taken := ref.Item
	u := s.newUser(w, history)
	s.fillPool(w, u, now, Query{WithOwn: s.Repeats})
	place := w.pool.place(taken)
	if place < 0 {
		return nil
	}
	s.solveRating(w, u)
	l := &lesson{key: ref.Key}
	for source, items := range w.pool.proposed {
		l.gains[source] = float32(Gain(float64(slices.Index(items, taken))))
	}
	var sample []int32
	sample, l.offsets = samplePool(&w.pool, place, ref.Key.Hash)
	s.describe(w, &l.features, u, now, sample)
	return l
}

// sampleRanks sets the size of a sample: an item at a place in its source has a chance of about this over that place.
const sampleRanks = 6

// samplePool keeps the items at the top of each source, and ever fewer of those below.
// It returns the item at the given place first.
func samplePool(p *pool, taken int, seed uint64) (items []int32, offsets []float32) {
	chance := func(place int) float32 { return min(1, sampleRanks/float32(p.bestRanks[place]+3)) }
	keep := func(place int) {
		items = append(items, p.items[place])
		offsets = append(offsets, float32(-math.Log(float64(chance(place)))))
	}
	keep(taken)
	for place := range p.items {
		lot := float32(timeline.Mix(seed+uint64(place))>>40) / (1 << 24)
		if place != taken && lot < chance(place) {
			keep(place)
		}
	}
	return items, offsets
}

// gain estimates the NDCG@10 of a network on a lesson with standardised features.
// Each item of the sample counts for those that it stands for.
func (l *lesson) gain(n *network, a *activations) float64 {
	scores := n.forward(a, &l.features)
	var ahead float64
	for other := 1; other < len(scores); other++ {
		if scores[other] >= scores[0] {
			ahead += math.Exp(float64(l.offsets[other]))
		}
	}
	return Gain(ahead)
}
