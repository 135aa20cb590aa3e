package model

import (
	"math"

	"fancl/model/internal/scan"
	"fancl/model/internal/trend"
)

// cosineShare is the part of a similarity that comes from the factors, in a model with a ranker.
const cosineShare = 2.0 / 3

// Similar returns the n items most like item, without item itself. skip may be nil.
//
// The score is the cosine of their vectors, shrunk for items with few ratings. A
// model with a ranker blends that with how well they go together, which
// is 1 for item's best neighbour. Factors alone say little about rare items.
func (m *Model) Similar(item int32, n int, skip func(int32) bool) []Scored {
	return m.TopSimilar(item, Query{N: n, Skip: skip})
}

// TopSimilar is [Model.Similar] for a query, of which it heeds N, Skip, Among and Done.
func (m *Model) TopSimilar(item int32, q Query) []Scored {
	if m.lacks(item) || q.N <= 0 {
		return nil
	}
	query := scan.Query{N: q.N, Skip: q.Skip, Among: q.Among.items(), Done: q.Done}
	if m.ranker == nil {
		return fromScan(m.catalog.Similar(item, m.counts, query))
	}
	together := m.together(item)
	top := m.catalog.NewList(q.N)
	for other, score := range together {
		if !q.skips(other) {
			cosine := m.catalog.Similarity(item, other, m.counts[other])
			top.Add(scan.Scored{Item: other, Score: cosineShare*cosine + (1-cosineShare)*score})
		}
	}
	query.Skip = func(other int32) bool { return together[other] > 0 || q.Skip != nil && q.Skip(other) }
	for _, scored := range m.catalog.Similar(item, m.counts, query) {
		top.Add(scan.Scored{Item: scored.Item, Score: cosineShare * scored.Score})
	}
	return fromScan(top.Sorted())
}

// together returns an item's neighbours, with scores of at most 1.
func (m *Model) together(item int32) map[int32]float32 {
	row := m.ranker.Neighbors(item)
	scores := make(map[int32]float32, len(row))
	var highest float32
	for _, neighbor := range row {
		scores[neighbor.Item] = neighbor.Score
		highest = max(highest, neighbor.Score)
	}
	for other := range scores {
		scores[other] /= highest
	}
	return scores
}

// Similar is [Model.TopSimilar], but it also takes an item that is new, or that the run has met
// too rarely to place. Its list is then of what the latest users took before and after it.
func (t *Trend) Similar(item int32, q Query) []Scored {
	m := t.live.model
	if t.fittedEvidence(item) >= t.liveEvidence(item) {
		return m.TopSimilar(item, q)
	}
	// A neighbour counts for less the more it is taken anyway, or the hits would head every list.
	const priorEvents = 5
	var list []Scored
	for _, neighbor := range t.counts.Pairs.Row(item).Together {
		if !q.skips(neighbor.Item) {
			events := t.counts.Counts[trend.Long].Count(neighbor.Item)
			damping := float32(math.Sqrt(priorEvents / float64(events+priorEvents)))
			list = append(list, Scored{Item: neighbor.Item, Score: neighbor.Score * damping})
		}
	}
	t.live.sort(list)
	return list[:max(0, min(q.N, len(list)))]
}

// enoughEvents place an item among the others, with no help from its description.
const enoughEvents = 10

// Evidence says how well events alone can tell what is like an item, from 0 to 1. It is low for an item
// with few events. It is also low for one in fashion, which goes with whatever else is in fashion.
func (t *Trend) Evidence(item int32) float32 {
	const fashionRise, fashionEvents, inFashion = 4, 20, 0.4
	m := t.live.model
	usualShare := float32(0)
	if m.has(item) {
		usualShare = float32(m.counts[item]) / float32(m.ratings)
	}
	long := t.counts.Counts[trend.Long]
	if long.Count(item) >= fashionEvents && long.Share(item) >= fashionRise*usualShare {
		return min(t.countedEvidence(item), inFashion)
	}
	return t.countedEvidence(item)
}

// countedEvidence goes by the number of an item's events. One says nothing if its user has no other.
func (t *Trend) countedEvidence(item int32) float32 {
	events := t.fittedEvidence(item)
	if events < enoughEvents {
		events = max(events, t.liveEvidence(item))
	}
	return float32(events) / enoughEvents
}

func (t *Trend) fittedEvidence(item int32) int {
	m := t.live.model
	if m.lacks(item) || m.ranker != nil && len(m.ranker.Neighbors(item)) == 0 && m.counts[item] < enoughEvents {
		return 0
	}
	return min(m.counts[item], enoughEvents)
}

func (t *Trend) liveEvidence(item int32) int { return t.counts.Pairs.Paired(item, enoughEvents) }
