package ingest

import (
	"bytes"
	"slices"
	"strings"

	"fancl/internal/input/document"
	"fancl/store"
)

const itemsAdvice = "if these are descriptions of items, use fancl import --items, or POST /v1/items"

// itemRecord is what the text of an item's fields does not say.
type itemRecord struct {
	categories *[]string      // if they came as a list
	barsOnly   bool           // only "|" separates categories, so one may hold a comma
	hasTitle   bool           // even an empty one, which clears the item's title
	unchanged  bool           // a field held Debezium's placeholder
	hasExpiry  bool           // even an empty one, which means never
	attributes map[string]any // nil if it sets none
	named      bool           // the record has a title or categories, though it may be no item event
}

// isPlaceholder reports whether Debezium wrote a value in place of a large one that did not change.
func isPlaceholder(text []byte) bool {
	switch string(text) {
	case "__debezium_unavailable_value", "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==":
		return true
	}
	return false
}

// fillItem adds the fields of an item from p.selection to p.record.
func (p *Parser) fillItem(s *scope) (fault *Fault) {
	r := &p.record
	chosen := &p.selection.chosen
	for _, f := range []field{titleField, hiddenField} {
		r.values[f], fault = p.scalar(f, chosen[f].value)
		if fault != nil {
			return fault
		}
	}
	// A change feed sends whole rows, so its null is a value that was cleared.
	isSet := func(f field) bool {
		return chosen[f].value.Exists() && (r.fromFeed || unwrap(chosen[f].value).Kind() != document.Null)
	}
	r.item.hasTitle = isSet(titleField)
	r.item.hasExpiry = isSet(expiresField)
	r.values[expiresField] = timeText(chosen[expiresField].value)
	if r.item.hasExpiry && len(r.values[expiresField]) == 0 && !isBlank(chosen[expiresField].value) {
		return faultf("expires is not a time")
	}
	r.item.attributes, fault = p.attributesOf(s)
	if fault != nil {
		return fault
	}
	categories := unwrap(chosen[categoriesField].value)
	switch {
	case categories.Kind() == document.Text || categories.Kind() == document.Number:
		r.values[categoriesField] = categories.Text()
		r.item.barsOnly = namesOneCategory(chosen[categoriesField].value.Name())
	case isSet(categoriesField):
		list, ok := appendCategories([]string{}, categories)
		if !ok {
			return faultf("the categories are neither text nor a list of it: " +
				"if they lie deeper, give their path in the fields setting")
		}
		r.item.categories = &list
	}
	return nil
}

// itemChange returns what the record of an item event sets, or nil if the feed says that nothing changed.
func (p *Parser) itemChange(r *record) (*store.ItemChange, *Fault) {
	change := &store.ItemChange{}
	for _, set := range []func(*store.ItemChange) *Fault{r.setTitle, r.setCategories, r.setHidden, r.setAttributes} {
		if fault := set(change); fault != nil {
			return nil, fault
		}
	}
	if fault := p.setExpiry(r, change); fault != nil {
		return nil, fault
	}
	switch {
	case *change != store.ItemChange{}:
		return change, nil
	case r.item.unchanged:
		return nil, nil
	}
	return nil, faultf("the item event sets nothing: give a title, categories, hidden, attributes or expires")
}

func (r *record) setTitle(change *store.ItemChange) *Fault {
	switch title := r.values[titleField]; {
	case len(title) > maxTitleBytes:
		return faultf("the title is longer than %d bytes", maxTitleBytes)
	case isPlaceholder(title):
		r.item.unchanged = true
	case len(title) > 0 || r.item.hasTitle:
		change.Title = new(string(title))
	}
	return nil
}

func (r *record) setCategories(change *store.ItemChange) *Fault {
	list := r.item.categories
	if text := r.values[categoriesField]; len(text) > 0 {
		list = new(splitCategories(string(text), r.item.barsOnly))
	}
	switch {
	case list == nil:
	case slices.ContainsFunc(*list, func(category string) bool { return isPlaceholder([]byte(category)) }):
		r.item.unchanged = true
	case !validCategories(*list):
		return faultf("an item has at most %d categories, of 1 to %d bytes each", maxCategories, store.MaxIDBytes)
	default:
		change.Categories = list
	}
	return nil
}

// setHidden takes a mark such as "active" as the opposite of hidden.
func (r *record) setHidden(change *store.ItemChange) *Fault {
	if text := r.values[hiddenField]; len(text) > 0 && !isNullMarker(text) {
		hidden, ok := truth(bytes.ToLower(text))
		if !ok {
			return faultIn(text, "hidden is neither true nor false")
		}
		change.Hidden = &hidden
		return nil
	}
	for _, m := range r.marks {
		active, ok := truth(bytes.ToLower(m.text))
		if m.field == activeField && ok && (change.Hidden == nil || !active) {
			change.Hidden = new(!active)
		}
	}
	return nil
}

func namesOneCategory(name string) bool { return !strings.HasSuffix(strings.ToLower(name), "s") }
