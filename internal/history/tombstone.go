package history

import (
	"maps"
	"math"
	"time"
)

// Reach says which events a deletion erases. It has the values of store.Reach.
type Reach uint8

const (
	// UpTo erases the events up to the deletion's time, whenever they arrive.
	UpTo Reach = iota
	// Ahead also erases the events already stored that are dated up to a day later, as by a fast clock.
	Ahead
	// Exact erases only a pair's events at exactly the deletion's time. For a whole user it ends the merge
	// into them that has that time, and erases the stored events that such a merge may have brought.
	Exact
)

// DayAfter returns the last time that a deletion or a merge with the reach Ahead takes in.
func DayAfter(nanos int64) int64 {
	const day = int64(24 * time.Hour)
	return min(nanos, math.MaxInt64-day) + day
}

// ItemKey names the item of a deletion. It is the item's number, or AllItems. A key below AllItems
// is an alias, which the caller makes up for an item that has no number yet.
type ItemKey int64

// AllItems is the key in the deletion of a whole user.
const AllItems ItemKey = -1

// IsAlias reports whether k stands for an item that had no number.
func (k ItemKey) IsAlias() bool { return k < AllItems }

// Deletion erases some of one user's events.
type Deletion struct {
	Item  ItemKey
	Time  int64
	Reach Reach
}

// Stored is the events that one user has, as a deletion needs them.
type Stored interface {
	// ItemsUpTo returns at least the items that have an event up to a time. All those events are erased next.
	ItemsUpTo(time int64) []int32
	// Erase removes those of an item's events for which erased is true.
	Erase(item int32, erased func(Entry) bool)
}

// Tombstone is one user's deletions. It keeps out the events that they erased, should those arrive late or again.
type Tombstone struct {
	userDeleted int64                    // the time of the whole user's deletion, or Never
	items       map[ItemKey]int64        // the times of the deletions of single ratings
	events      map[erasedEvent]struct{} // those that were erased one by one
	prunedLen   int                      // Len, after the last pruning
	hasAliases  bool
}

type erasedEvent struct {
	item ItemKey
	time int64
}

// NewTombstone returns the tombstone of a user who was deleted at a time, which may be Never.
func NewTombstone(userDeleted int64) Tombstone { return Tombstone{userDeleted: userDeleted} }

// UserDeleted returns the time of the latest deletion of the whole user, or Never.
func (t *Tombstone) UserDeleted() int64 { return t.userDeleted }

// Len counts the deletions beside that of the whole user.
func (t *Tombstone) Len() int { return len(t.items) + len(t.events) }

// HasAliases reports whether any deletion named its item by an alias. If none did, callers need not pass aliases.
func (t *Tombstone) HasAliases() bool { return t.hasAliases }

// Covers reports whether a rating that arrives now is to be ignored, given the keys of its item. One at the
// very time of a deletion is not, as of two events at one time the later to arrive wins.
func (t *Tombstone) Covers(time int64, keys ...ItemKey) bool {
	for _, key := range keys {
		_, erased := t.events[erasedEvent{key, time}]
		if erased {
			return true
		}
	}
	return time < t.deletedAt(keys...)
}

// deletedAt returns the time of the latest deletion that took in an item, or Never.
func (t *Tombstone) deletedAt(keys ...ItemKey) int64 {
	latest := t.userDeleted
	for _, key := range keys {
		time, ok := t.items[key]
		if ok {
			latest = max(latest, time)
		}
	}
	return latest
}

// Delete erases the stored events that a deletion reaches, and remembers it.
// stored is nil for a user who has no events. aliases are further keys of the deletion's item.
func (t *Tombstone) Delete(d Deletion, stored Stored, aliases ...ItemKey) {
	if stored != nil && !d.Item.IsAlias() {
		t.erase(d, stored, aliases)
	}
	t.remember(d.Item, d.Time, d.Reach == Exact)
}

func (t *Tombstone) erase(d Deletion, stored Stored, aliases []ItemKey) {
	// In each case, a deletion that comes again must spare what the user has done since.
	from, to := int64(Never), d.Time
	switch d.Reach {
	case UpTo:
	case Exact:
		if d.Item != AllItems {
			from = d.Time
		} else if t.Covers(d.Time, AllItems) {
			return
		}
	case Ahead:
		if d.Time > max(t.deletedAt(d.Item), t.deletedAt(aliases...)) {
			to = DayAfter(d.Time)
		}
	}
	items := []int32{int32(d.Item)}
	if d.Item == AllItems {
		items = stored.ItemsUpTo(to)
	}
	erased := func(event Entry) bool {
		if event.Time < from || event.Time > to {
			return false
		}
		if event.Time > d.Time || d.Reach == Exact { // the deletion's own time will not keep this one out
			t.remember(ItemKey(event.Item), event.Time, true)
		}
		return true
	}
	for _, item := range items {
		stored.Erase(item, erased)
	}
}

// remember notes a deletion of one event, or of all up to a time.
func (t *Tombstone) remember(item ItemKey, time int64, exact bool) {
	t.hasAliases = t.hasAliases || item.IsAlias()
	switch {
	case item == AllItems && !exact:
		t.userDeleted = max(t.userDeleted, time)
		if t.Len() >= 2*t.prunedLen { // pruning at each of many deletions would take quadratic time
			t.prune()
		}
	case time < t.deletedAt(item):
		// A later deletion covers it.
	case exact:
		if t.events == nil {
			t.events = map[erasedEvent]struct{}{}
		}
		t.events[erasedEvent{item, time}] = struct{}{}
	default:
		if t.items == nil {
			t.items = map[ItemKey]int64{}
		}
		t.items[item] = time
	}
}

// prune drops the deletions that the one of the whole user covers.
func (t *Tombstone) prune() {
	maps.DeleteFunc(t.items, func(_ ItemKey, time int64) bool { return time <= t.userDeleted })
	maps.DeleteFunc(t.events, func(event erasedEvent, _ struct{}) bool { return event.time < t.userDeleted })
	t.prunedLen = t.Len()
}

// Deletions returns the deletions that would make the tombstone again.
func (t *Tombstone) Deletions() (deletions []Deletion) {
	if t.userDeleted != Never {
		deletions = append(deletions, Deletion{Item: AllItems, Time: t.userDeleted})
	}
	for item, time := range t.items {
		if time > t.userDeleted {
			deletions = append(deletions, Deletion{Item: item, Time: time})
		}
	}
	for event := range t.events {
		if event.time >= t.userDeleted {
			deletions = append(deletions, Deletion{Item: event.item, Time: event.time, Reach: Exact})
		}
	}
	return deletions
}

// CoversShowing reports whether a showing that arrives now is to be ignored. Only a deletion of the whole user covers one.
func (t *Tombstone) CoversShowing(time int64) bool {
	return time <= t.userDeleted || t.Covers(time, AllItems)
}
