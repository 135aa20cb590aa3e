package history

import (
	"maps"
	"slices"
)

// Resolver works out the ratings that a store would hold, for one user after another. Give it a
// user's ratings and deletions in the order of their arrival, and then call Take.
type Resolver struct {
	pairs     pairList
	tombstone Tombstone
	rules     Rules
	earlier   []Event // the buffer of Take
}

// NewResolver returns a Resolver for events whose item numbers are below a count.
func NewResolver(rules Rules, items int) *Resolver {
	return &Resolver{
		pairs:     pairList{places: make([]int32, items), whole: map[int32]Pair{}},
		tombstone: NewTombstone(Never),
		rules:     rules,
	}
}

// Rate takes the user's next rating.
func (r *Resolver) Rate(event Entry) {
	if r.tombstone.Covers(event.Time, ItemKey(event.Item)) {
		return
	}
	if r.pairs.byTime != nil {
		r.pairs.byTime.Add(event.Event)
	}
	if r.pairs.places[event.Item] == 0 {
		r.pairs.putLast(event.Event)
		if event.Details != nil {
			r.pairs.set(event.Item, Pair{event})
		}
		return
	}
	pair, _ := r.rules.Repeats.Add(r.pairs.get(event.Item), event, true)
	r.pairs.set(event.Item, pair)
	if pair.Latest().Event == event.Event {
		r.pairs.putLast(event.Event)
	}
}

// Delete takes the user's next deletion.
func (r *Resolver) Delete(d Deletion) { r.tombstone.Delete(d, &r.pairs) }

// Take returns the user's ratings, and starts on the next user. latest has each pair's latest event with the pair's
// value, in the order in which those events arrived. earlier is sorted by item. Both are good until the next call of a method.
func (r *Resolver) Take() (latest, earlier []Event) {
	l := &r.pairs
	latest = slices.DeleteFunc(l.latest, func(event Event) bool { return event.Item == vacant })
	for _, event := range latest {
		l.places[event.Item] = 0
	}
	r.earlier = r.earlier[:0]
	if len(l.whole) > 0 {
		for i, event := range latest {
			pair := l.whole[event.Item]
			if pair != nil {
				latest[i].Value = r.rules.Value(pair)
			}
		}
		for _, item := range slices.Sorted(maps.Keys(l.whole)) {
			r.earlier = r.rules.AppendEarlier(r.earlier, l.whole[item])
		}
		l.whole = map[int32]Pair{}
	}
	l.latest, l.byTime = latest[:0], nil
	r.tombstone = NewTombstone(Never)
	return latest, r.earlier
}

// vacant is the item of an entry in pairList.latest that has moved or was erased.
const vacant = -1

// pairList is one user's pairs. It implements Stored.
type pairList struct {
	latest []Event
	places []int32        // by item, 1 more than its place in latest, or 0
	whole  map[int32]Pair // by item, the pairs that have details or several events
	byTime *TimeIndex     // nil until a deletion of the whole user needs it
	buffer Pair
}

// get returns a copy of a pair that exists. It is good until the next call.
func (l *pairList) get(item int32) Pair {
	l.buffer = append(l.buffer[:0], l.whole[item]...)
	if len(l.buffer) == 0 {
		l.buffer = append(l.buffer, Entry{Event: l.latest[l.places[item]-1]})
	}
	return l.buffer
}

// set replaces a pair that exists, and removes it if it is empty.
func (l *pairList) set(item int32, pair Pair) {
	if len(pair) > 1 || pair.HasDetails() {
		l.whole[item] = append(l.whole[item][:0], pair...)
	} else {
		delete(l.whole, item)
	}
	if len(pair) > 0 {
		l.latest[l.places[item]-1] = pair.Latest().Event
	} else {
		l.vacate(item)
	}
}

// putLast makes an event the latest of its pair, at the end of the list.
func (l *pairList) putLast(event Event) {
	l.vacate(event.Item)
	l.latest = append(l.latest, event)
	l.places[event.Item] = int32(len(l.latest))
}

func (l *pairList) vacate(item int32) {
	place := l.places[item]
	if place > 0 {
		l.latest[place-1].Item = vacant
		l.places[item] = 0
	}
}

func (l *pairList) Erase(item int32, erased func(Entry) bool) {
	if l.places[item] > 0 {
		l.set(item, slices.DeleteFunc(l.get(item), erased))
	}
}

func (l *pairList) ItemsUpTo(time int64) []int32 {
	if l.byTime == nil {
		l.byTime = &TimeIndex{}
		for _, latest := range l.latest {
			if latest.Item == vacant {
				continue
			}
			for _, event := range l.get(latest.Item) {
				l.byTime.Add(event.Event)
			}
		}
	}
	return l.byTime.TakeUpTo(time)
}
