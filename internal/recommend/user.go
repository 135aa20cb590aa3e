package recommend

import (
	"slices"
	"sync/atomic"

	"fancl/model"
)

// longestDefaultList is the most places of a default list that a solved user keeps.
const longestDefaultList = 24

// solvedUser is a user as one model sees them, at one revision of their ratings.
type solvedUser struct {
	profile     *model.Profile
	revision    uint64
	defaultList atomic.Pointer[defaultList] // nil until one is asked for
}

// defaultList is the top of a user's list with no filter, which most requests ask for.
type defaultList struct {
	described uint64 // the value of Store.Described that it holds for, as hidden items are left out
	places    int    // how many were asked for; a small catalogue gives fewer items
	items     []model.Scored
}

// bytes estimates the memory that u holds, with room for its default list.
func (u *solvedUser) bytes() int {
	const scoredBytes, structBytes = 12, 96
	return u.profile.Bytes() + longestDefaultList*scoredBytes + structBytes
}

// user solves a user, unless that was done since they last rated. With keep it caches the result.
func (v *View) user(id string, keep bool) *solvedUser {
	revision := v.store.Revision(id)
	if revision == 0 {
		return v.anonymous
	}
	if cached := v.users.get(id, revision); cached != nil {
		return cached
	}
	user := v.solve(id, nil)
	if keep {
		v.users.put(id, user)
	}
	return user
}

// solve takes a user's stored ratings, and others that add to or replace them.
func (v *View) solve(id string, extra []Rating) *solvedUser {
	stored := v.store.Ratings(id) // a copy, and so ours to change
	items, values := stored.Items, stored.Values
	v.renumber(items)
	for _, rating := range extra {
		item, known := v.model.Item(rating.Item)
		if !known {
			continue
		}
		if at := slices.Index(items, item); at >= 0 {
			values[at] = rating.Value
			continue
		}
		items = append(items, item)
		values = append(values, rating.Value)
	}
	return &solvedUser{profile: v.model.Profile(items, values), revision: stored.Revision}
}

// Profile solves a user for an export, without crowding the cache. It needs a model.
func (v *View) Profile(user string) *model.Profile { return v.user(user, false).profile }
