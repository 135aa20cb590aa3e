package tables

import (
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/rows"
)

// userEvents is one user's row as a deletion sees it. It implements history.Stored.
type userEvents struct {
	w    *Writer
	user int32
}

func (u userEvents) ItemsUpTo(time int64) []int32 { return u.w.t.rows.Edit(u.user).ItemsUpTo(time) }

func (u userEvents) Erase(item int32, erased func(history.Entry) bool) {
	w, t := u.w, u.w.t
	r := t.rows.Edit(u.user)
	at := r.Find(item)
	if at == rows.NotFound {
		return
	}
	w.pair = r.Pair(at, w.pair)
	before := t.rules.Value(w.pair)
	w.noteDeleted(w.pair.Latest().Time)
	left := slices.DeleteFunc(w.pair, erased)
	if len(left) == len(w.pair) {
		return
	}
	r.SetRevision(t.journal.add(u.user, 1))
	if len(left) > 0 {
		after := t.rules.Value(left)
		r.SetPair(at, left, after)
		t.totals.change(item, before, after)
		return
	}
	r.SetPair(at, nil, 0)
	t.totals.remove(item, before)
	t.totals.Changes++
	if t.totals.byItem[item].Count == 0 {
		t.catalog.NoteRated(item, false)
	}
	if r.Len() == 0 {
		t.totals.Users--
	}
}

// delete erases what the record of a deletion reaches, and remembers it. It reports whether the record is valid.
func (w *Writer) delete(rec *record.Record) bool {
	t := w.t
	d, ok := rec.Deletion()
	switch {
	case !ok:
		return false
	case rec.Kind == record.KindForget: // it leaves no tombstone, so the event may be stored again
		if d.User != ids.None && !d.Item.IsAlias() {
			userEvents{w, d.User}.Erase(int32(d.Item), func(event history.Entry) bool { return event.Time == d.Time })
		}
		return true
	case d.User == ids.None && d.Item == history.AllItems && d.Reach != history.Exact:
		t.tombstones.DeleteUser(d.Digest, d.Time)
		return true
	}
	tombstone := t.tombstones.Open(d.Digest)
	var stored history.Stored
	if d.User != ids.None {
		t.rows.Edit(d.User).SetTombstone(tombstone)
		stored = userEvents{w, d.User}
	}
	var itemID string
	if d.Item >= 0 {
		itemID = t.itemIDs[d.Item]
	}
	uncovered := w.eraseShowings(tombstone, d)
	t.tombstones.Delete(tombstone, d.Deletion, itemID, stored)
	w.keepOutShowings(tombstone, uncovered...)
	return true
}

// deleteItem applies the record of an item's deletion, and reports whether it is valid.
func (w *Writer) deleteItem(rec *record.Record) bool {
	for _, time := range w.t.catalog.DescribedAfter(rec.Item, rec.Time) {
		w.noteDeleted(time)
	}
	reach, ok := rec.ItemReach()
	if ok && w.t.catalog.Delete(rec.Item, rec.Time, reach) {
		w.itemsToErase = append(w.itemsToErase, rec.Item)
	}
	return ok
}

// EraseDeletedItems erases the ratings of the items that were deleted since the last call.
func (w *Writer) EraseDeletedItems() {
	t := w.t
	var rated []int32
	for _, item := range w.itemsToErase {
		w.lock(1)
		if t.totals.byItem[item].Count > 0 {
			rated = append(rated, item)
		}
	}
	if len(rated) > 0 {
		w.eraseCovered(rated)
	}
	for _, item := range w.itemsToErase {
		w.lock(1)
		t.catalog.NoteRated(item, t.totals.byItem[item].Count > 0)
	}
	w.itemsToErase = nil
}

// eraseCovered erases the ratings that some items' deletions cover. The rows are by user,
// so this takes a pass over them all, which those items share.
func (w *Writer) eraseCovered(rated []int32) {
	t := w.t
	covered := func(event history.Entry) bool { return t.catalog.Covers(event.Item, event.Time) }
	var buffer []int32
	users, _ := w.Numbers()
	for user := range users {
		w.lock(1)
		// Either the deleted items or the user's own will do, and the shorter list is quicker to go through.
		candidates := rated
		r := t.rows.Row(user)
		if r.Len() < len(rated) {
			buffer = r.AppendItems(buffer[:0])
			candidates = slices.DeleteFunc(buffer, func(item int32) bool { return !t.catalog.WasDeleted(item) })
		}
		for _, item := range candidates {
			userEvents{w, user}.Erase(item, covered)
		}
	}
}
