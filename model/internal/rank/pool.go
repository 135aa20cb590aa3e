package rank

import (
	"sync"

	"fancl/model/internal/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/trend"
)

// workspace is the buffers of one list. Between lists, its arrays by item are zero.
type workspace struct {
	scratch     factor.Scratch
	tables      tableSums
	ownPlaces   []int32 // by item: one more than its place in User.own, or 0
	pool        pool
	top         best.Collector
	features    matrix
	activations activations
	known       []int32 // the pool's items, with new ones replaced by one that the factors have
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// markOwn lets had answer for a user, until release.
func (w *workspace) markOwn(u *User) {
	if len(u.own) > 0 {
		w.ownPlaces = grown(w.ownPlaces, u.own[len(u.own)-1].item)
	}
	for place, o := range u.own {
		w.ownPlaces[o.item] = int32(place + 1)
	}
}

func (w *workspace) had(item int32) bool {
	return int(item) < len(w.ownPlaces) && w.ownPlaces[item] != 0
}

// resume leaves w as newUser did for u.
func (w *workspace) resume(s *Sources, u *User) {
	w.markOwn(u)
	w.tables.addSeeds(s, u.latest)
	w.tables.addNearby(s, u.nearby)
}

// release readies w for another user.
func (w *workspace) release(u *User) {
	for _, o := range u.own {
		w.ownPlaces[o.item] = 0
	}
	w.tables.clear()
	w.pool.clear()
}

// grown returns an array by item that has room for the given one.
func grown(byItem []int32, item int32) []int32 {
	if int(item) < len(byItem) {
		return byItem
	}
	return append(byItem, make([]int32, int(item)+1-len(byItem))...)
}

// pool is the items that the sources propose.
type pool struct {
	items     []int32
	bestRanks []int32 // of each item: its best place in any source, from 0
	proposed  [sourceCount][]int32
	places    []int32 // by item: one more than its place in items, or 0
}

func (p *pool) add(items []int32) {
	for rank, item := range items {
		p.places = grown(p.places, item)
		if place := p.places[item]; place > 0 {
			p.bestRanks[place-1] = min(p.bestRanks[place-1], int32(rank))
			continue
		}
		p.items = append(p.items, item)
		p.bestRanks = append(p.bestRanks, int32(rank))
		p.places[item] = int32(len(p.items))
	}
}

// place returns where an item is in the pool, or -1.
func (p *pool) place(item int32) int {
	if int(item) >= len(p.places) {
		return -1
	}
	return int(p.places[item]) - 1
}

func (p *pool) clear() {
	for _, item := range p.items {
		p.places[item] = 0
	}
	p.items = p.items[:0]
	p.bestRanks = p.bestRanks[:0]
}

// fillPool asks each source for its quota of the items that skip does not
// reject. skip may be nil. w must be set up for the user.
// Own items come only from Own, and only if withOwn is set.
func (s *Sources) fillPool(w *workspace, u *User, now *trend.Trend, skip func(int32) bool, withOwn bool) {
	hadOrSkip := w.had
	if skip != nil {
		hadOrSkip = func(item int32) bool { return w.had(item) || skip(item) }
	}
	for source := range sourceCount {
		var items []int32
		switch {
		case !s.uses(source) || source == Own && !withOwn:
		case source == Own:
			items = s.proposeOwn(u, quotas[source], skip)
		case source == Popular && u.vectors[vectorInterest] == nil: // it stands in for interest
			items = best.FirstAllowed(s.popular, quotas[Interest], hadOrSkip)
		case source == Popular:
			items = best.FirstAllowed(s.popular, quotas[source], hadOrSkip)
		case source >= personalSources:
			items = now.Counts[source.span()].Top(quotas[source], hadOrSkip)
		default:
			items = s.propose(w, u, source, skip, hadOrSkip)
		}
		w.pool.proposed[source] = items
		w.pool.add(items)
	}
}

// propose takes a personal source's items from those that the user keeps, and
// asks the source again only if the filter leaves too few of them.
func (s *Sources) propose(w *workspace, u *User, source Source, skip, hadOrSkip func(int32) bool) []int32 {
	kept, quota := u.proposals[source], quotas[source]
	if skip == nil {
		return kept[:min(len(kept), quota)]
	}
	if items := best.FirstAllowed(kept, quota, skip); len(items) == quota || len(kept) < spare(source) {
		return items
	}
	switch source {
	case Interest, Latest, Recent:
		return best.Items(s.factors.top(&w.top, u.vectors[source], quota, hadOrSkip))
	}
	return best.Items(w.tables.top(&w.top, tableColumns[source], quota, hadOrSkip))
}
