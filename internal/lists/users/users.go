// Package users solves users from their current events under one model, and keeps each until they rate again.
// It reads the store's ratings, and writes nothing.
package users

import (
	"slices"
	"sync/atomic"
	"time"

	"fancl/internal/lists/live"
	"fancl/model"
	"fancl/store"
)

// Rating is one of a visitor's ratings, which are not stored.
type Rating struct {
	Item  string
	Value float32
	Time  int64  // Unix nanoseconds, or 0 for after all the others
	Type  string // in lower case, or empty
}

// User is a user as one model sees them, at one revision of their ratings.
type User struct {
	History   *model.History
	PlainList atomic.Pointer[PlainList] // nil until one is asked for

	revision uint64
}

// LongestPlainList is the most places that a PlainList may have.
const LongestPlainList = 24

// PlainList is the top of a user's list under no rule, which most requests ask for, with what it was made from.
type PlainList struct {
	Items   []model.Scored
	Places  int    // how many were asked for; a small catalogue gives fewer items
	Catalog uint64 // the revision of the descriptions, as hidden items are left out
	Trend   live.Stamp
}

// bytes estimates the memory that u holds, with room for its plain list.
func (u *User) bytes() int {
	const scoredBytes, structBytes = 12, 128
	return u.History.Bytes() + LongestPlainList*scoredBytes + structBytes
}

// Solver solves users under one model. It is safe for concurrent use.
type Solver struct {
	store     *store.Store
	live      *live.Model
	cache     *cache
	anonymous *User // stands for every user who has no ratings
}

// NewSolver returns a solver that keeps users in at most so many bytes.
func NewSolver(s *store.Store, m *live.Model, cacheBytes int) *Solver {
	return &Solver{store: s, live: m, cache: newCache(cacheBytes), anonymous: &User{History: m.History("", nil)}}
}

// Get solves a user, unless that was done since they last rated. With keep it caches the result.
func (s *Solver) Get(id string, keep bool) *User {
	revision := s.store.Revision(id)
	if revision == 0 {
		return s.anonymous
	}
	if cached := s.cache.get(id, revision); cached != nil {
		return cached
	}
	user := s.Solve(id, nil)
	if keep {
		s.cache.put(id, user)
	}
	return user
}

// Solve takes a user's stored events, and a visitor's ratings, which add to or replace them. It caches nothing.
func (s *Solver) Solve(id string, extra []Rating) *User {
	stored := s.store.Ratings(id)
	events := make([]model.Event, 0, len(stored.Earlier)+len(stored.Items)+len(extra))
	events = s.live.AppendEvents(events, &stored)
	if len(extra) > 0 {
		events = s.withRatings(events, extra)
	}
	return &User{History: s.live.History(id, events), revision: stored.Revision}
}

// withRatings replaces the events of each item that a visitor has rated.
// Ratings that have no time come after all others, in the order given.
func (s *Solver) withRatings(events []model.Event, ratings []Rating) []model.Event {
	latest := s.live.Trends.Current().Time()
	for _, event := range events {
		latest = max(latest, event.Time)
	}
	for _, rating := range ratings {
		latest = max(latest, rating.Time)
	}
	var added []model.Event
	replaced := make(map[int32]bool, len(ratings))
	for _, rating := range ratings {
		item, known := s.live.LookUp(rating.Item)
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
