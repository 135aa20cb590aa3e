package catalog

import (
	"strings"

	"fancl/store"
)

// Limit is the most items on a list that may share an attribute's value, while other items are left.
type Limit struct {
	Attribute string // "" for the first category, even if the item has an attribute named category
	Most      int
}

// Group returns the value by which an item counts against the limit, or nil if it has none and is not limited.
// Of a list, that is the first element. The result is comparable. The description may be nil.
func (l Limit) Group(d *store.Description) any {
	if d == nil {
		return nil
	}
	value := l.valueIn(d)
	if list, isList := value.([]any); isList && len(list) > 0 {
		value = list[0]
	}
	switch value.(type) {
	case []any, map[string]any:
		return nil
	}
	if value == "" { // as a blank cell of a spreadsheet is
		return nil
	}
	return value
}

// valueIn lets an item's title and categories stand in for attributes of those names, as rules do.
func (l Limit) valueIn(d *store.Description) any {
	if value, has := d.Attributes[l.Attribute]; has && l.Attribute != "" {
		return value
	}
	switch l.Attribute {
	case "", "category", "categories":
		if len(d.Categories) == 0 {
			return nil
		}
		return d.Categories[0]
	case "title":
		return d.Title
	}
	var value any = d.Attributes
	for name := range strings.SplitSeq(l.Attribute, ".") { // as in size.width
		fields, _ := value.(map[string]any)
		value = fields[name]
	}
	return value
}
