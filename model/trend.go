package model

import (
	"cmp"
	"slices"

	"fancl/model/internal/rank/source/trending"
	"fancl/model/internal/scan"
	"fancl/model/internal/trend"
)

// Trend is what was being taken at one moment. It is immutable.
type Trend struct {
	live   *Live
	counts *trend.Trend
	hits   *trending.Hits
}

func (l *Live) newTrend(counts *trend.Trend) *Trend {
	t := &Trend{live: l, counts: counts, hits: new(trending.Hits)}
	if l.model.ranker != nil {
		t.hits = trending.FindHits(l.model.ranker.Basis, counts)
	}
	return t
}

// Time returns the time that the events had reached, in Unix nanoseconds. A few wrong clocks do not move it.
func (t *Trend) Time() int64 { return t.counts.Now }

// TookOffSince reports whether an item has risen so fast since an earlier trend that lists must show it at once.
func (t *Trend) TookOffSince(earlier *Trend) bool {
	return slices.ContainsFunc(t.hits.Surges, func(now trending.Surge) bool {
		return !slices.ContainsFunc(earlier.hits.Surges, func(then trending.Surge) bool {
			return then.Item == now.Item && then.Place <= now.Place
		})
	})
}

// Top returns the items that are trending most. Of the query it heeds N, Skip and Among.
// The score is the item's share of the recent liked events. The model's other
// items follow by their counts, with scores below those.
func (t *Trend) Top(q Query) []Scored {
	if q.Skip == nil {
		q.Skip = func(int32) bool { return false }
	}
	top := t.trending(q)
	if len(top) >= q.N {
		return top
	}
	rest := t.live.model.catalog.Top(scan.Taste{}, scan.Query{
		N:     q.N - len(top),
		Skip:  func(item int32) bool { return t.counts.Share(item) > 0 || q.Skip(item) },
		Among: q.Among.items(),
	})
	return continued(top, fromScan(rest))
}

// trending returns the best of the items that the trend has counted.
func (t *Trend) trending(q Query) []Scored {
	items := t.counts.Contenders(q.N, q.Among.forRanker().Group(), q.Skip)
	top := make([]Scored, len(items))
	for i, item := range items {
		top[i] = Scored{Item: item, Score: t.counts.Share(item)}
	}
	t.live.sort(top)
	return top[:min(q.N, len(top))]
}

// sort orders a list by score, and then by id, as replicas may number new items differently.
func (l *Live) sort(list []Scored) {
	ids := l.items.Load().ids
	slices.SortFunc(list, func(a, b Scored) int {
		if a.Score != b.Score {
			return cmp.Compare(b.Score, a.Score)
		}
		return cmp.Compare(ids[a.Item], ids[b.Item])
	})
}

// continued appends rest to a list, with positive scores that go on falling from the list's last.
func continued(list, rest []Scored) []Scored {
	last := float32(1)
	if len(list) > 0 {
		last = list[len(list)-1].Score
	}
	for i, scored := range rest {
		scored.Score = last / float32(i+2)
		list = append(list, scored)
	}
	return list
}
