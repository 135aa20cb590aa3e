package recommend

import (
	"sync"

	"fancl/internal/lists/rule"
)

// This file has the bounds that tell a reordered list how deep it must look.

// boostBound is no less than any item's factor under one boost.
type boostBound struct {
	mu        sync.Mutex
	found     bool
	highest   float32
	described uint64 // the value of Store.Described that it holds for
}

// highestFactor returns a bound on the factors of a boost.
// After one pass over the items, it reads only those that change.
func (v *View) highestFactor(boost *rule.Boost) float32 {
	const mostBoosts = 256
	highest, known := boost.Highest()
	if known {
		return highest
	}
	bound := v.boosts.get(boost.String(), mostBoosts)
	bound.mu.Lock()
	defer bound.mu.Unlock()
	raise := func(number int32) { bound.highest = max(bound.highest, boost.Factor(v.store.Description(number))) }
	changed, described, known := v.store.Redescribed(bound.described)
	bound.described = described
	if bound.found && known {
		for _, number := range changed {
			raise(number)
		}
		return bound.highest
	}
	bound.found = true
	bound.highest = boost.Factor(nil)
	for number := range v.store.ItemIDs() {
		raise(int32(number))
	}
	return bound.highest
}

// categoryCounts are at least how many items meet a condition, by their first category.
type categoryCounts struct {
	byCategory map[string]int
	without    int // any category

	// They hold while Store.Described and the store's count of items have these values.
	described uint64
	items     int
}

// mostWithin returns a bound on how many items that meet a condition fit within a limit for each category.
func (v *View) mostWithin(c *condition, limit int) int {
	s := v.selectionOf(c)
	described, items := v.store.Described(), len(v.store.ItemIDs())
	counts := s.categories.Load()
	if counts == nil || counts.described != described || counts.items != items {
		counts = &categoryCounts{byCategory: map[string]int{}, described: described, items: items}
		v.countCategories(counts, c)
		s.categories.Store(counts)
	}
	most := counts.without
	for _, count := range counts.byCategory {
		most += min(count, limit)
	}
	return most
}

func (v *View) countCategories(counts *categoryCounts, c *condition) {
	for number := range int32(counts.items) {
		description := v.store.Description(number)
		switch {
		case c.rejectsDescription(description):
		case description == nil || len(description.Categories) == 0:
			counts.without++
		default:
			counts.byCategory[description.Categories[0]]++
		}
	}
	counts.without += v.numbers.missing()
}
