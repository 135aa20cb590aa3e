package store

import (
	"bytes"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/catalog"
	"fancl/store/internal/rows"
	"fancl/store/internal/tables"
)

// Outdated counts the events that would be lost if they were written at the time now, in a way that their sender
// cannot foresee: a later deletion covers them, they lose to a rating or a description that is dated in the future,
// or they are ratings that have outlived the retention. An event that merely loses to a later one in the past does not count.
func (e Events) Outdated(events []Event, now int64) (count int) {
	const eventsPerLock = 1024
	s := e.store
	anyAhead := s.log.state.Load().Latest > now
	oldest := s.tables.Horizon()
	for some := range slices.Chunk(events, eventsPerLock) {
		v := s.tables.View()
		deleted := v.DeletedUpTo()
		if !anyAhead && deleted == history.Never && oldest == history.Never { // nothing can outdate an event
			v.Close()
			break
		}
		check := outdatedCheck{View: v, now: now, replaces: anyAhead && s.tables.Rules().Repeats == history.Replace}
		for i := range some {
			expired := some[i].Time < oldest && some[i].Op == OpRate
			// Most events are newer than all deletions and find nothing dated ahead, which saves looking up their ids.
			if expired || (anyAhead || some[i].Time <= deleted) && check.isOutdated(&some[i]) {
				count++
			}
		}
		v.Close()
	}
	return count
}

type outdatedCheck struct {
	tables.View
	now      int64
	replaces bool // whether a rating may lose to one that is dated in the future, and not be kept beside it

	plainUser []byte // the last user who had no tombstone; a file mostly has each user's rows together
}

func (c *outdatedCheck) isOutdated(event *Event) bool {
	switch event.Op {
	case OpRate:
		return c.isRatingOutdated(event)
	case OpItem:
		for _, rec := range (*catalog.Change)(event.Change).Records(c.Item(event.Item), event.Time) {
			if c.Catalog().Ignores(&rec, c.now) {
				return true
			}
		}
	case OpShown:
		return c.IsShowingDeleted(event.User, event.Time)
	case OpMerge:
		return c.IsMergeDeleted(event.User, event.From, event.Time)
	case OpDelete, OpDeleteUser, OpDeleteItem: // a deletion is always remembered
	}
	return false
}

func (c *outdatedCheck) isRatingOutdated(event *Event) bool {
	if !c.replaces && (bytes.Equal(event.User, c.plainUser) || c.Tombstone(event.User) == nil) {
		c.plainUser = event.User
		return c.Catalog().HasDeletions() && c.Catalog().Covers(c.Item(event.Item), event.Time)
	}
	item := c.Item(event.Item)
	owner, deleted := c.Owner(event.User, history.Event{Item: item, Time: event.Time}, event.Item)
	if deleted || c.Catalog().Covers(item, event.Time) {
		return true
	}
	if !c.replaces {
		return false
	}
	_, row := c.Row(owner)
	at := row.Find(item)
	return at != rows.NotFound && row.Latest(at).Time > max(event.Time, c.now)
}
