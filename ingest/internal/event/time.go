package event

import (
	"slices"
	"time"

	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/store"
)

// mostAhead is how far a fast clock or a wrong zone can date a row after its change.
const mostAhead = int64(24 * time.Hour)

// eventTime returns the time of a record's event, or NoTime if it has none.
func (b *Builder) eventTime(r *Record, a action) (int64, *reject.Fault) {
	own, fault := b.ownTime(r)
	switch {
	case fault != nil || b.Times.Ignores():
		return own, fault
	case len(r.Values[field.ChangeTime]) > 0:
		return b.timeOfChange(r, a, own), nil
	case a.op == store.OpItem && slices.ContainsFunc(r.Marks, feed.Mark.IsDebeziums):
		// The row's deletion may show no time, and then counts from its arrival. A row that came back with its old time would lose to it.
		return scalar.NoTime, nil
	}
	return own, nil
}

// ownTime returns the time that the row itself shows, or NoTime.
func (b *Builder) ownTime(r *Record) (own int64, fault *reject.Fault) {
	if r.HasInstant {
		own, fault = b.Times.OfInstant(r.Instant, r.Values[field.Clock])
	} else {
		own, fault = b.Times.Parse(r.Values[field.Time], r.Values[field.Clock], r.NamedDate)
	}
	if fault != nil && r.TimeGuessed && fault.Reason == scalar.FutureReason {
		return scalar.NoTime, nil // the guess was wrong: it is the time of something else, such as a booked stay
	}
	return own, fault
}

// timeOfChange dates an event of a change feed. A change counts from when it was made, so that it outranks the row's
// earlier states whatever time the row shows. No row counts from later than that, or it would outrank its own deletion.
func (b *Builder) timeOfChange(r *Record, a action, own int64) int64 {
	changed, fault := b.changeTimes.Parse(r.Values[field.ChangeTime], nil, false)
	switch {
	case fault != nil || changed == scalar.NoTime:
		return own
	case own == scalar.NoTime:
		return changed
	case own > changed+mostAhead: // the member that is named like a change's time must hold something else
		return own
	case a.op == store.OpRate && b.Rules.Sums(): // an event that adds to others is recognized by its own time if it comes again
		return own
	case a.effect == feed.Snapshots && !r.TimeOfCreation, a.op == store.OpRate && r.TimeMapped:
		// A snapshot may be older than the last change.
		return min(own, changed)
	}
	return changed
}
