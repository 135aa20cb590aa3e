package model

import (
	"fancl/model/internal/scan"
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
