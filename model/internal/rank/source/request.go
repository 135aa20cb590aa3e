package source

import (
	"slices"

	"fancl/internal/support/visit"
	"fancl/model/internal/itemset"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// User is what every source may read of a user. It is immutable.
type User struct {
	Own      []Owned   // their distinct items, in the order of their first events
	Rating   []float32 // their rating vector; nil if it is not solved yet, or if there are no ratings
	Events   int
	Visit    int   // events since their last pause
	LastTime int64 // of their last event
}

// Owned is an item that the user had.
type Owned struct {
	Item  int32
	Count int32   // of its events
	Time  int64   // of the last of them
	Value float32 // of the last of them
	Since int32   // the user's events after it
}

// Request is one user at one moment. It belongs to one goroutine, which reuses it for other users.
type Request struct {
	User *User
	Now  *trend.Trend // nil in [Fitted.Read], as a reading outlives a trend
	// Serial tells this user at this moment from all others, so that a source can reuse what it has just worked out.
	Serial uint64

	own itemset.Set // one more than each item's place in User.Own
}

// ownRoom keeps the set of a user's items sparse. Most questions are about
// other items, which an emptier hash table answers sooner.
const ownRoom = 256

// Read makes r a request of the user with a history, which is in order.
func (r *Request) Read(history []timeline.Event, rating []float32) {
	u := &User{Own: make([]Owned, 0, len(history)), Rating: rating, Events: len(history), Visit: len(LastVisit(history))}
	r.own.Reset(ownRoom + len(history))
	for position, event := range history {
		place := int(r.own.Add(event.Item)) - 1
		if place == len(u.Own) {
			u.Own = append(u.Own, Owned{Item: event.Item})
		}
		owned := &u.Own[place]
		owned.Count++
		owned.Time = event.Time
		owned.Value = event.Value
		owned.Since = int32(len(history) - 1 - position)
		u.LastTime = event.Time
	}
	r.User = u
	r.Now = nil
}

// Resume makes r a request of a user who was read before.
func (r *Request) Resume(u *User, now *trend.Trend) {
	r.Now = now
	r.Serial = lastSerial.Add(1)
	if r.User == u {
		return
	}
	r.User = u
	r.own.Reset(ownRoom + len(u.Own))
	for i := range u.Own {
		r.own.Add(u.Own[i].Item)
	}
}

// Had reports whether an item is one of the user's own.
func (r *Request) Had(item int32) bool { return r.own.Number(item) != 0 }

// OwnPlace returns an item's place in User.Own, or -1.
func (r *Request) OwnPlace(item int32) int { return int(r.own.Number(item)) - 1 }

// FirstVisit returns the events of a history up to its first pause.
func FirstVisit(history []timeline.Event) []timeline.Event {
	end := min(1, len(history))
	for end < len(history) && history[end].Time-history[end-1].Time < int64(visit.Pause) {
		end++
	}
	return history[:end]
}

// LastVisit returns the events of a history since its last pause.
func LastVisit(history []timeline.Event) []timeline.Event {
	first := max(len(history)-1, 0)
	for first > 0 && history[first].Time-history[first-1].Time < int64(visit.Pause) {
		first--
	}
	return history[first:]
}

// History is a user's events.
type History struct {
	Events []timeline.Event // in order

	// Recent are the events that stand for what the user is doing now, the last first.
	// Their weights add up to 1. Where times carry no order, the weights are equal.
	Recent        []timeline.Event
	RecentWeights []float32
}

const (
	recentEvents    = 50
	recentHalfLife  = 5   // in events
	unorderedEvents = 150 // more than recentEvents, as the latest are then no better than any others
)

// MostRecent bounds the length of History.Recent.
const MostRecent = unorderedEvents

// NewHistory finds the recent ones among events, which are in order.
func (b *Basis) NewHistory(events []timeline.Event) History {
	h := History{Events: events}
	if b.Ordered {
		h.Recent = slices.Clone(events[max(0, len(events)-recentEvents):])
		h.RecentWeights = Decay(events, recentHalfLife, recentEvents)
	} else {
		// These are sorted by item, so that their arbitrary order cannot change a sum.
		h.Recent = slices.Clone(events[max(0, len(events)-unorderedEvents):])
		slices.SortFunc(h.Recent, func(a, b timeline.Event) int { return int(a.Item) - int(b.Item) })
		h.RecentWeights = slices.Repeat([]float32{1 / float32(len(h.Recent))}, len(h.Recent))
	}
	slices.Reverse(h.Recent)
	return h
}
