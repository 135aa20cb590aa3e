package timeline

import (
	"slices"
	"sort"
)

// Reader reads one user at a time, for one goroutine. What it returns holds until its next call.
type Reader struct {
	Shard int // within EachUser: which of the Shards it reads

	t      *Timeline
	buffer []Event
	sorter sorter
	_      [64]byte // keeps another reader off this one's cache line
}

// Reader returns a reader of t.
func (t *Timeline) Reader() *Reader { return &Reader{t: t} }

// fetch returns a user's events as the source has them.
func (r *Reader) fetch(user int) (events []Event, repeats bool) {
	r.buffer, repeats = r.t.source.Append(r.buffer[:0], user)
	return r.buffer, repeats
}

// unfiltered returns the events of a user's history in the source, in any order.
func (r *Reader) unfiltered(user int) []Event {
	t := r.t
	if t.users[user].long && t.long != nil {
		r.buffer = append(r.buffer[:0], t.long[user]...)
		return r.buffer
	}
	events, repeats := r.fetch(user)
	if repeats {
		return t.Order.BulkLoads.merge(events)
	}
	t.Order.BulkLoads.moveToStarts(events)
	return events
}

// Events returns the events of a user's history in any order, which is quicker than History.
func (r *Reader) Events(user int) []Event {
	t := r.t
	events := r.unfiltered(user)
	if t.filter != nil {
		events = t.filter(t.source.UserID(user), events)
	}
	if t.numbers != nil {
		for e := range events {
			events[e].Item = t.numbers[events[e].Item]
		}
	}
	if t.end == End || !t.Reaches(user, t.end) {
		return events
	}
	return slices.DeleteFunc(events, func(event Event) bool {
		return event.Time >= t.end.Time && !t.Order.Key(t.Hash(user), event).isBefore(t.end)
	})
}

// History returns a user's events, as [Order.History] gives the latest of them.
func (r *Reader) History(user int) []Event {
	events := r.Events(user)
	r.sorter.sort(r.t.Order, r.t.Hash(user), events)
	return events
}

// Around returns the history of an event's user, and the event's place in it.
func (r *Reader) Around(ref Ref) (history []Event, position int) {
	history = r.History(int(ref.User))
	hash := r.t.Hash(int(ref.User))
	return history, sort.Search(len(history), func(e int) bool {
		return !r.t.Order.Key(hash, history[e]).isBefore(ref.Key)
	})
}

// Shards returns how many goroutines EachUser uses. They are few, as each may need counters for all items.
func (t *Timeline) Shards() int {
	const most = 8
	return min(t.Team.Size(), most)
}

// EachUser calls do for each of this worker's users, in parallel. A user is always in the same shard.
func (t *Timeline) EachUser(do func(r *Reader, user int)) {
	const run = 256 // users, which lie together in memory
	shards := t.Shards()
	t.Team.Each(shards, func(_, shard int) {
		r := &Reader{Shard: shard, t: t}
		for first := shard * run; first < len(t.users); first += shards * run {
			for u := first; u < min(len(t.users), first+run); u++ {
				do(r, u)
			}
		}
	})
}

// Collect is EachUser for a function that appends to a list. It returns all that was appended, in no order.
func Collect[T any](t *Timeline, add func(list []T, r *Reader, user int) []T) []T {
	shards := make([]struct {
		list []T
		_    [64]byte // keeps the next shard off this one's cache line
	}, t.Shards())
	t.EachUser(func(r *Reader, user int) { shards[r.Shard].list = add(shards[r.Shard].list, r, user) })
	all := shards[0].list
	for _, shard := range shards[1:] {
		all = append(all, shard.list...)
	}
	return all
}
