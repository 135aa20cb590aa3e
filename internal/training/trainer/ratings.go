package trainer

import (
	"slices"

	"fancl/internal/training/rows"
	"fancl/model"
	"fancl/store"
)

// ratingsOf returns a snapshot as a fit takes it, with no copy of the ratings.
func ratingsOf(s *store.Store, snapshot *store.PackedSnapshot) model.Ratings {
	return model.Ratings{Items: snapshot.Items, Reader: snapshotReader{snapshot: snapshot, store: s}}
}

// snapshotReader implements rows.Reader and rows.Showings.
type snapshotReader struct {
	snapshot *store.PackedSnapshot
	store    *store.Store // a snapshot has no showings
}

func (r snapshotReader) ShownTo(user int) map[string]int64 {
	showings := r.store.Showings().Of(r.UserID(user))
	if len(showings) == 0 {
		return nil
	}
	ids := r.store.ItemIDs() // after the showings, so that it has all their items
	first := map[string]int64{}
	for _, showing := range slices.Backward(showings) {
		for _, item := range showing.Items {
			first[ids[item]] = showing.Time
		}
	}
	return first
}

func (r snapshotReader) Users() int             { return r.snapshot.Users() }
func (r snapshotReader) UserID(user int) string { return r.snapshot.UserID(int32(user)) }
func (r snapshotReader) Count(user int) int     { return r.snapshot.Count(int32(user)) }
func (r snapshotReader) Prefetch(users []int32) { r.snapshot.Prefetch(users) }
func (r snapshotReader) HasTimes() bool         { return true }

func (r snapshotReader) Read(user int, into *rows.Row) {
	into.Items, into.Values = r.snapshot.ReadValues(int32(user), into.Items, into.Values)
}

func (r snapshotReader) ReadEvents(user int, into *rows.Row) {
	ratings := store.Ratings{Items: into.Items, Values: into.Values, Times: into.Times}
	r.snapshot.ReadUser(int32(user), &ratings)
	into.Items = ratings.Items
	into.Values = ratings.Values
	into.Times = ratings.Times
	into.Earlier = into.Earlier[:0]
	for _, event := range ratings.Earlier {
		into.Earlier = append(into.Earlier, rows.Event{Time: event.Time, Item: event.Item, Value: event.Value})
	}
}
