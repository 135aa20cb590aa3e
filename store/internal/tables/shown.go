package tables

import (
	"iter"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/shown"
	"fancl/store/internal/tombstones"
)

// ShownRevision is [shown.Log.Revision]. It takes no lock.
func (t *Tables) ShownRevision() uint64 { return t.shown.Revision() }

// ExpireShowings is [shown.Log.Expire]. It takes no lock.
func (t *Tables) ExpireShowings(horizon int64) { t.shown.Expire(horizon) }

// Showings returns the showings of any user's number, even ids.None. The result may be kept after Close.
func (v View) Showings(user int32) shown.Row { return v.t.shown.Row(user) }

// ShownMovedAfter reports whether a merge may have moved a showing after a revision. The moves before a start are not known.
func (v View) ShownMovedAfter(revision uint64) bool {
	return v.Merges() > 0 && (revision == 0 || v.t.shownMoved > revision)
}

// ShownSince yields the id and the showings of each user who has had one added after a revision.
// It holds the lock only now and then, and never while the loop's body runs.
func (t *Tables) ShownSince(revision uint64) iter.Seq2[string, shown.Row] {
	type shownUser struct {
		id  string
		row shown.Row
	}
	return func(yield func(string, shown.Row) bool) {
		var some []shownUser
		for from, more := int32(0), true; more; from += scanUsers {
			some = some[:0]
			v := t.View()
			for user := from; user < min(from+scanUsers, t.shown.Numbers()); user++ {
				if t.shown.ChangedAfter(user, revision) {
					some = append(some, shownUser{t.users.ID(user), t.shown.Row(user)})
				}
			}
			more = from+scanUsers < t.shown.Numbers()
			v.Close()
			for _, user := range some {
				if !user.row.IsEmpty() && !yield(user.id, user.row) {
					return
				}
			}
		}
	}
}

// IsShowingDeleted reports whether a deletion would keep out a user's showing of a time, should it arrive now.
func (v View) IsShowingDeleted(user []byte, time int64) bool {
	tombstone := v.Tombstone(user)
	if tombstone == nil {
		return false
	}
	if tombstone.CoversShowing(time) {
		return true
	}
	at := tombstone.MergeAt(time)
	if at == len(tombstone.Merges) {
		return false
	}
	merge := tombstone.Merges[at]
	return v.t.showingOwner(v.t.targetOf(merge), time, justAfter(merge.Until)) == ids.None
}

// showingOwner is ownerOf for a showing of a time. The user may be ids.None.
func (t *Tables) showingOwner(user int32, time, since int64) int32 {
	if user == ids.None {
		return ids.None
	}
	owner, _ := t.follow(user, since, func(tombstone *tombstones.Tombstone) bool { return tombstone.CoversShowing(time) })
	return owner
}

// show applies a record of KindShown, and reports whether it is valid.
func (w *Writer) show(rec *record.Record) bool {
	s, forgets, ok := rec.Showing()
	switch {
	case !ok || slices.ContainsFunc(s.Items, func(item int32) bool { return !w.t.hasItem(item) }):
		return false
	case forgets:
		w.t.shown.Forget(rec.User, s)
	default:
		w.addShowing(rec.User, w.t.showingOwner(rec.User, s.Time, s.Time), s)
	}
	return true
}

// addShowing stores a user's showing with its owner, who may be ids.None.
func (w *Writer) addShowing(user, owner int32, s record.Showing) {
	if owner == ids.None {
		return
	}
	w.t.shown.Add(owner, s)
	if owner != user {
		w.t.shownMoved = w.t.shown.Revision()
	}
}

// eraseShowings erases the showings that the deletion of a whole user reaches. It returns the times of those
// that the deletion itself will not keep out. It must come before the tombstone takes the deletion.
func (w *Writer) eraseShowings(tombstone *tombstones.Tombstone, d record.Deletion) (uncovered []int64) {
	upTo := d.Time
	switch {
	case d.Item != history.AllItems:
		return nil
	case d.Reach == history.Exact && tombstone.Covers(d.Time, history.AllItems): // this deletion has come before
		return nil
	case d.Reach == history.Ahead && d.Time > tombstone.UserDeleted():
		upTo = history.DayAfter(d.Time)
	}
	for _, s := range w.t.shown.Take(d.User, upTo) {
		if s.Time > d.Time || d.Reach == history.Exact {
			uncovered = append(uncovered, s.Time)
		}
	}
	return uncovered
}

// keepOutShowings makes a tombstone keep out its user's showings of some times.
func (w *Writer) keepOutShowings(tombstone *tombstones.Tombstone, times ...int64) {
	for _, time := range times {
		w.noteDeleted(time)
		w.t.tombstones.Delete(tombstone, history.Deletion{Item: history.AllItems, Time: time, Reach: history.Exact}, "", nil)
	}
}

// moveShowings gives a merge's target the showings of the user who goes. As with events, those
// that are dated after a merge which reaches ahead are dated at it, and stay out if they come again.
func (w *Writer) moveShowings(from *tombstones.Tombstone, user int32, merge tombstones.Merge, reachesAhead bool) {
	t := w.t
	upTo := merge.Until
	if reachesAhead {
		upTo = history.DayAfter(upTo)
	}
	for _, s := range t.shown.Take(user, upTo) {
		if s.Time > merge.Until {
			w.keepOutShowings(from, s.Time)
			s.Time = merge.Until
		}
		w.addShowing(user, t.showingOwner(t.targetOf(merge), s.Time, justAfter(merge.Until)), s)
	}
}

// ShownRecords yields the showings. They must be applied after the users, and before the merges.
func (c *Checkpoint) ShownRecords() iter.Seq[record.Record] {
	return func(yield func(record.Record) bool) {
		for user := range int32(len(c.DefinedUsers)) {
			for s := range c.shown[user].All() {
				if !yield(s.Record(user, false)) {
					return
				}
			}
		}
	}
}
