package recommend

import (
	"slices"
	"time"

	"fancl/internal/rule"
	"fancl/model"
	"fancl/store"
)

// filter decides for every kind of list which items may be on it.
type filter struct {
	minCount   int
	excluded   map[string]bool // nil if there are none
	categories map[string]bool // nil if any will do
	rule       *rule.Filter    // or nil
}

func newFilter(r *Request) filter {
	return filter{
		minCount:   r.MinCount,
		excluded:   setOf(r.Exclude),
		categories: setOf(r.Categories),
		rule:       r.Filter,
	}
}

// rejects takes an item's id, its description or nil, and how many ratings it has.
func (f *filter) rejects(id string, description *store.Description, count int) bool {
	switch {
	case description != nil && (description.Hidden || description.Deleted || hasExpired(description.Expires)):
		return true
	case count < f.minCount:
		return true
	case f.excluded != nil && f.excluded[id]:
		return true
	case f.rule != nil && !f.rule.Keeps(description):
		return true
	case len(f.categories) == 0:
		return false
	}
	return description == nil || !slices.ContainsFunc(description.Categories, f.wantsCategory)
}

// hasExpired takes an item's Expires. It is the one thing for which a list reads the clock.
func hasExpired(expires int64) bool { return expires != 0 && expires <= time.Now().UnixNano() }

// firstExpiry returns the earliest Expires among the items of a list, or 0 if none has one.
func (v *View) firstExpiry(list []model.Scored) (first int64) {
	for _, scored := range list {
		description := v.description(scored.Item)
		if description != nil && description.Expires != 0 && (first == 0 || description.Expires < first) {
			first = description.Expires
		}
	}
	return first
}

func (f *filter) wantsCategory(category string) bool { return f.categories[category] }

// skip applies a filter to the model's items, and to those that are new since its fit.
// What it returns is for one goroutine.
func (v *View) skip(f filter) func(item int32) bool {
	ids := v.model.Items()
	rejects := func(item int32) bool {
		if v.numbers.wasFitted(item) {
			return f.rejects(ids[item], v.description(item), v.model.Count(item))
		}
		id := v.live.ID(item)
		stored := v.store.Item(id)
		return stored.Count == 0 || f.rejects(id, v.store.Description(stored.Number), stored.Count)
	}
	if f.rule == nil && f.categories == nil {
		return rejects
	}
	return remembered(rejects, len(ids))
}

// verdict is what a filter said of an item.
type verdict uint8

const (
	unjudged verdict = iota
	allowed
	rejected
)

// remembered spares a narrow filter from judging the catalogue again for each source of the ranker.
// It starts to remember the items below a count only once it has been asked often, as most lists are found sooner.
func remembered(rejects func(item int32) bool, count int) func(item int32) bool {
	const often = 1024
	var asked int
	var verdicts []verdict
	return func(item int32) bool {
		asked++
		if asked == often {
			verdicts = make([]verdict, count)
		}
		if int(item) >= len(verdicts) {
			return rejects(item)
		}
		if verdicts[item] == unjudged {
			verdicts[item] = allowed
			if rejects(item) {
				verdicts[item] = rejected
			}
		}
		return verdicts[item] == rejected
	}
}

// setOf returns nil for no ids.
func setOf(ids []string) map[string]bool {
	if len(ids) == 0 {
		return nil
	}
	set := make(map[string]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}

// distinct keeps the first of each id.
func distinct(ids []string) []string {
	seen := make(map[string]bool, len(ids))
	first := make([]string, 0, len(ids))
	for _, id := range ids {
		if !seen[id] {
			seen[id] = true
			first = append(first, id)
		}
	}
	return first
}
