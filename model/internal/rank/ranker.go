package rank

import (
	"slices"

	"fancl/internal/support/best"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// Ranker is the sources and the network of one model. It is immutable.
type Ranker struct {
	Sources    *Sources
	Floods     timeline.Floods
	Horizon    timeline.Horizon // of the events that the sources know
	TrendFloor timeline.Key     // about where the events began that the trend counted then

	// CrawlerItems is the fewest items of any crawler that the run left out, or 0 if there was none.
	CrawlerItems int

	network   *network // nil if lists follow taste
	lessons   int      // from which it was first learned
	learnedAt int      // the events in the store then
}

// FollowsTaste reports whether r has no network, and so cannot order a pool.
func (r *Ranker) FollowsTaste() bool { return r.network == nil }

// Lessons returns how many lessons the network was first learned from.
func (r *Ranker) Lessons() int { return r.lessons }

// Query says which items may be in a pool.
type Query struct {
	Skip       func(item int32) bool // if not nil, the items to leave out
	Among      *Selection            // if not nil, the model's other items are left out too
	WithOwn    bool                  // the user's own items may be listed
	Candidates []int32               // if not nil, these are the pool; they are distinct
}

func (q *Query) skips(item int32) bool {
	return q.Among.Items().Lacks(item) || q.Skip != nil && q.Skip(item)
}

// Rank returns a user's pool, in no order. An item's score estimates the chance
// that it is the next that the user likes, and does not depend on the query.
func (r *Ranker) Rank(u *User, now *trend.Trend, q Query) []best.Entry {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	w.resume(u)
	r.fillPool(w, u, now, q)

	// Many candidates are scored a part at a time, to keep the workspace small.
	const mostAtOnce = 1024
	entries := make([]best.Entry, 0, len(w.pool.items))
	for items := range slices.Chunk(w.pool.items, mostAtOnce) {
		r.Sources.describe(w, &w.features, u, now, items)
		r.network.standardise(&w.features)
		for i, score := range r.network.forward(&w.activations, &w.features) {
			entries = append(entries, best.NewEntry(items[i], exp(score-r.network.level)))
		}
	}
	return entries
}

func (r *Ranker) fillPool(w *workspace, u *User, now *trend.Trend, q Query) {
	if q.Candidates == nil {
		r.Sources.fillPool(w, u, now, q)
		return
	}
	w.pool.add(best.FirstAllowed(q.Candidates, len(q.Candidates), func(item int32) bool {
		return !q.WithOwn && w.had(item) || q.skips(item)
	}))
}

// Surge is an item that has just taken off, and the latest place that it may have on a list, from 0.
type Surge struct {
	Item  int32
	Place int
}

// Surges returns the items that many users have taken just now and far fewer did
// before, the strongest first. A network may never have seen the like in its
// lessons, so they get a place by rule: about half as many as their share of the events.
func (s *Sources) Surges(now *trend.Trend) []Surge {
	const leastEvents, leastShare, leastRise, most = 5, 0.025, 8, 3
	counts := now.Counts[trend.Short]
	var surges []Surge
	for _, item := range counts.Top(most, func(int32) bool { return false }) {
		share := counts.Share(item)
		if counts.Count(item) >= leastEvents && share >= leastShare && share >= leastRise*s.usualShare(item) {
			surges = append(surges, Surge{Item: item, Place: int(1 / (2 * share))})
		}
	}
	return surges
}
