package recommend

import (
	"cmp"
	"runtime"
	"slices"

	"fancl/internal/lists/rule"
)

// A boost or a limit for each category can bring an item up from anywhere. So the plain
// list is fetched ever deeper, until nothing below could change the places asked for.
// The result is then that of reordering the whole list, and pages do not overlap.
const (
	firstDepth  = 64
	depthGrowth = 8
	// maxDepth is the last place that a request can reach. Items below it are not reordered.
	maxDepth = 110_000
	// shallowDepth is how deep a list may go without a turn of deepLists.
	shallowDepth = 1024
)

// deepLists bounds how many deep lists are in memory. More than one for each core would be no faster.
var deepLists = make(chan struct{}, runtime.NumCPU())

// booster multiplies scores by a request's boost.
type booster struct {
	boost   *rule.Boost // nil for none
	highest float32     // no item has a higher factor
}

func (v *View) newBooster(boost *rule.Boost) booster {
	if boost == nil {
		return booster{}
	}
	return booster{boost: boost, highest: v.highestFactor(boost)}
}

// Reordered applies a request's Boost and MaxPerCategory to a kind of list that ignores them, such as [View.Trending].
func (v *View) Reordered(r Request, plain func(Request) List) List {
	return v.reordered(&r, v.newBooster(r.Boost), func(r *Request) List { return plain(*r) })
}

func (v *View) reordered(r *Request, b booster, plain func(*Request) List) List {
	if !r.isReordered() {
		return plain(r)
	}
	fromTop := *r
	fromTop.Boost = nil
	fromTop.MaxPerCategory = 0
	fromTop.Offset = 0
	fromTop.N = min(max(firstDepth, 2*r.places()), maxDepth)
	for {
		list, settled := v.reorderTop(&fromTop, r, b, plain)
		if settled || r.cancelled() {
			return list
		}
		fromTop.N = min(fromTop.N*depthGrowth, maxDepth)
	}
}

// reorderTop returns r's page of the list that fromTop asks for, unless items further down could change it.
func (v *View) reorderTop(fromTop, r *Request, b booster, plain func(*Request) List) (list List, settled bool) {
	if fromTop.N > shallowDepth {
		select {
		case deepLists <- struct{}{}:
			defer func() { <-deepLists }()
		case <-r.Done:
			return List{}, false
		}
	}
	list = plain(fromTop)
	whole := len(list.Items) < fromTop.N || fromTop.N == maxDepth
	entries := v.boosted(list.Items, b, whole)
	entries, surplus := limitCategories(entries, r.MaxPerCategory)
	if len(entries) < r.places() {
		if !whole && !v.fillsCategories(r, len(entries), len(surplus)) {
			return List{}, false
		}
		entries = appendBelow(entries, surplus)
	}
	list.Items = slices.Clone(page(entries, r)) // a copy, so that the deep list can go
	return list, true
}

// fillsCategories reports whether no further item can be within a request's limit for
// each category, and those that are past the limit fill its remaining places.
func (v *View) fillsCategories(r *Request, within, surplus int) bool {
	f := newFilter(r)
	return surplus > 0 && within+surplus >= r.places() && within >= v.mostWithin(&f.condition, r.MaxPerCategory)
}

// boosted multiplies the scores and sorts by them, in place. If the entries are only the
// top of a list, it returns just those that no later item can pass.
func (v *View) boosted(entries []Entry, b booster, whole bool) []Entry {
	if b.boost == nil || len(entries) == 0 {
		return entries
	}
	reachable := max(0, entries[len(entries)-1].Score*b.highest)
	for i := range entries {
		entries[i].Score *= b.boost.Factor(v.store.Description(v.store.Item(entries[i].ID).Number))
	}
	if !whole {
		entries = slices.DeleteFunc(entries, func(entry Entry) bool { return entry.Score < reachable })
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(b.Score, a.Score) })
	return entries
}

// limitCategories sets aside the entries past a limit for their first category. A limit of 0 is none.
func limitCategories(entries []Entry, limit int) (within, surplus []Entry) {
	if limit == 0 {
		return entries, nil
	}
	counts := map[string]int{}
	for _, entry := range entries {
		if len(entry.Categories) > 0 {
			counts[entry.Categories[0]]++
			if counts[entry.Categories[0]] > limit {
				surplus = append(surplus, entry)
				continue
			}
		}
		within = append(within, entry)
	}
	return within, surplus
}

// appendBelow continues a list, with scores lowered as far as needed to keep them falling.
func appendBelow(entries, more []Entry) []Entry {
	for i := range more {
		more[i].Score = min(more[i].Score, entries[len(entries)-1].Score)
	}
	return append(entries, more...)
}
