package rank

import "fancl/model/internal/trend"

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

// fillPool asks each source for its quota of the items that a query allows, whatever its Candidates.
// w must be set up for the user. Own items come only from Own.
func (s *Sources) fillPool(w *workspace, u *User, now *trend.Trend, q Query) {
	personal := s.proposalsAmong(w, u, q.Among)
	hadOrSkip := w.had
	if q.Skip != nil {
		personal = s.narrowed(w, u, personal, q.Among.Items(), q.Skip)
		hadOrSkip = func(item int32) bool { return w.pool.place(item) < 0 && q.Skip(item) || w.had(item) }
	}
	for source := range sourceCount {
		var items []int32
		switch {
		case !s.uses(source) || source == Own && !q.WithOwn:
		case source == Own:
			items = s.proposeOwn(u, quotas[source], q.skips)
		case source == Popular && u.vectors[vectorInterest] == nil: // it stands in for interest
			items = s.popularAmong(q.Among, quotas[Interest], hadOrSkip)
		case source == Popular:
			items = s.popularAmong(q.Among, quotas[source], hadOrSkip)
		case source >= personalSources:
			items = now.Top(source.span(), quotas[source], q.Among.Group(), hadOrSkip)
		default:
			items = personal[source].items
			items = items[:min(len(items), quotas[source])]
		}
		w.pool.proposed[source] = items
		w.pool.add(items)
	}
}
