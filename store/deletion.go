package store

import (
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/rows"
	"fancl/store/internal/tables"
)

// Deletion returns the events that erase all that is stored of a pair, or of a
// user if item is empty: a deletion at the time now, and an exact one for each
// event, showing and merge into the user, that is dated later. They have the same effect
// in any order, and do not keep out what the user does next, as one deletion dated ahead would.
func (s *Store) Deletion(user, item string, now int64) []Event {
	first := Event{Op: OpDelete, User: []byte(user), Item: []byte(item), Time: now}
	if item == "" {
		first.Op = OpDeleteUser
	}
	events := []Event{first}

	v := s.tables.View()
	defer v.Close()
	_, row := v.Row(v.User(first.User))
	for event := range row.Events() {
		// An event at the very time needs an exact deletion too, or on a replay it would win as the later to arrive.
		id := v.ItemIDs()[event.Item]
		if event.Time >= now && (item == "" || item == id) {
			events = append(events, exactDeletion(user, id, event.Time))
		}
	}
	if item == "" {
		times := v.MergesAfter(v.User(first.User), now)
		for showing := range v.Showings(v.User(first.User)).All() {
			if showing.Time > now {
				times = append(times, showing.Time)
			}
		}
		for _, time := range times {
			events = append(events, Event{Op: OpDeleteUser, Reach: ReachExact, User: first.User, Time: time})
		}
	}
	return events
}

// ItemDeletion is [Store.Deletion] for an item: its description, and everyone's events of it.
func (s *Store) ItemDeletion(item string, now int64) []Event {
	v := s.tables.View()
	number := v.Item([]byte(item))
	events := []Event{{Op: OpDeleteItem, Item: []byte(item), Time: now}}
	for _, time := range v.Catalog().DescribedAfter(number, now) {
		events = append(events, Event{Op: OpDeleteItem, Reach: ReachExact, Item: []byte(item), Time: time})
	}
	v.Close()
	if number == ids.None {
		return events
	}
	s.tables.Scan(func(user string, row rows.Row) {
		at := row.Find(number)
		if at == rows.NotFound {
			return
		}
		for _, event := range row.Pair(at, nil) {
			if event.Time > now {
				events = append(events, exactDeletion(user, item, event.Time))
			}
		}
	})
	return events
}

func exactDeletion(user, item string, time int64) Event {
	return Event{Op: OpDelete, Reach: ReachExact, User: []byte(user), Item: []byte(item), Time: time}
}

// Merge returns the event that gives a user all that is stored of another, and deletes the other.
// It is dated now, and reaches ahead if the other has events or merges that are dated later.
func (s *Store) Merge(user, from string, now int64) Event {
	merge := Event{Op: OpMerge, User: []byte(user), From: []byte(from), Time: now}
	v := s.tables.View()
	defer v.Close()
	_, row := v.Row(v.User(merge.From))
	latest := slices.Max(row.AppendTimes([]int64{now}))
	for showing := range v.Showings(v.User(merge.From)).All() {
		latest = max(latest, showing.Time)
	}
	if max(latest, latestMerge(v, merge.From)) > now {
		merge.Reach = ReachAhead
	}
	return merge
}

// latestMerge returns the time up to which a user's events have been given to others, or history.Never.
func latestMerge(v tables.View, user []byte) int64 {
	t := v.Tombstone(user)
	if t == nil || len(t.Merges) == 0 {
		return history.Never
	}
	return t.Merges[len(t.Merges)-1].Until
}

// Merged is one user's events, which merges have made theirs.
type Merged struct {
	Events []Event
	// Until is a time for one merge that stands for those. It covers the events, and
	// the user's own earlier merges into others, which must not send these events on.
	Until int64
}

// MergedAway returns the events of each user who has changed since a revision and
// whom keeps rejects, and the revision to ask from next. In a store that is given
// only its own users' ratings, those are what merges have moved to other stores' users.
func (s *Store) MergedAway(since uint64, keeps func(user string) bool) (byUser []Merged, revision uint64) {
	v := s.tables.View()
	defer v.Close()
	if v.Merges() == 0 {
		return nil, since
	}
	changed, revision := v.ChangedUsers(since)
	for _, user := range changed {
		id, row := v.Row(user)
		if id != "" && !keeps(id) {
			byUser = append(byUser, mergedInto(v, []byte(id), row))
		}
	}
	return byUser, revision
}

func mergedInto(v tables.View, user []byte, row rows.Row) Merged {
	merged := Merged{Until: latestMerge(v, user)}
	for event := range row.Events() {
		item := []byte(v.ItemIDs()[event.Item])
		details := (*Details)(event.Details)
		merged.Events = append(merged.Events, Event{User: user, Item: item, Rating: event.Value, Time: event.Time, Details: details})
		merged.Until = max(merged.Until, event.Time)
	}
	return merged
}

// Forget erases ratings and showings that another store has taken over. Unlike a deletion, it does not keep them from coming back.
func (s *Store) Forget(events []Event) error {
	forgotten := make([]Event, len(events))
	for i, event := range events {
		forgotten[i] = Event{Op: OpDelete, User: event.User, Item: event.Item, Time: event.Time}
		if event.Op == OpShown {
			forgotten[i] = event
		}
	}
	return s.Write(Batch{forgotten: forgotten})
}
