package learn

import (
	"math"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/internal/support/ndcg"
	"fancl/model/internal/codec"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/timeline"
)

// example is a liked event, with the pool as it was just before. Where events have no order,
// all of the user's that are held out and liked share one pool, and one example's weight.
type example struct {
	network.Example
	key timeline.Key
	// listGains are the NDCG of each list's own order, estimated as that of a network is.
	listGains []float32
}

// newExample returns nil if the user's pool has none of the items that they took.
func newExample(pool *rank.Pool, u *rank.User, taken []int32, key timeline.Key, sampleRanks float32) *example {
	taken = slices.DeleteFunc(taken, func(item int32) bool { return !pool.Has(item) })
	if len(taken) == 0 {
		return nil
	}
	e := &example{key: key, Example: network.Example{Taken: len(taken)}}
	chance := func(item int32) float32 { return min(1, sampleRanks/float32(pool.BestRank(item)+3)) }
	sample := samplePool(pool.Items(), taken, chance, key.Hash)
	for _, item := range sample {
		e.Offsets = append(e.Offsets, float32(-math.Log(float64(chance(item)))))
	}
	for _, proposal := range pool.Proposals() {
		e.listGains = append(e.listGains, listGain(proposal.Items, sample, e.Taken, chance))
	}
	pool.Describe(&e.Features, u, sample)
	return e
}

// samplePool returns the taken items, and then each of the others with its chance.
func samplePool(pool, taken []int32, chance func(item int32) float32, seed uint64) []int32 {
	sample := slices.Clone(taken)
	for place, item := range pool {
		draw := float32(timeline.Mix(seed+uint64(place))>>40) / (1 << 24)
		if draw < chance(item) && !slices.Contains(taken, item) {
			sample = append(sample, item)
		}
	}
	return sample
}

// listGain estimates the NDCG of a list from a sample that begins with so many taken items.
// The exact figure is known, but an estimate errs upward, and a network's would then look better than it is.
func listGain(list, sample []int32, taken int, chance func(item int32) float32) float32 {
	var ahead, gain float64
	for _, item := range list {
		at := slices.Index(sample, item)
		if at >= taken {
			ahead += 1 / float64(chance(item))
		} else if at >= 0 {
			gain += ndcg.Discount(ahead, ndcg.Length)
		}
		if ahead >= ndcg.Length {
			break
		}
	}
	return float32(gain) / float32(taken)
}

// toFirstWorker returns the examples of all workers, in order, on the first of them, and none on the others. It drops nils.
func toFirstWorker(group *collective.Group, examples []*example) []*example {
	examples = slices.DeleteFunc(examples, func(e *example) bool { return e == nil })
	out := make([][]byte, group.Workers())
	if group.Worker() > 0 {
		var w codec.Writer
		w.Count(len(examples))
		for _, e := range examples {
			e.key.Encode(&w)
			e.Encode(&w)
			w.Count(len(e.listGains))
			w.Floats(e.listGains)
		}
		out[0] = w.Data
		examples = nil
	}
	features := len(rank.Features())
	for _, message := range collective.AllToAll(group, out) {
		r := codec.NewReader(message)
		for range r.Count() {
			e := &example{key: timeline.DecodeKey(r), Example: network.DecodeExample(r, features)}
			e.listGains = r.Floats(r.Count())
			if !r.Failed() {
				examples = append(examples, e)
			}
		}
	}
	slices.SortStableFunc(examples, func(a, b *example) int { return a.key.Compare(b.key) })
	return examples
}
