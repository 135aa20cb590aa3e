package recommend

import (
	"slices"
	"sync/atomic"

	"fancl/model"
)

// Rating is one of a visitor's ratings.
type Rating struct {
	Item  string
	Value float32
}

// taste is a user as one model sees them, at one revision of their ratings.
type taste struct {
	profile  *model.Profile
	revision uint64
	usual    atomic.Pointer[usualList]
}

// usualList is the top of the list with no filter, which most requests ask for.
type usualList struct {
	described uint64 // the state of the items' descriptions that it holds for
	n         int
	items     []model.Scored
}

const longestUsualList = 24

func (t *taste) bytes() int { return t.profile.Bytes() + 12*longestUsualList + 96 }

// tasteOf solves a user, unless that was done since they last rated. With keep
// it remembers the result.
func (v *View) tasteOf(user string, keep bool) *taste {
	revision := v.store.Revision(user)
	if revision == 0 {
		return v.stranger
	}
	t := v.tastes.get(user, revision)
	if t == nil {
		if t = v.solve(user, nil); keep {
			v.tastes.put(user, t)
		}
	}
	return t
}

// solve takes a user's stored ratings, and others that add to or replace them.
func (v *View) solve(user string, extra []Rating) *taste {
	stored := v.store.Ratings(user)
	items, values := stored.Items, stored.Values
	var ids []string
	for e, number := range items {
		if int(number) < len(v.toModel) {
			items[e] = v.toModel[number]
			continue
		}
		if ids == nil {
			ids = v.store.ItemIDs()
		}
		items[e], _ = v.model.Item(ids[number])
	}
	for _, rating := range extra {
		item, known := v.model.Item(rating.Item)
		if !known {
			continue
		}
		if at := slices.Index(items, item); at >= 0 {
			values[at] = rating.Value
		} else {
			items, values = append(items, item), append(values, rating.Value)
		}
	}
	return &taste{profile: v.model.Profile(items, values), revision: stored.Revision}
}

// Profile solves a user for an export, without crowding the cache. It needs a model.
func (v *View) Profile(user string) *model.Profile { return v.tasteOf(user, false).profile }
