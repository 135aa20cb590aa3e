package timeline

import (
	"cmp"
	"slices"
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

// Horizon returns how far t reaches.
func (t *Timeline) Horizon() Horizon {
	const mostAhead = 8
	latestFirst := func(a, b LastEvent) int { return cmp.Compare(b.Time, a.Time) }
	var latest []LastEvent
	for _, user := range t.Users {
		last := LastEvent{User: uint16(user.Hash), Time: user.Events[len(user.Events)-1].Time}
		if flood, flooded := t.Order.Floods.find(last.Time); flooded {
			last.Time = flood.Last
		}
		place, _ := slices.BinarySearchFunc(latest, last, latestFirst)
		latest = slices.Insert(latest, place, last)
		latest = latest[:min(len(latest), mostAhead+1)]
	}
	if len(latest) == 0 {
		return Horizon{Time: Start.Time}
	}
	return Horizon{Time: latest[len(latest)-1].Time, Ahead: latest[:len(latest)-1]}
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
