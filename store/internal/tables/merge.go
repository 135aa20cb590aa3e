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
	merge.IntoDeleted = t.deletedAt(merge.Into)
	reachesAhead := m.Kind == record.KindMergeAhead
	remembered := merge
	at := tombstone.MergeAt(m.Time)
	if at < len(tombstone.Merges) {
		known := tombstone.Merges[at]
		// Format 2 put off a merge that reached ahead, so its repeat is known only by whom it leads to.
		if known.Until == m.Time || reachesAhead && known.Into == merge.Into {
			return true // it has come before
		}
		reachesAhead = reachesAhead && !m.Format2
		if reachesAhead { // the known merge came first and is dated ahead, so it keeps the events that it took
			remembered.Into, remembered.IntoDeleted = t.targetOf(known), known.IntoDeleted
		}
	}

	var moved []history.Entry
	if m.User != ids.None {
		t.rows.Edit(m.User).SetTombstone(tombstone)
		switch {
		case reachesAhead:
			moved = userEvents{w, m.User}.take(history.DayAfter(m.Time))
		case m.Kind != record.KindMergeDone:
			moved = userEvents{w, m.User}.take(m.Time)
		}
	}
	if m.Format2 {
		remembered = t.asInFormat2(merge, m.Kind, moved)
	} else {
		moved = w.moveMisdated(tombstone, merge, moved)
	}
	if m.Kind != record.KindMergeDone {
		w.moveShowings(tombstone, m.User, merge, reachesAhead)
	}
	t.tombstones.AddMerge(tombstone, remembered)
	// Going backwards, each pair's latest event comes first, and so keeps its place in a tie.
	for _, event := range slices.Backward(moved) {
		w.rate(m.User, event, nil)
	}
	return true
}

// moveMisdated gives a merge's target those of the events that need another date, and returns the others.
func (w *Writer) moveMisdated(from *tombstones.Tombstone, merge tombstones.Merge, events []history.Entry) []history.Entry {
	t := w.t
	for _, event := range events {
		if event.Time > merge.Until { // the merge will not take this one if it comes again
			erased := history.Deletion{Item: history.ItemKey(event.Item), Time: event.Time, Reach: history.Exact}
			t.tombstones.Delete(from, erased, t.itemIDs[event.Item], nil)
		}
	}
	asDated, redated := history.Redate(events, merge.Until, merge.IntoDeleted)
	target := t.targetOf(merge)
	if target != ids.None {
		for _, event := range redated {
			owner, _ := t.ownerOf(target, event.Event, justAfter(merge.Until))
			w.addEvent(owner, event, true, nil)
		}
	}
	return asDated
}

// asInFormat2 returns a merge as it was meant in format 2, so that a store of that format replays to what it held.
func (t *Tables) asInFormat2(merge tombstones.Merge, kind record.Kind, moved []history.Entry) tombstones.Merge {
	for _, event := range moved {
		merge.Until = max(merge.Until, event.Time)
	}
	// A compaction has lost whether the target was deleted before the merge or after it. If they have no events, it was after.
	if kind == record.KindMergeDone && merge.Into != ids.None && t.rows.Row(merge.Into).Len() == 0 {
		merge.IntoDeleted = history.Never
	}
	return merge
}

// take removes and returns the user's events up to a time.
func (u userEvents) take(limit int64) (taken []history.Entry) {
	for _, item := range u.ItemsUpTo(limit) {
		u.Erase(item, func(event history.Entry) bool {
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
// The first must be dated since a time. It returns ids.None if a deletion on the way covers the event.
func (t *Tables) ownerOf(user int32, event history.Event, since int64) (owner int32, merged bool) {
	return t.follow(user, since, func(tombstone *tombstones.Tombstone) bool {
		return t.tombstones.Covers(tombstone, event, t.itemIDs[event.Item])
	})
}

// follow is ownerOf for anything that a user has, given whether a tombstone covers it.
func (t *Tables) follow(user int32, since int64, covers func(*tombstones.Tombstone) bool) (owner int32, merged bool) {
	for range maxMergeHops {
		tombstone := t.rows.Row(user).Tombstone()
		if tombstone == nil {
			break
		}
		if covers(tombstone) {
			return ids.None, merged
		}
		at := tombstone.MergeAt(since)
		if at == len(tombstone.Merges) {
			break
		}
		merge := tombstone.Merges[at]
		user, merged = t.targetOf(merge), true
		if user == ids.None {
			break
		}
		since = justAfter(merge.Until)
	}
	return user, merged
}

func justAfter(time int64) int64 { return min(time, math.MaxInt64-1) + 1 }

// deletedAt returns the time of a user's latest deletion, or history.Never. The user may be ids.None.
func (t *Tables) deletedAt(user int32) int64 {
	if user == ids.None || t.rows.Row(user).Tombstone() == nil {
		return history.Never
	}
	return t.rows.Row(user).Tombstone().UserDeleted()
}

// targetOf returns the user to whom a merge still leads, or ids.None if their deletion has ended it.
func (t *Tables) targetOf(merge tombstones.Merge) int32 {
	if merge.Into == ids.None {
		return ids.None
	}
	target := t.rows.Row(merge.Into).Tombstone()
	if target != nil && target.EndsMerge(merge.Until, merge.IntoDeleted) {
		return ids.None
	}
	return merge.Into
}
