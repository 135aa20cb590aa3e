package store

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/shown"
)

// Limits on one showing.
const (
	MaxShownItems     = 1000
	MaxShownNameBytes = 64 // of its placement, and of its variant
)

// DefaultShownRetention is what a new store takes for [Options.ShownRetention].
const DefaultShownRetention = 30 * 24 * time.Hour

// Shown is the list of an event of OpShown. It must not be changed once the event is handed over.
type Shown struct {
	Items              []string // in the order shown; there may be none
	Placement, Variant string   // either may be empty
}

func (s *Shown) valid() bool {
	badID := func(id string) bool { return !ids.Valid([]byte(id)) }
	return s != nil && len(s.Items) <= MaxShownItems && !slices.ContainsFunc(s.Items, badID) &&
		max(len(s.Placement), len(s.Variant)) <= MaxShownNameBytes
}

// Showing is a stored event of OpShown. A user keeps their latest 2,000, within [Options.ShownRetention].
// Two with the same time and content count as one.
type Showing struct {
	Time               int64
	Items              []int32 // in the order shown, and numbered as in [Store.ItemIDs]
	Placement, Variant string
}

// Showings reads the lists that a store's users were shown.
type Showings struct{ store *Store }

// Showings returns the reader of the stored events of OpShown.
func (s *Store) Showings() Showings { return Showings{s} }

// Of returns a copy of a user's showings, in time order.
func (s Showings) Of(user string) []Showing {
	if s.Revision() == 0 {
		return nil
	}
	return s.unpack(s.row(user))
}

// BeforeVisit is [Showings.Of] without those of the visit that goes on at the time now. It also returns when that
// visit began. A longer gap than pause ends a visit. This is quicker than leaving the showings out afterwards.
func (s Showings) BeforeVisit(user string, now int64, pause time.Duration) (showings []Showing, visitStart int64) {
	row, visitStart := s.row(user).BeforeVisit(now, int64(pause))
	return s.unpack(row), visitStart
}

// All yields each user who has showings, with a copy of those in time order. The loop's body may use the store.
// Like [Store.Users], it may miss users or repeat them if a compaction renumbers them meanwhile.
func (s Showings) All() iter.Seq2[string, []Showing] {
	return func(yield func(string, []Showing) bool) {
		for user, row := range s.store.tables.ShownSince(0) {
			if !yield(user, s.unpack(row)) {
				return
			}
		}
	}
}

// Revision differs whenever any showings do, and is 0 until there has been one. It takes no lock.
func (s Showings) Revision() uint64 { return s.store.tables.ShownRevision() }

// LatestUse returns the latest time of any rating or showing, or 0. The retention of showings counts back from it.
// It takes no lock.
func (s Showings) LatestUse() int64 { return s.store.log.state.Load().LatestUse }

func (s Showings) row(user string) shown.Row {
	v := s.store.tables.View()
	defer v.Close()
	return v.Showings(v.User([]byte(user)))
}

// unpack puts showings of one time in the order of their content, so that all stores agree on it.
func (s Showings) unpack(row shown.Row) (showings []Showing) {
	tied := false
	for showing := range row.All() {
		tied = tied || len(showings) > 0 && showings[len(showings)-1].Time == showing.Time
		showings = append(showings, Showing(showing))
	}
	if !tied {
		return showings
	}
	itemIDs := s.store.ItemIDs()
	byID := func(a, b int32) int { return strings.Compare(itemIDs[a], itemIDs[b]) }
	slices.SortFunc(showings, func(a, b Showing) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), strings.Compare(a.Placement, b.Placement),
			strings.Compare(a.Variant, b.Variant), slices.CompareFunc(a.Items, b.Items, byID))
	})
	return showings
}

// Event returns the event that would store a user's showing again. itemIDs is [Store.ItemIDs].
func (s Showing) Event(user string, itemIDs []string) Event {
	list := &Shown{Items: make([]string, len(s.Items)), Placement: s.Placement, Variant: s.Variant}
	for place, item := range s.Items {
		list.Items[place] = itemIDs[item]
	}
	return Event{Op: OpShown, User: []byte(user), Time: s.Time, Shown: list}
}

// MergedAway is [Store.MergedAway] for showings, whose revisions are those of [Showings.Revision].
func (s Showings) MergedAway(since uint64, keeps func(user string) bool) (byUser []Merged, revision uint64) {
	tables := s.store.tables
	v := tables.View()
	revision = s.Revision()
	moved := v.ShownMovedAfter(since)
	v.Close()
	if !moved { // this saves a pass over all users
		return nil, since
	}
	for user, row := range tables.ShownSince(since) {
		if keeps(user) {
			continue
		}
		v := tables.View()
		merged := Merged{Until: latestMerge(v, []byte(user))}
		itemIDs := v.ItemIDs()
		v.Close()
		for showing := range row.All() {
			merged.Events = append(merged.Events, Showing(showing).Event(user, itemIDs))
			merged.Until = max(merged.Until, showing.Time)
		}
		byUser = append(byUser, merged)
	}
	return byUser, revision
}

// shownHorizon returns the time before which showings have expired.
func (st *state) shownHorizon() int64 {
	if st.LatestUse <= 0 {
		return math.MinInt64
	}
	return st.LatestUse - int64(cmp.Or(st.ShownRetention, DefaultShownRetention))
}

// showing writes an event of OpShown, or with forgets the record that erases it.
func (e *encoder) showing(event *Event, forgets bool) {
	user := e.definedUser(event.User)
	if user == ids.None {
		v := e.tables.View()
		deleted := event.Time <= v.DeletedUpTo() && v.IsShowingDeleted(event.User, event.Time)
		v.Close()
		if deleted || forgets {
			return // a replay must not write a deleted user's id again
		}
		user = e.defineUser(event.User)
	}
	list := event.Shown
	showing := record.Showing{Time: event.Time, Placement: list.Placement, Variant: list.Variant, Items: make([]int32, len(list.Items))}
	for place, id := range list.Items {
		showing.Items[place] = e.defineItem([]byte(id))
	}
	e.write(showing.Record(user, forgets))
}
