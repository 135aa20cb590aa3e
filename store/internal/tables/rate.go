package tables

import (
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/rows"
)

// Rate applies ratings of users who share a segment of the rows.
func (w *Writer) Rate(runs []rows.Run) {
	const prefetchedUsers = 32
	for some := range slices.Chunk(runs, prefetchedUsers) {
		w.lock(0)
		w.prefetchTotals(some)
		w.t.rows.Prefetch(some)
		for _, run := range some {
			for events := range slices.Chunk(run.Events, LockedRecords) {
				w.lock(len(events))
				w.rateAll(run.User, events)
			}
		}
	}
}

// prefetchTotals brings the totals of the runs' first items into the cache, unless all totals are likely to be there.
func (w *Writer) prefetchTotals(runs []rows.Run) {
	const cachedItems, eventsPerRun = 1 << 15, 32
	byItem := w.t.totals.byItem
	if len(byItem) <= cachedItems {
		return
	}
	var sum int64
	for _, run := range runs {
		for _, event := range run.Events[:min(len(run.Events), eventsPerRun)] {
			sum += byItem[event.Item].Count
		}
	}
	w.prefetched += sum
}

// rateAll applies events of one user, in order. It is rate with a fast path for new pairs.
func (w *Writer) rateAll(user int32, events []history.Event) {
	t := w.t
	r := t.rows.Edit(user)
	horizon := t.Horizon()
	mayBeKeptOut := func(event history.Event) bool { return event.Time < horizon || t.catalog.WasDeleted(event.Item) }
	fast := !t.catalog.HasDeletions() && horizon == history.Never || !slices.ContainsFunc(events, mayBeKeptOut)
	for len(events) > 0 {
		added := 0
		if fast {
			added = r.AddNew(events)
		}
		if added > 0 {
			t.totals.add(events[:added])
			r.SetRevision(t.journal.add(user, added))
			events = events[added:]
		}
		if len(events) > 0 {
			w.rate(user, history.Entry{Event: events[0]}, events[1:])
			events = events[1:]
		}
	}
}

// rate applies one event. following has the user's events that are known to come next, which help to size the row.
func (w *Writer) rate(user int32, event history.Entry, following []history.Event) {
	merged := false
	if w.t.rows.Row(user).Tombstone() != nil {
		user, merged = w.t.ownerOf(user, event.Event, event.Time)
	}
	w.addEvent(user, event, merged, following)
}

// rateRecord applies a rating with or without details, and reports whether its record is valid.
func (w *Writer) rateRecord(rec *record.Record) bool {
	d, ok := rec.Detailed(&w.t.details)
	if !ok {
		return false
	}
	if d.MayBeSum {
		r := w.t.rows.Edit(d.User)
		at := r.Find(d.Entry.Item)
		if at != rows.NotFound && w.t.rules.Restates(r.Pair(at, w.pair), d.Entry.Event) {
			return true
		}
	}
	w.rate(d.User, d.Entry, nil)
	return true
}

// addEvent stores an event with its owner, who may be ids.None. merged says that it was another user's.
func (w *Writer) addEvent(user int32, event history.Entry, merged bool, following []history.Event) {
	t := w.t
	if user == ids.None || event.Time < t.Horizon() || t.catalog.Covers(event.Item, event.Time) {
		return
	}
	r := t.rows.Edit(user)
	at := r.Find(event.Item)
	if at == rows.NotFound {
		w.addPair(r, event, following)
		r.SetRevision(t.journal.add(user, 1))
		return
	}
	w.pair = r.Pair(at, w.pair)
	if !merged && t.rules.Repeats.HasRounded(w.pair, event) {
		return
	}
	before := t.rules.Value(w.pair)
	// Of two events at one time the later to arrive wins, unless it was another user's.
	pair, changed := t.rules.Repeats.Add(w.pair, event, !merged)
	w.pair = pair
	if !changed {
		return
	}
	after := t.rules.Value(pair)
	r.SetPair(at, pair, after)
	r.NoteTime(event.Event)
	t.totals.change(event.Item, before, after)
	r.SetRevision(t.journal.add(user, 1))
}

func (w *Writer) addPair(r rows.Editor, event history.Entry, following []history.Event) {
	t := w.t
	if r.Len() == 0 {
		t.totals.Users++
	}
	weighed := event.Event
	if event.Details != nil {
		w.pair = append(w.pair[:0], event)
		weighed.Value = t.rules.Value(w.pair)
	}
	r.Add(weighed, following, t.totals.Pairs)
	if event.Details != nil {
		r.SetPair(r.Len()-1, w.pair, weighed.Value)
	}
	t.totals.add([]history.Event{weighed})
	if t.catalog.HasDeletions() { // this saves most stores a call for each rating
		t.catalog.NoteRated(event.Item, true)
	}
}
