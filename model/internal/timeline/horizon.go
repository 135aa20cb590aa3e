package timeline

import (
	"cmp"
	"slices"

	"fancl/internal/cluster/collective"
)

// Horizon tells the events that a timeline may have held from those that it cannot have.
// A few users may be ahead of the rest, so that a wrong clock does not move it.
type Horizon struct {
	Time  int64
	Ahead []LastEvent
}

// LastEvent is the time of a user's last event.
type LastEvent struct {
	User uint16 // the low bits of their hash: too few to tell who they are
	Time int64
}

// Horizon returns how far the events of all workers reach.
func (t *Timeline) Horizon() Horizon {
	var own []LastEvent
	for _, user := range t.users {
		if user.size == 0 {
			continue
		}
		last := LastEvent{User: uint16(user.hash), Time: user.last}
		if load, inLoad := t.Order.BulkLoads.find(last.Time); inLoad {
			last.Time = load.Last
		}
		own = keepLatest(own, last)
	}
	var latest []LastEvent
	for _, last := range slices.Concat(collective.AllGather(t.Group, own)...) {
		latest = keepLatest(latest, last)
	}
	if len(latest) == 0 {
		return Horizon{Time: Start.Time}
	}
	return Horizon{Time: latest[len(latest)-1].Time, Ahead: latest[:len(latest)-1]}
}

// keepLatest adds to a list that has the latest first: those who may be ahead, and one more.
func keepLatest(latest []LastEvent, last LastEvent) []LastEvent {
	const mostAhead = 8
	if len(latest) > mostAhead && last.Time < latest[mostAhead].Time {
		return latest
	}
	place, _ := slices.BinarySearchFunc(latest, last, func(a, b LastEvent) int {
		return cmp.Or(cmp.Compare(b.Time, a.Time), cmp.Compare(a.User, b.User))
	})
	latest = slices.Insert(latest, place, last)
	return latest[:min(len(latest), mostAhead+1)]
}

// IsBefore reports whether a user's event at a time is past the horizon.
func (h Horizon) IsBefore(user uint64, time int64) bool {
	for _, last := range h.Ahead {
		if last.User == uint16(user) {
			return time > last.Time
		}
	}
	return time > h.Time
}
