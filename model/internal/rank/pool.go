package rank

import (
	"fancl/model/internal/itemset"
	"fancl/model/internal/trend"
)

// pool is the items that the sources propose.
type pool struct {
	items     []int32
	bestRanks []int32 // of each item: its best place in any source, from 0
	proposed  [sourceCount][]int32
	numbers   itemset.Set // one more than each item's place in items
}

func (p *pool) reset() {
	const usualSize = 400
	p.numbers.Reset(usualSize)
	p.items = nil
	p.bestRanks = p.bestRanks[:0]
}

func (p *pool) add(items []int32) {
	p.numbers.Reserve(len(items))
	for rank, item := range items {
		place := int(p.numbers.Add(item)) - 1
		if place == len(p.bestRanks) {
			p.bestRanks = append(p.bestRanks, int32(rank))
		}
		p.bestRanks[place] = min(p.bestRanks[place], int32(rank))
	}
	p.items = p.numbers.Items()[1:]
}

// place returns where an item is in the pool, or -1.
func (p *pool) place(item int32) int { return int(p.numbers.Number(item)) - 1 }

// fillPool asks each source for up to its quota of the items that a query allows, whatever its Candidates.
// w must be set up for the user. Own items come only from Own.
func (s *Sources) fillPool(w *workspace, u *User, now *trend.Trend, q Query) {
	personal := s.allowedProposals(w, u, q)
	hadOrSkip := w.had
	if q.Skip != nil {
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
