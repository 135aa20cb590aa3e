package ingest

import (
	"slices"
	"strings"

	"fancl/store"
)

// itemChange returns what the record of an item event sets.
func (r *record) itemChange() (*store.ItemChange, *Fault) {
	change := &store.ItemChange{Categories: r.categories}
	title := r.values[titleField]
	if len(title) > maxTitleBytes {
		return nil, faultf("the title is longer than %d bytes", maxTitleBytes)
	}
	if len(title) > 0 || r.hasTitle {
		change.Title = new(string(title))
	}
	if text := r.values[categoriesField]; len(text) > 0 {
		change.Categories = new(splitCategories(string(text)))
	}
	if change.Categories != nil && !validCategories(*change.Categories) {
		return nil, faultf("an item has at most %d categories, of 1 to %d bytes each", maxCategories, store.MaxIDBytes)
	}
	switch hidden := r.values[hiddenField]; strings.ToLower(string(hidden)) {
	case "":
	case "true", "yes", "1":
		change.Hidden = new(true)
	case "false", "no", "0":
		change.Hidden = new(false)
	default:
		return nil, faultIn(hidden, "hidden is neither true nor false")
	}
	if *change == (store.ItemChange{}) {
		return nil, faultf("the item event sets nothing: give a title, categories or hidden")
	}
	return change, nil
}

// splitCategories reads a list as MovieLens writes it.
func splitCategories(text string) []string {
	categories := []string{}
	for category := range strings.SplitSeq(text, "|") {
		category = strings.TrimSpace(category)
		if category != "" && category != "(no genres listed)" {
			categories = append(categories, category)
		}
	}
	return categories
}

func validCategories(categories []string) bool {
	invalid := func(category string) bool { return !isID([]byte(category)) }
	return len(categories) <= maxCategories && !slices.ContainsFunc(categories, invalid)
}
