package network

import (
	"math"
	"slices"

	"fancl/internal/support/ndcg"
	"fancl/model/internal/codec"
	"fancl/model/internal/kernel"
)

// Example is a sample of one pool, some of whose items were then taken.
type Example struct {
	Features Matrix // the items that were taken come first
	Taken    int
	// Offsets are minus the logarithm of each item's chance to be in the sample.
	// Added to the scores, they make the sample's softmax stand for the pool's.
	Offsets []float32
}

// Clone returns e with a copy of its features.
func (e *Example) Clone() *Example {
	c := *e
	c.Features.data = kernel.Aligned(len(e.Features.data))
	copy(c.Features.data, e.Features.data)
	return &c
}

// Gain estimates the NDCG of the whole pool, averaged over the taken items. Each item of the
// sample counts for those that it stands for. The example's features must be standardised.
func (n *Network) Gain(a *Activations, e *Example) (gain float64) {
	scores := n.Scores(a, &e.Features)
	for _, score := range scores[:e.Taken] {
		var ahead float64
		for other := e.Taken; other < len(scores); other++ {
			if scores[other] >= score {
				ahead += math.Exp(float64(e.Offsets[other]))
			}
		}
		gain += ndcg.Discount(ahead, ndcg.Length)
	}
	return gain / float64(e.Taken)
}

// Calibrate sets the level of [Network.Chance] to the mean, over some standardised
// examples, of the logarithm of the softmax's divisor.
func (n *Network) Calibrate(examples []*Example) {
	const enough = 200
	examples = examples[:min(len(examples), enough)]
	var a Activations
	var sum float64
	for _, e := range examples {
		scores := n.Scores(&a, &e.Features)
		highest := slices.Max(scores)
		var divisor float32
		for i, score := range scores {
			divisor += exp(score + e.Offsets[i] - highest)
		}
		sum += float64(highest) + math.Log(float64(divisor))
	}
	n.level = float32(sum / float64(len(examples)))
}

// Encode writes e, for another worker.
func (e *Example) Encode(w *codec.Writer) {
	w.Int(e.Taken)
	w.Count(len(e.Offsets))
	w.Floats(e.Offsets)
	w.Floats(e.Features.data)
}

// DecodeExample reads what Example.Encode wrote for so many features.
func DecodeExample(r *codec.Reader, features int) Example {
	e := Example{Taken: r.Int()}
	e.Offsets = r.Floats(r.Count())
	r.Require(e.Taken >= 1 && e.Taken <= len(e.Offsets))
	e.Features = Matrix{columns: len(e.Offsets), stride: kernel.Padded(len(e.Offsets))}
	e.Features.data = r.Floats(features * e.Features.stride)
	return e
}
