package recommend

import (
	"crypto/sha256"
	"slices"
	"strconv"
	"time"

	"fancl/internal/lists/rule"
	"fancl/model"
	"fancl/store"
)

// filter decides for every kind of list which items may be on it.
type filter struct {
	condition
	excluded map[string]bool // nil if there are none
}

// condition is the part of a filter that many requests share.
type condition struct {
	minCount   int
	categories map[string]bool // nil if any will do
	rule       *rule.Filter    // or nil
	key        conditionKey
}

// conditionKey is equal for conditions that are written alike, and zero for none.
type conditionKey struct {
	minCount int
	texts    [sha256.Size]byte // a digest, as the categories may be long
}

func newFilter(r *Request) filter {
	return filter{
		condition: condition{minCount: r.MinCount, categories: setOf(r.Categories), rule: r.Filter, key: keyOf(r)},
		excluded:  setOf(r.Exclude),
	}
}

func keyOf(r *Request) conditionKey {
	key := conditionKey{minCount: r.MinCount}
	if r.Filter == nil && len(r.Categories) == 0 {
		return key
	}
	var texts []byte
	for _, category := range r.Categories {
		texts = strconv.AppendQuote(texts, category)
	}
	if r.Filter != nil {
		texts = append(texts, ' ')
		texts = append(texts, r.Filter.String()...)
	}
	key.texts = sha256.Sum256(texts)
	return key
}

// rejects takes an item's id, its description or nil, and how many ratings it has.
func (f *filter) rejects(id string, description *store.Description, count int) bool {
	return count < f.minCount || f.excluded != nil && f.excluded[id] || f.rejectsDescription(description)
}

// rejectsDescription takes nil for an item that has none.
func (c *condition) rejectsDescription(description *store.Description) bool {
	switch {
	case description != nil && (description.Hidden || description.Deleted || hasExpired(description.Expires)):
		return true
	case c.rule != nil && !c.rule.Keeps(description):
		return true
	case c.categories == nil:
		return false
	}
	return description == nil || !slices.ContainsFunc(description.Categories, c.wantsCategory)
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

func (c *condition) wantsCategory(category string) bool { return c.categories[category] }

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
