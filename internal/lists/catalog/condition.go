package catalog

import (
	"crypto/sha256"
	"slices"
	"strconv"
	"time"

	"fancl/internal/lists/rule"
	"fancl/store"
)

// Condition is what a list asks of an item's description.
type Condition struct {
	// Key is equal for conditions that are written alike, and have the same scope. It is zero for one that asks only for a Listable item.
	Key [sha256.Size]byte

	categories map[string]bool // nil if any will do
	filter     *rule.Filter    // or nil
	unlisted   bool            // an item that may be on no list will do too
	now        int64           // for the items that start or expire
}

// NewCondition asks for any one of some categories, if there are any, and for a filter, unless that is nil.
func NewCondition(categories []string, filter *rule.Filter) Condition {
	c := Condition{filter: filter, now: time.Now().UnixNano()}
	var text []byte
	if len(categories) > 0 {
		c.categories = make(map[string]bool, len(categories))
	}
	for _, category := range categories {
		c.categories[category] = true
		text = strconv.AppendQuote(text, category)
	}
	if filter != nil {
		text = append(text, " "+filter.Key()...)
	}
	if text != nil {
		c.Key = sha256.Sum256(text)
	}
	return c
}

// AnyItem is the condition that every item meets, also one that may be on no list.
func AnyItem() Condition { return Condition{unlisted: true} }

// Listable reports whether an item may be on any list at all. The description may be nil.
func (c *Condition) Listable(d *store.Description) bool {
	return d == nil || c.unlisted || !d.Hidden && !d.Deleted && d.Starts <= c.now && (d.Expires == 0 || d.Expires > c.now)
}

// Keeps reports whether an item is Listable and meets the condition. The description may be nil.
func (c *Condition) Keeps(id string, d *store.Description) bool {
	return c.Listable(d) && c.hasCategory(d) && (c.filter == nil || c.filter.Keeps(id, d))
}

// mayKeep is true wherever Keeps is, whatever the item's id.
func (c *Condition) mayKeep(d *store.Description) bool {
	return c.Listable(d) && c.hasCategory(d) && (c.filter == nil || c.filter.ReadsID() || c.filter.Keeps("", d))
}

func (c *Condition) hasCategory(d *store.Description) bool {
	wanted := func(category string) bool { return c.categories[category] }
	return c.categories == nil || d != nil && slices.ContainsFunc(d.Categories, wanted)
}
