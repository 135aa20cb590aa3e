package recommend

import (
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
	v.renumber(stored.Items)
	items, values := v.withRatings(stored.Items, stored.Values, extra)
	return &solvedUser{profile: v.model.Profile(items, values), revision: stored.Revision}
}

// withRatings adds ratings to the model's items and their values. Of two for an item, the later counts.
func (v *View) withRatings(items []int32, values []float32, extra []Rating) ([]int32, []float32) {
	if len(extra) == 0 {
		return items, values
	}
	places := make(map[int32]int, len(items)+len(extra))
	for at, item := range items {
		places[item] = at
	}
	for _, rating := range extra {
		item, known := v.model.Item(rating.Item)
		if !known {
			continue
		}
		if at, rated := places[item]; rated {
			values[at] = rating.Value
			continue
		}
		places[item] = len(items)
		items = append(items, item)
		values = append(values, rating.Value)
	}
	return items, values
}

// Profile solves a user for an export, without crowding the cache. It needs a model.
func (v *View) Profile(user string) *model.Profile { return v.user(user, false).profile }
