package rank

import (
	"slices"

	"fancl/internal/support/best"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// Ranker is the sources and the network of one model. It is immutable once its run has ended.
type Ranker struct {
	Basis      *source.Basis
	BulkLoads  timeline.BulkLoads
	Horizon    timeline.Horizon // of the events that the sources know
	TrendFloor timeline.Key     // about where the events began that the trend counted then

	// CrawlerItems is the fewest items of any crawler that the run left out, or 0 if there was none.
	CrawlerItems int

	Examples  int // from which the network was first learned
	LearnedAt int // the events in the store then

	members  []member
	network  *network.Network // nil if lists follow taste
	features []string         // the network's, or else those that a new one takes
}

// SetNetwork matches the sources' features with those of a network, by name.
// A feature that only one side has counts for nothing. With a nil network, lists follow taste.
func (r *Ranker) SetNetwork(n *network.Network) {
	r.features = Features()
	if n != nil {
		r.features = n.Features()
	}
	given := []string{network.Bias}
	for i := range r.members {
		m := &r.members[i]
		given = append(given, m.Features...)
		m.rows = make([]int, len(m.Features))
		for f, name := range m.Features {
			m.rows[f] = slices.Index(r.features, name)
		}
	}
	if n != nil {
		r.network = n.LimitedTo(given)
	}
}

// Network returns the network, or nil if lists follow taste.
func (r *Ranker) Network() *network.Network { return r.network }

// HasAllSources reports whether r was fitted with the present Sources.
func (r *Ranker) HasAllSources() bool {
	return slices.EqualFunc(r.members, Sources, func(m member, s *source.Source) bool { return m.Source == s })
}

// Lists returns the lists of all of r's sources, in the order in which they fill a pool.
func (r *Ranker) Lists() (lists []source.List) {
	for _, m := range r.members {
		lists = append(lists, m.Lists...)
	}
	return lists
}

// Neighbors returns the items that go with an item, by the first source that knows of any.
func (r *Ranker) Neighbors(item int32) []neighbors.Neighbor {
	for _, m := range r.members {
		if similar, ok := m.fitted.(source.Similar); ok {
			return similar.Neighbors(item)
		}
	}
	return nil
}

// Query says which items may be in a pool.
type Query struct {
	Skip       func(item int32) bool // if not nil, the items to leave out
	Among      *source.Selection     // if not nil, the model's other items are left out too
	WithOwn    bool                  // the user's own items may be listed
	Candidates []int32               // if not nil, these are the pool; they are distinct
}

func (q *Query) rejects(item int32) bool {
	return q.Among.Items().Lacks(item) || q.Skip != nil && q.Skip(item)
}

// Rank returns a user's pool, in no order. An item's score estimates the chance that it is
// the next that the user likes, and does not depend on the query. r must have a network.
func (r *Ranker) Rank(u *User, now *trend.Trend, q Query) []best.Entry {
	p := pools.Get().(*Pool)
	defer pools.Put(p)
	p.Fill(u, now, q)

	// Many candidates are scored a part at a time, to keep the buffers small.
	const mostAtOnce = 1024
	entries := make([]best.Entry, 0, len(p.Items()))
	for items := range slices.Chunk(p.Items(), mostAtOnce) {
		p.Describe(&p.features, u, items)
		r.network.Standardise(&p.features)
		for i, score := range r.network.Scores(&p.activations, &p.features) {
			entries = append(entries, best.NewEntry(items[i], r.network.Chance(score)))
		}
	}
	return entries
}
