package source

import (
	"math"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/codec"
	"fancl/model/internal/corpus"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// Habits say what the events were like when the network was learned. Features that they rule out stay zero.
type Habits struct {
	Ordered bool // the times of the events carried an order
	Repeats bool // users came back to items
}

// Basis is what a run has learned that every source may read. Items from len(Counts) on are new since that run.
type Basis struct {
	Habits
	Catalog *scan.Catalog // the factors
	Pace    trend.Pace
	Counts  []float32 // the sum of the preferences of each item's events
	Ages    []float32 // the share of all events that came after an item's first
	Total   float32   // of Counts
}

// Knows reports whether the run has seen an item.
func (b *Basis) Knows(item int32) bool { return int(item) < len(b.Counts) }

// HasRatings reports whether the events' values are ratings.
func (b *Basis) HasRatings() bool { return !b.Catalog.Scale.Implicit }

// Preference is [Preference] on the basis's scale.
func (b *Basis) Preference(value float32) float32 { return Preference(b.Catalog.Scale, value) }

// Neutral is the preference of a rating that is neither liked nor disliked.
const Neutral = 0.5

// Preference returns how far an event's value asks for more of the same. It is 1 for a
// liked rating, and falls to 0 two thirds of the way from there down to the lowest.
// An implicit weight has 1 too, unless it lies far below the usual.
func Preference(scale *corpus.Scale, value float32) float32 {
	shortfall := float32(scale.Like) - value
	switch {
	case scale.Implicit && value <= 0:
		return 0
	case scale.Implicit && value >= scale.FullWeight:
		return 1
	case scale.Implicit:
		const steps = 1 << 20 // see tally
		return float32(int32(steps*value/scale.FullWeight)) / steps
	case scale.Like <= scale.Low && shortfall <= 0:
		return 1
	case scale.Like <= scale.Low:
		return 0
	}
	return Positive(1 - 1.5*Positive(shortfall)/float32(scale.Like-scale.Low))
}

// tally is what some of the events say about an item.
type tally struct {
	preference float64 // each is a multiple of 2⁻²⁴, so the sum is exact in any order
	first      int64   // the time of the first event
}

// NewBasis counts the events of all workers. The catalog has seen no later event than the timeline's.
func NewBasis(t *timeline.Timeline, catalog *scan.Catalog, habits Habits) *Basis {
	items := len(catalog.IDs)
	b := &Basis{Habits: habits, Catalog: catalog, Pace: trend.PaceOf(t.Events, items)}
	shards := b.tally(t)
	sums := make([]float64, items)
	b.Ages = make([]float32, items)
	for item := range items {
		first := int64(math.MaxInt64)
		for _, tallies := range shards {
			sums[item] += tallies[item].preference
			first = min(first, tallies[item].first)
		}
		if b.Ordered {
			b.Ages[item] = float32(t.ShareAfter(first))
		}
	}
	if b.Ordered {
		keepHighest(t.Group, b.Ages)
	}
	collective.Sum(t.Group, sums)
	b.Counts = make([]float32, items)
	for item, sum := range sums {
		b.Counts[item] = float32(sum)
		b.Total += b.Counts[item]
	}
	return b
}

// tally returns the tallies of this worker's events, by the timeline's shard and then by item.
func (b *Basis) tally(t *timeline.Timeline) [][]tally {
	shards := make([][]tally, t.Shards())
	for i := range shards {
		shards[i] = slices.Repeat([]tally{{first: math.MaxInt64}}, len(b.Catalog.IDs))
	}
	t.EachUser(func(r *timeline.Reader, user int) {
		tallies := shards[r.Shard]
		for _, event := range r.Events(user) {
			if int(event.Item) < len(tallies) {
				item := &tallies[event.Item]
				item.preference += float64(b.Preference(event.Value))
				item.first = min(item.first, event.Time)
			}
		}
	})
	return shards
}

// keepHighest replaces each of the values by the highest that any worker has.
func keepHighest(group *collective.Group, values []float32) {
	const mostAtOnce = 1 << 16
	for part := range slices.Chunk(values, mostAtOnce) {
		for _, other := range collective.AllGather(group, part) {
			for i, value := range other {
				part[i] = max(part[i], value)
			}
		}
	}
}

// Encode writes b without its catalog.
func (b *Basis) Encode(w *codec.Writer) {
	w.Bool(b.Ordered)
	w.Bool(b.Repeats)
	w.Float64(float64(b.Pace))
	w.Floats(b.Counts)
	w.Floats(b.Ages)
}

// EncodedSize returns at least what Encode writes.
func (b *Basis) EncodedSize() int { return 16 + 4*(len(b.Counts)+len(b.Ages)) }

// DecodeBasis reads what Encode wrote.
func DecodeBasis(r *codec.Reader, catalog *scan.Catalog) *Basis {
	b := &Basis{Catalog: catalog}
	b.Ordered = r.Bool()
	b.Repeats = r.Bool()
	b.Pace = trend.Pace(r.Float64())
	r.Require(b.Pace.IsValid())
	b.Counts = r.Floats(len(catalog.IDs))
	b.Ages = r.Floats(len(catalog.IDs))
	for item, age := range b.Ages {
		r.Require(age >= 0 && b.Counts[item] >= 0)
		b.Total += b.Counts[item]
	}
	return b
}
