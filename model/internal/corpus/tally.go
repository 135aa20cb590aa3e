package corpus

import (
	"iter"
	"math"
	"slices"

	"fancl/internal/training/rows"
)

// valueTally counts ratings by the upper half of their bits. That is all there is to
// stars and to small counts, whose scale then needs no further pass over the ratings.
type valueTally struct {
	counts      *[1 << 16]int
	lowerHalves uint16 // their union
}

func newValueTally() valueTally { return valueTally{counts: new([1 << 16]int)} }

func (t *valueTally) add(value float32, times int) {
	bits := math.Float32bits(value)
	t.counts[bits>>16] += times
	t.lowerHalves |= uint16(bits)
}

// ratingBatches yields some ratings, which the caller may change, and how many times each of them counts.
type ratingBatches = iter.Seq2[[]float64, int]

func (t *valueTally) batches(yield func([]float64, int) bool) {
	for upper, count := range t.counts {
		if count > 0 && !yield([]float64{float64(math.Float32frombits(uint32(upper) << 16))}, count) {
			return
		}
	}
}

// overTraining cuts this worker's training ratings into parts, and returns what do makes of each.
func overTraining[T any](b *builder, do func(ratingBatches) T) (results []T) {
	if slices.ContainsFunc(b.shards, func(s shard) bool { return s.tally.lowerHalves != 0 }) {
		return inShards(b.team, b.source.Users(), func(from, to int) T { return do(b.trainingRows(from, to)) })
	}
	for _, s := range b.shards {
		results = append(results, do(s.tally.batches))
	}
	return results
}

// trainingRows yields the training ratings of each of the source's users in [from, to).
func (b *builder) trainingRows(from, to int) ratingBatches {
	return func(yield func([]float64, int) bool) {
		var row rows.Row
		var ratings []float64
		for u := from; u < to; u++ {
			b.source.Read(u, &row)
			if len(row.Items) == 0 {
				continue
			}
			hash := hashID(b.source.UserID(u))
			ratings = ratings[:0]
			for e, item := range row.Items {
				if b.partOf(hash, item) == trainPart {
					ratings = append(ratings, float64(row.Values[e]))
				}
			}
			if !yield(ratings, 1) {
				return
			}
		}
	}
}
