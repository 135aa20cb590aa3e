package trending

import (
	"slices"

	"fancl/model/internal/itemset"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/trend"
)

// A network may never have seen an item take off, so rules say who gets such an item, and where.
const (
	// A hit is among the first few of a span, with so many events there, and so many times its share at the last run.
	hitsPerSpan = 5
	leastEvents = 5
	leastRise   = 8

	// A surge is a hit among the very first of the shortest span, with this share of its events.
	mostSurges = 3
	surgeShare = 0.025

	// A hit's audience is known by what so many of its latest takers had just before.
	audienceTakers = 64

	mostHits = hitsPerSpan * int(trend.Spans)
)

// A hit is foreign to a user if its audience had the neighbours of the user's items under foreignShare times as
// often as everyone has them. That counts only if chance alone would have given leastExpected such events.
const foreignShare, leastExpected = 0.1, 8

// Hits are the items that many users have taken lately, and far fewer did before. The zero value has none.
type Hits struct {
	// Surges are those that have taken off just now, the strongest first.
	Surges []Surge

	now   *trend.Trend
	items []int32

	// The audiences are the items that each hit's takers had before it.
	audiences itemset.Set
	shares    [][mostHits]float32 // by number in audiences: the item's share of each hit's audience
	sizes     [mostHits]float32
}

// Surge is an item with the latest place that it may have on a list, from 0.
// With a tenth of the events, it comes sixth or better.
type Surge struct {
	Item  int32
	Place int
}

// FindHits reads a trend.
func FindHits(b *source.Basis, now *trend.Trend) *Hits {
	h := &Hits{now: now}
	for span, counts := range now.Counts {
		isRare := func(item int32) bool { return counts.BackedShare(item)*counts.Total() < leastEvents }
		leaders := counts.Top(hitsPerSpan, func(int32) bool { return false })
		for rank, item := range slices.DeleteFunc(leaders, isRare) {
			share := counts.BackedShare(item)
			if share < leastRise*usualShare(b, item) {
				continue
			}
			if !slices.Contains(h.items, item) {
				h.items = append(h.items, item)
			}
			if trend.Span(span) == trend.Short && rank < mostSurges && share >= surgeShare {
				h.Surges = append(h.Surges, Surge{Item: item, Place: int(1 / (2 * share))})
			}
		}
	}
	h.findAudiences()
	return h
}

func usualShare(b *source.Basis, item int32) float32 {
	if !b.Knows(item) {
		return 0
	}
	return b.Counts[item] / (b.Total + source.Tiny)
}

func (h *Hits) findAudiences() {
	h.audiences.Reset(len(h.items) * audienceTakers)
	h.shares = make([][mostHits]float32, 1)
	for hit, item := range h.items {
		earlier := h.now.Pairs.Before(item, audienceTakers)
		h.sizes[hit] = float32(len(earlier))
		for _, other := range earlier {
			number := int(h.audiences.Add(other))
			if number == len(h.shares) {
				h.shares = append(h.shares, [mostHits]float32{})
			}
			h.shares[number][hit] += 1 / h.sizes[hit]
		}
	}
}

// ForeignTo returns the hits whose audience has next to nothing in common with a user, as with one of
// another language. latest are the user's last few items. If those say too little, no hit is foreign.
func (h *Hits) ForeignTo(latest []int32) (foreign []int32) {
	if len(h.items) == 0 {
		return nil
	}
	var amongAll, reach float32
	var amongAudience [mostHits]float32
	for _, item := range latest {
		var rowReach float32 // the share of all events that the item's neighbours have
		for _, neighbor := range h.now.Pairs.Row(item).Together {
			if slices.Contains(h.items, neighbor.Item) {
				continue // a hit is too new to be among what an audience had before
			}
			share := h.now.Counts[trend.Medium].Share(neighbor.Item)
			rowReach += share
			amongAll += neighbor.Score * share
			number := h.audiences.Number(neighbor.Item)
			for hit := 0; number != 0 && hit < len(h.items); hit++ {
				amongAudience[hit] += neighbor.Score * h.shares[number][hit]
			}
		}
		reach = max(reach, rowReach)
	}
	for hit, item := range h.items {
		if reach*h.sizes[hit] >= leastExpected && amongAudience[hit] < foreignShare*amongAll {
			foreign = append(foreign, item)
		}
	}
	return foreign
}
