package recommend

import (
	"cmp"
	"slices"

	"fancl/internal/lists/catalog"
	"fancl/internal/lists/rule"
	"fancl/model"
)

// reorders reports whether the request can bring an item up from anywhere on the list.
func (p *plan) reorders() bool { return p.r.Boost != nil || p.r.MaxPer != nil }

// adjust takes the top of a list, which was ranked to a depth. The result is final unless items
// further down could change the places that are asked for. It may change items, unless the request is plain.
func (j *job) adjust(items []model.Scored, depth int) (adjusted []model.Scored, final bool) {
	if len(j.newcomers.items) > 0 {
		items = interleave(items, j.explored(depth), j.r.Explore, depth)
	}
	if !j.reorders() {
		return items, true
	}
	whole := len(items) < depth || depth == maxDepth
	within, surplus := j.limited(j.boosted(items, whole))
	if len(within) < j.r.Places() && !whole && !j.fillsGroups(len(within), len(surplus)) {
		return nil, false
	}
	// The surplus goes on below, with scores lowered as far as needed to keep them falling.
	for i := range surplus {
		surplus[i].Score = min(surplus[i].Score, within[len(within)-1].Score)
	}
	return append(within, surplus...), true
}

// scoreFloor is where a boost measures scores from. That is 0, unless they are ratings on a scale that starts below it.
// Such a scale is treated as if it started at 1, so that even the lowest rating can be lifted.
func (p *plan) scoreFloor() float32 {
	if p.r.Sort != ByRating || p.info.Low >= 0 {
		return 0
	}
	return float32(p.info.Low) - 1
}

// boosted multiplies the scores and sorts by them. If the items are only the
// top of a list, it returns just those that no later item can pass.
func (j *job) boosted(items []model.Scored, whole bool) []model.Scored {
	if j.r.Boost == nil || len(items) == 0 {
		return items
	}
	lowest := items[len(items)-1].Score
	for i := range items {
		if j.r.cancelled() {
			return nil
		}
		item := items[i].Item
		items[i].Score = rule.Lift(items[i].Score, j.r.Boost.Factor(j.id(item), j.description(item)), j.scoreFloor())
	}
	if !whole {
		reachable := rule.Lift(lowest, j.catalog.HighestFactor(j.r.Boost, j.r.cancelled), j.scoreFloor())
		items = slices.DeleteFunc(items, func(scored model.Scored) bool { return scored.Score < reachable })
	}
	slices.SortStableFunc(items, func(a, b model.Scored) int { return cmp.Compare(b.Score, a.Score) })
	return items
}

// limited sets aside each item that would take the list past one of its limits. Such an item counts against none of them.
// It stops once the items within the limits fill the places that are asked for.
func (j *job) limited(items []model.Scored) (within, surplus []model.Scored) {
	if j.r.MaxPer == nil {
		return items, nil
	}
	type group struct {
		limit int // its place in MaxPer
		value any
	}
	counts := map[group]int{}
	groups := make([]group, len(j.r.MaxPer))
	isFull := func(g group) bool { return g.value != nil && counts[g] >= j.r.MaxPer[g.limit].Most }
	for _, scored := range items {
		for i, limit := range j.r.MaxPer {
			groups[i] = group{limit: i, value: limit.Group(j.description(scored.Item))}
		}
		if slices.ContainsFunc(groups, isFull) {
			surplus = append(surplus, scored)
			continue
		}
		for _, g := range groups {
			counts[g]++
		}
		within = append(within, scored)
		if len(within) == j.r.Places() {
			break
		}
	}
	return within, surplus
}

// fillsGroups reports whether no further item can be within the limits, and those that are past one fill the remaining places.
func (j *job) fillsGroups(within, surplus int) bool {
	if surplus == 0 || within+surplus < j.r.Places() {
		return false
	}
	items := len(j.Store.ItemIDs())
	if j.Live != nil {
		items = j.Live.Cover(items)
	}
	return slices.ContainsFunc(j.r.MaxPer, func(limit catalog.Limit) bool {
		return within >= j.catalog.Capacity(&j.condition, limit, items, j.r.cancelled)
	})
}

// interleave gives a share of a list's places to the explored items, evenly spread.
// When either list ends, the other fills the rest. No place depends on those after
// it, so the pages of one request agree with each other.
func interleave(usual, explored []model.Scored, share float64, places int) (list []model.Scored) {
	listed := map[int32]bool{}
	unlisted := func(queue []model.Scored) []model.Scored {
		for len(queue) > 0 && listed[queue[0].Item] {
			queue = queue[1:]
		}
		return queue
	}
	for place := range places {
		usual, explored = unlisted(usual), unlisted(explored)
		exploring := exploredPlaces(place+1, share) > exploredPlaces(place, share)
		switch {
		case len(explored) > 0 && (exploring || len(usual) == 0):
			next := explored[0]
			next.Score = scoreBetween(list, usual)
			list = append(list, next)
		case len(usual) > 0:
			list = append(list, usual[0])
		default:
			return list
		}
		listed[list[place].Item] = true
	}
	return list
}

// exploredPlaces returns how many of the first places explore.
func exploredPlaces(places int, share float64) int {
	const rounding = 1e-9 // or 100 × 0.29 would be 28
	return int(float64(places)*share + rounding)
}

// scoreBetween returns a score for the place between two parts of a list, so that its scores go on falling.
func scoreBetween(before, after []model.Scored) float32 {
	var next float32
	if len(after) > 0 {
		next = after[0].Score
	}
	if len(before) == 0 {
		return next + 1
	}
	last := before[len(before)-1].Score
	return min(last, last-(last-next)/float32(len(before)+1))
}
