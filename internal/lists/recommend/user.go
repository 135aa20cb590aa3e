package recommend

import (
	"slices"
	"sync/atomic"
	"time"

	"fancl/model"
)

// longestDefaultList is the most places of a default list that a solved user keeps.
const longestDefaultList = 24

// solvedUser is a user as one model sees them, at one revision of their ratings.
type solvedUser struct {
	history     *model.History
	revision    uint64
	defaultList atomic.Pointer[defaultList] // nil until one is asked for
}

// defaultList is the top of a user's list with no filter, which most requests ask for.
type defaultList struct {
	described uint64 // the value of Store.Described that it holds for, as hidden items are left out
	stamp     stamp  // of its trend
	places    int    // how many were asked for; a small catalogue gives fewer items
	expires   int64  // when the first of its items does, or 0
	items     []model.Scored
}

// bytes estimates the memory that u holds, with room for its default list.
func (u *solvedUser) bytes() int {
	const scoredBytes, structBytes = 12, 128
	return u.history.Bytes() + longestDefaultList*scoredBytes + structBytes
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

// solve takes a user's stored events, and a visitor's, which add to or replace them.
func (v *View) solve(id string, extra []Rating) *solvedUser {
	stored := v.store.Ratings(id)
	events := make([]model.Event, 0, len(stored.Earlier)+len(stored.Items)+len(extra))
	events = v.numbers.appendEvents(events, &stored)
	if len(extra) > 0 {
		events = v.withRatings(events, extra)
	}
	return &solvedUser{history: v.live.History(id, events), revision: stored.Revision}
}

// withRatings replaces the events of each item that a visitor has rated.
// Ratings that have no time come after all others, in the order given.
func (v *View) withRatings(events []model.Event, ratings []Rating) []model.Event {
	latest := v.trend.current().trend.Time()
	for _, event := range events {
		latest = max(latest, event.Time)
	}
	for _, rating := range ratings {
		latest = max(latest, rating.Time)
	}
	var added []model.Event
	replaced := make(map[int32]bool, len(ratings))
	for _, rating := range ratings {
		item, known := v.lookUp(rating.Item)
		if !known {
			continue
		}
		if rating.Time == 0 {
			latest += int64(time.Second)
			rating.Time = latest
		}
		added = append(added, model.Event{Time: rating.Time, Item: item, Value: rating.Value})
		replaced[item] = true
	}
	events = slices.DeleteFunc(events, func(event model.Event) bool { return replaced[event.Item] })
	return append(events, added...)
}

// Profile solves a user for an export, without crowding the cache. It needs a model.
func (v *View) Profile(user string) *model.Profile { return v.user(user, false).history.Profile() }
