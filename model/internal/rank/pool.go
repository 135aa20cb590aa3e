package rank

import (
	"slices"
	"sync"

	"fancl/internal/support/best"
	"fancl/model/internal/itemset"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/trend"
)

// Pool is the items that the sources propose for one list, with the buffers to score them.
// It belongs to one goroutine. The zero value is ready for Fill.
type Pool struct {
	request   source.Request
	proposals []source.Proposal // as Ranker.Lists
	numbers   itemset.Set       // one more than each item's place in the pool
	bestRanks []int32           // by place: the item's best rank in any list, from 0

	features    network.Matrix
	activations network.Activations
	rows        [][]float32 // of one source's features
	discarded   []float32   // takes the features that the network lacks
}

var pools = sync.Pool{New: func() any { return new(Pool) }}

// Fill empties p, and asks each source for its quotas of the items that a query allows.
// If the query has Candidates, it takes those instead.
func (p *Pool) Fill(u *User, now *trend.Trend, q Query) {
	const usualSize = 400
	r := &p.request
	r.Resume(u.shared, now)
	p.numbers.Reset(usualSize)
	p.bestRanks = p.bestRanks[:0]
	p.proposals = p.proposals[:0]
	if q.Candidates != nil {
		ruledOut := func(item int32) bool { return !q.WithOwn && r.Had(item) || q.rejects(item) }
		p.add(best.FirstAllowed(q.Candidates, len(q.Candidates), ruledOut))
		return
	}

	kept := u.allowed(r, q)
	others := source.Filter{Among: q.Among, Skip: r.Had}
	if q.Skip != nil {
		// An item in the pool has passed the query's filter, which may be costly.
		others.Skip = func(item int32) bool { return !p.Has(item) && q.Skip(item) || r.Had(item) }
	}
	for i, m := range u.ranker.members {
		proposals := p.nextProposals(m.Lists)
		switch {
		case kept[i] != nil:
			for list, l := range kept[i] {
				proposals[list].Items = l.items[:min(len(l.items), l.quota)]
			}
		case !m.OwnItems:
			u.readings[i].Propose(r, others, proposals)
		case q.WithOwn:
			u.readings[i].Propose(r, source.Filter{Among: q.Among, Skip: q.rejects}, proposals)
		}
		for _, proposal := range proposals {
			p.add(proposal.Items)
		}
	}
}

// nextProposals appends an empty proposal for each list, and returns those.
func (p *Pool) nextProposals(lists []source.List) []source.Proposal {
	first := len(p.proposals)
	for _, list := range lists {
		p.proposals = append(p.proposals, source.Proposal{Wanted: list.Quota})
	}
	return p.proposals[first:]
}

func (p *Pool) add(items []int32) {
	p.numbers.Reserve(len(items))
	for rank, item := range items {
		place := int(p.numbers.Add(item)) - 1
		if place == len(p.bestRanks) {
			p.bestRanks = append(p.bestRanks, int32(rank))
		}
		p.bestRanks[place] = min(p.bestRanks[place], int32(rank))
	}
}

// Items returns the pool. It lasts until the next call of Fill.
func (p *Pool) Items() []int32 { return p.numbers.Items()[1:] }

// Has reports whether an item is in the pool.
func (p *Pool) Has(item int32) bool { return p.numbers.Number(item) != 0 }

// BestRank returns the best rank, from 0, that an item of the pool has in any list.
func (p *Pool) BestRank(item int32) int { return int(p.bestRanks[p.numbers.Number(item)-1]) }

// Proposals returns what each of [Ranker.Lists] has proposed.
func (p *Pool) Proposals() []source.Proposal { return p.proposals }

// Describe writes the features of any items for the user whom p was filled for.
func (p *Pool) Describe(out *network.Matrix, u *User, items []int32) {
	out.Reset(len(u.ranker.features), len(items))
	source.Fill(out.Row(network.BiasRow), 1)
	p.discarded = slices.Grow(p.discarded[:0], len(items))[:len(items)]
	for i, m := range u.ranker.members {
		p.rows = p.rows[:0]
		for _, row := range m.rows {
			if row < 0 {
				p.rows = append(p.rows, p.discarded)
			} else {
				p.rows = append(p.rows, out.Row(row))
			}
		}
		u.readings[i].Describe(&p.request, items, p.rows)
	}
}
