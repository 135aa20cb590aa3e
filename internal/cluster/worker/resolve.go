package worker

import (
	"cmp"
	"slices"

	"fancl/ingest"
	"fancl/internal/history"
)

// event is a rating or a deletion, with its place in the whole input.
type event struct {
	history.Event
	place   int64
	details int32 // a place in the partition's details, of which the first is nil
	user    uint8 // within the user's block
	deletes bool
	reach   history.Reach // of a deletion
}

// resolver turns each user's events into the ratings that a store would hold.
type resolver struct {
	*history.Resolver
	details []*history.Details
	arrival int64 // the time of events that have none
	step    int64 // between the times of those events
}

func newResolver(rules history.Rules, details []*history.Details, arrival int64, items int) *resolver {
	r := &resolver{Resolver: history.NewResolver(rules, items), details: details, arrival: arrival}
	if rules.Repeats == history.Sum {
		r.step = 1 // events that add up need times of their own, as equal ones count once
	}
	return r
}

// resolve takes one user's events in any order, and returns what history.Resolver.Take does.
func (r *resolver) resolve(events []event) (latest, earlier []history.Event) {
	slices.SortFunc(events, func(a, b event) int { return cmp.Compare(a.place, b.place) })
	for i, e := range events {
		if e.Time == ingest.NoTime {
			e.Time = r.arrival + r.step*int64(i)
		}
		if e.deletes {
			r.Delete(history.Deletion{Item: history.ItemKey(e.Item), Time: e.Time, Reach: e.reach})
		} else {
			r.Rate(history.Entry{Event: e.Event, Details: r.details[e.details]})
		}
	}
	return r.Take()
}
