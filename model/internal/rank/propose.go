package rank

import (
	"slices"

	"fancl/internal/support/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/scan"
)

// shortlist is the best items of a source, the best first.
type shortlist struct {
	items []int32
	cut   bool // the source may have more
}

// newShortlist takes what a source gave when it was asked for so many.
func newShortlist(items []int32, asked int) shortlist {
	return shortlist{items: items, cut: len(items) == asked}
}

// first returns the first n items that skip does not reject. If they are not enough, the source must be asked again.
func (l shortlist) first(n int, skip func(int32) bool) (items []int32, enough bool) {
	items = best.FirstAllowed(l.items, n, skip)
	return items, len(items) == n || !l.cut
}

// without returns l less the items that skip rejects. It copies only if there are any.
func (l shortlist) without(skip func(int32) bool) shortlist {
	at := slices.IndexFunc(l.items, skip)
	if at >= 0 {
		l.items = append(l.items[:at:at], best.FirstAllowed(l.items[at+1:], len(l.items), skip)...)
	}
	return l
}

// proposals are the shortlists of the sources before Own. Each has the source's quota, if the source has so many.
type proposals [Own]shortlist

// spare returns how many items a source is asked for: more than the quota, for a filter to drop.
func spare(source Source) int { return quotas[source] + 8 }

// topForUnit is how many of a source's best scores make its unit.
const topForUnit = 10

// unitOf returns the mean of the best scores of a sorted list.
func unitOf(top []best.Entry) (unit float32) {
	for _, entry := range top[:min(len(top), topForUnit)] {
		unit += entry.Score() / topForUnit
	}
	return unit
}

// scannedSources are those of the interest model.
var scannedSources = []Source{Interest, Latest, Recent}

// scan returns the best items of some scannedSources, from one pass over a subset. They live in w.
func (s *Sources) scan(
	w *workspace, u *User, sources []Source, among *scan.Subset, skip func(int32) bool,
) (tops [Together][]best.Entry) {
	searches := make([]scan.Search, 0, len(tops))
	for _, source := range sources {
		best.ResetEntries(&w.tops[source], spare(source))
		if u.vectors[source] != nil {
			searches = append(searches, scan.Search{Vector: u.vectors[source], Top: &w.tops[source]})
		}
	}
	s.factors.catalog.CollectInterests(searches, among, skip)
	for _, source := range sources {
		tops[source] = w.tops[source].Sorted()
	}
	return tops
}

// proposeByInterest scans the catalog for the sources of the interest model, and sets the vectors' units.
func (s *Sources) proposeByInterest(w *workspace, u *User) {
	for source, top := range s.scan(w, u, scannedSources, nil, w.had) {
		u.proposals[source] = newShortlist(best.Items(top), spare(Source(source)))
		u.vectorUnits[source] = unitOf(top)
	}
	for vector := vectorDisliked; vector < vectorCount; vector++ {
		if x := u.vectors[vector]; x != nil {
			// These propose nothing, so their unit is a rough one that needs no scan.
			u.vectorUnits[vector] = factor.Norm(x) * s.meanLength / 2
		}
	}
}

// proposeByTables sums the rows of the user's seeds, and takes the best of each column.
func (s *Sources) proposeByTables(w *workspace, u *User) {
	w.startAllSums(s, u)
	w.tables.addSeeds(s, u.latest)
	propose := func(source Source) []best.Entry {
		column := tableColumns[source]
		top := w.tables.top(&w.tops[source], column, spare(source), w.had)
		u.proposals[source] = newShortlist(best.Items(top), spare(source))
		u.tableUnits[column] = unitOf(top)
		return top
	}
	together := propose(Together)
	u.nearby = make([]seed, min(len(together), nearbySeeds))
	for i := range u.nearby {
		u.nearby[i].item = together[i].Item()
		u.nearby[i].weights[tableNearby] = together[i].Score() / u.tableUnits[tableTogether] / float32(nearbySeeds)
	}
	w.tables.addNearby(s, u.nearby)
	w.summed = u
	propose(Nearby)
	if s.Ordered {
		propose(Next)
		propose(Soon)
	}
}

// allowedProposals returns the user's proposals that a query allows. Asking the sources again costs
// several lists, so it waits until a filter leaves one of them less than a quarter of its quota.
func (s *Sources) allowedProposals(w *workspace, u *User, q Query) (allowed proposals) {
	const leastShare = 4
	for source := range Own {
		allowed[source] = u.proposals[source].without(q.skips)
		if allowed[source].cut && leastShare*len(allowed[source].items) < quotas[source] {
			return s.refilledProposals(w, u, q)
		}
	}
	return allowed
}

// refilledProposals returns each source's whole quota of the items that a query allows.
func (s *Sources) refilledProposals(w *workspace, u *User, q Query) proposals {
	among := s.proposalsAmong(w, u, q.Among)
	if q.Skip == nil {
		return among
	}
	return s.narrowed(w, u, among, q.Among.Items(), q.Skip)
}

// narrowed returns proposals from a subset less the items that skip rejects.
// It asks a source again only if too few of its items are left.
func (s *Sources) narrowed(w *workspace, u *User, p proposals, among *scan.Subset, skip func(int32) bool) proposals {
	ruledOut := func(item int32) bool { return among.Lacks(item) || w.had(item) || skip(item) }
	var rescanned []Source
	for source := range Own {
		p[source] = p[source].without(skip)
		switch {
		case len(p[source].items) >= quotas[source] || !p[source].cut:
		case slices.Contains(scannedSources, source):
			rescanned = append(rescanned, source)
		default:
			w.sumAll(s, u)
			top := w.tables.top(&w.tops[source], tableColumns[source], spare(source), ruledOut)
			p[source] = newShortlist(best.Items(top), spare(source))
		}
	}
	tops := s.scan(w, u, rescanned, among, ruledOut)
	for _, source := range rescanned {
		p[source] = newShortlist(best.Items(tops[source]), spare(source))
	}
	return p
}
