package recommend

import (
	"cmp"
	"slices"
	"strings"
)

// basketDepth is how many of each item's most similar ones count towards a basket, unless more places are asked for.
const basketDepth = 1000

// Similar returns the items most like one, or the popular ones if nothing is known of it.
func (v *View) Similar(id string, r Request) List { return v.Basket([]string{id}, r) }

// Basket returns the items most like all of one or more, by their mean score for each.
// It passes over those of which nothing is known, and gives the popular items if that is all of them.
func (v *View) Basket(ids []string, r Request) List {
	ids = distinct(ids)
	if len(ids) == 1 {
		return v.Reordered(r, func(r Request) List { return v.similar(ids[0], r) })
	}
	r.Exclude = slices.Concat(r.Exclude, ids)
	return v.Reordered(r, func(r Request) List { return v.similarToAll(ids, r) })
}

func (v *View) similarToAll(ids []string, r Request) List {
	fromTop := r
	fromTop.Offset = 0
	fromTop.N = max(basketDepth, r.places())
	sums := map[string]Entry{}
	var known int
	var source string
	for _, id := range ids {
		list := v.similar(id, fromTop)
		if r.cancelled() {
			return List{}
		}
		if list.Source == SourcePopular {
			continue
		}
		known++
		source = cmp.Or(source, list.Source)
		for _, entry := range list.Items {
			entry.Score += sums[entry.ID].Score
			sums[entry.ID] = entry
		}
	}
	if known == 0 {
		return v.similar(ids[0], r)
	}
	entries := make([]Entry, 0, len(sums))
	for _, entry := range sums {
		entry.Score /= float32(known)
		entries = append(entries, entry)
	}
	slices.SortFunc(entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(b.Score, a.Score), strings.Compare(a.ID, b.ID))
	})
	return List{Source: source, Items: slices.Clone(page(entries, &r))}
}
