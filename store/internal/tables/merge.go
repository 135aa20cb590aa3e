package tables

import (
	"math"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/tombstones"
)

// maxMergeHops is how many merges one late event follows. It bounds what the event can cost.
const maxMergeHops = 64

// merge remembers the record of a merge, and moves the events. It reports whether the record is valid.
func (w *Writer) merge(rec *record.Record) bool {
	m, ok := rec.Merge()
	if !ok {
		return false
	}
	t := w.t
	tombstone := t.tombstones.Open(m.Digest)
	merge := tombstones.Merge{Until: m.Time, Into: t.users.Find(m.Into)}
	limit := m.Time
	switch at := tombstone.MergeAt(m.Time); {
	case at == len(tombstone.Merges):
		if m.Kind == record.KindMergeAhead {
			limit = history.DayAfter(m.Time)
		}
	case tombstone.Merges[at].Until == m.Time:
		return true // it has come before
	case m.Kind == record.KindMergeAhead && tombstone.Merges[at].Into == merge.Into:
		return true // it has come before, and reached ahead then
	}

	var moved []history.Event
	if m.User != ids.None {
		t.rows.Edit(m.User).SetTombstone(tombstone)
		if m.Kind != record.KindMergeDone {
			moved = userEvents{w, m.User}.take(limit)
		}
	}
	for _, event := range moved {
		merge.Until = max(merge.Until, event.Time)
	}
	t.tombstones.AddMerge(tombstone, merge)
	// Going backwards, each pair's latest event comes first, and so keeps its place in a tie.
	for _, event := range slices.Backward(moved) {
		w.rate(m.User, event, nil)
	}
	return true
}

// take removes and returns the user's events up to a time.
func (u userEvents) take(limit int64) (taken []history.Event) {
	for _, item := range u.ItemsUpTo(limit) {
		u.Erase(item, func(event history.Event) bool {
			if event.Time > limit {
				return false
			}
			taken = append(taken, event)
			return true
		})
	}
	return taken
}

// ownerOf follows an event from its user through merges, each of which must be later than the one before.
// It returns ids.None if a deletion on the way covers the event.
func (t *Tables) ownerOf(user int32, event history.Event) (owner int32, merged bool) {
	since := event.Time
	for range maxMergeHops {
		tombstone := t.rows.Row(user).Tombstone()
		if tombstone == nil {
			break
		}
		if t.tombstones.Covers(tombstone, event, t.itemIDs[event.Item]) {
			return ids.None, merged
		}
		at := tombstone.MergeAt(since)
		if at == len(tombstone.Merges) {
			break
		}
		merge := tombstone.Merges[at]
		if merge.Into == ids.None {
			return ids.None, true
		}
		user, merged = merge.Into, true
		since = min(merge.Until, math.MaxInt64-1) + 1
	}
	return user, merged
}

// targetOf returns the user to whom a merge still leads, or ids.None if that user has been deleted since.
func (t *Tables) targetOf(merge tombstones.Merge) int32 {
	if merge.Into == ids.None {
		return ids.None
	}
	if target := t.rows.Row(merge.Into).Tombstone(); target != nil && merge.Until < target.UserDeleted() {
		return ids.None
	}
	return merge.Into
}
