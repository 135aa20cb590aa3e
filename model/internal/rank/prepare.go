package rank

import (
	"context"
	"math"

	"fancl/model/dense"
	"fancl/model/internal/best"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// newSources counts a timeline's events. The catalog has seen no later event.
func newSources(ctx context.Context, team *dense.Team, t *timeline.Timeline, catalog *scan.Catalog, kind Kind) *Sources {
	items := len(catalog.IDs)
	s := &Sources{
		factors: factors{catalog},
		Counts:  make([]float32, items),
		Ages:    make([]float32, items),
		Pace:    trend.PaceOf(t.Events, items),
		Kind:    kind,
	}
	numbered := len(t.Order.ItemHashes)
	counts := make([]float64, numbered)
	firsts := make([]int64, numbered)
	for item := range firsts {
		firsts[item] = math.MaxInt64
	}
	for _, user := range t.Users {
		for _, event := range user.Events {
			counts[event.Item] += float64(s.factors.pull(event.Value))
			firsts[event.Item] = min(firsts[event.Item], event.Time)
		}
	}
	for item, count := range counts[:items] {
		s.Counts[item] = float32(count)
		if kind.Ordered {
			s.Ages[item] = float32(t.ShareAfter(firsts[item]))
		}
	}
	if ctx.Err() == nil {
		pulls := func(event timeline.Event) bool { return s.knows(event.Item) && s.factors.pull(event.Value) > 0 }
		s.Tables = neighbors.Build(team, t, items, kind.Ordered, pulls)
	}
	s.index()
	return s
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
