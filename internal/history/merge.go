package history

import (
	"cmp"
	"slices"
)

// Redate picks the events that a merge at a time must give another date, as their own would put them on its wrong side.
// deleted is the time at which the user who gets them was last deleted, or Never.
//
//   - Events that are dated after the merge come from a fast clock. They are dated just before it, so that any
//     later deletion of that user erases them.
//   - If that user was deleted before the merge, older events are dated just after the deletion, which was not meant for them.
//
// The new dates are a nanosecond apart, so the events keep their order, and none is taken for a repeat of another.
func Redate(events []Entry, merged, deleted int64) (asDated, redated []Entry) {
	var early, late []Entry
	for _, event := range events {
		switch {
		case event.Time > merged:
			late = append(late, event)
		case deleted != Never && deleted < merged && event.Time <= deleted:
			early = append(early, event)
		default:
			asDated = append(asDated, event)
		}
	}
	dateFrom(early, deleted+1)
	dateFrom(late, merged-int64(len(late))+1)
	return asDated, append(early, late...)
}

func dateFrom(events []Entry, first int64) {
	slices.SortStableFunc(events, func(a, b Entry) int { return cmp.Compare(a.Time, b.Time) })
	for i := range events {
		events[i].Time = first + int64(i)
	}
}

// EndsMerge reports whether the deletion of the tombstone's user has ended a merge into them, so that it brings them
// no more events. before is what UserDeleted returned when the merge arrived. A deletion ends the merges that are
// dated up to it, and also those that arrived before it and are dated up to a day later, as by a fast clock.
func (t *Tombstone) EndsMerge(time, before int64) bool {
	return time <= t.userDeleted || t.Covers(time, AllItems) || t.userDeleted > before && time <= DayAfter(t.userDeleted)
}
