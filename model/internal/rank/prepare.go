package rank

import (
	"context"
	"math"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/internal/support/best"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// newSources counts a timeline's events. The catalog has seen no later event.
// The tables may keep rows from those of an earlier run, which may be nil.
func newSources(ctx context.Context, t *timeline.Timeline, catalog *scan.Catalog, kind Kind, from *earlier) *Sources {
	items := len(catalog.IDs)
	s := &Sources{factors: factors{catalog}, Pace: trend.PaceOf(t.Events, items), Kind: kind}
	shards := make([][]tally, t.Shards())
	for i := range shards {
		shards[i] = slices.Repeat([]tally{{first: math.MaxInt64}}, items)
	}
	index := neighbors.NewIndex(t, neighbors.Options{
		Items:   items,
		Ordered: kind.Ordered,
		Pairing: func(shard int, history []timeline.Event) []timeline.Event { return s.count(shards[shard], history) },
	})
	s.sumTallies(t, shards)
	s.Tables = index.Build(ctx, from.reusable(t, s.Counts))
	s.index()
	return s
}

// tally is what some of the events say about an item.
type tally struct {
	pulls float64 // a pull is a multiple of 2⁻²⁴, so the sum is exact in any order
	first int64   // the time of the first event
}

// count adds a history to the tallies, and keeps its events that pull towards an item of the catalog.
func (s *Sources) count(tallies []tally, history []timeline.Event) []timeline.Event {
	kept := 0
	for _, event := range history {
		if int(event.Item) >= len(tallies) {
			continue
		}
		item, pull := &tallies[event.Item], s.factors.pull(event.Value)
		item.pulls += float64(pull)
		item.first = min(item.first, event.Time)
		history[kept] = event
		kept += int(min(math.Float32bits(pull), 1)) // with no branch to mispredict
	}
	return history[:kept]
}

// sumTallies sets Counts and Ages from the tallies of all workers.
func (s *Sources) sumTallies(t *timeline.Timeline, shards [][]tally) {
	items := len(shards[0])
	pulls := make([]float64, items)
	s.Ages = make([]float32, items)
	for item := range items {
		first := int64(math.MaxInt64)
		for _, tallies := range shards {
			pulls[item] += tallies[item].pulls
			first = min(first, tallies[item].first)
		}
		if s.Ordered {
			s.Ages[item] = float32(t.ShareAfter(first))
		}
	}
	collective.Sum(t.Group, pulls)
	s.Counts = make([]float32, items)
	for item, sum := range pulls {
		s.Counts[item] = float32(sum)
	}
	if s.Ordered {
		keepHighest(t.Group, s.Ages)
	}
}

// keepHighest replaces each of the values by the highest that any worker has.
func keepHighest(group *collective.Group, values []float32) {
	const mostAtOnce = 1 << 16
	for part := range slices.Chunk(values, mostAtOnce) {
		for _, other := range collective.Gather(group, part) {
			for i, value := range other {
				part[i] = max(part[i], value)
			}
		}
	}
}

// index fills in what is not stored.
func (s *Sources) index() {
	const minAge, minLength = 1e-3, 1e-3
	entries := make([]best.Entry, len(s.Counts))
	s.traits = make([]traits, len(s.Counts), len(s.Counts)+1)
	var lengths float64
	for item := range s.Counts {
		lengths += float64(s.factors.length(int32(item)))
	}
	s.meanLength = float32(lengths/float64(max(len(s.Counts), 1))) + tiny
	for item, count := range s.Counts {
		s.total += count
		entries[item] = best.NewEntry(int32(item), count)
		s.traits[item] = traits{
			count:  log(count + 1),
			age:    log(s.Ages[item] + minAge),
			length: log(s.factors.length(int32(item))/s.meanLength + minLength),
		}
	}
	s.traits = append(s.traits, traits{count: log(1), age: log(minAge), length: log(minLength)})
	s.popular = best.Items(best.Sorted(entries, len(entries)))
}
