// Package oracle states the store's rules with a plain map, for tests to compare with.
package oracle

import "fmt"

// Pair names a rating. In a deletion, an empty Item means all of the user's.
type Pair struct{ User, Item string }

// Rating is a value and its time.
type Rating struct {
	Value float32
	Time  int64
}

// event is a rating or a deletion.
type event struct {
	rating  Rating
	arrival int
	deleted bool
}

// after is the store's order: by time, and then by arrival.
func (e event) after(other event) bool {
	if e.rating.Time != other.rating.Time {
		return e.rating.Time > other.rating.Time
	}
	return e.arrival > other.arrival
}

// latestEvents has the latest event of each pair.
type latestEvents map[Pair]event

func (l latestEvents) add(pair Pair, e event) {
	old, found := l[pair]
	if !found || e.after(old) {
		l[pair] = e
	}
}

// Map is what a store should hold. The zero value is empty.
type Map struct {
	latest       latestEvents
	arrivals     int
	deletedItems map[string]int64  // the time of each one's latest deletion
	mergedInto   map[string]string // from each merged user to the one who took their ratings
}

// arrive counts an event, and makes the maps for the first.
func (m *Map) arrive() {
	if m.arrivals == 0 {
		*m = Map{latest: latestEvents{}, deletedItems: map[string]int64{}, mergedInto: map[string]string{}}
	}
	m.arrivals++
}

// Rate records a rating.
func (m *Map) Rate(pair Pair, value float32, time int64) {
	m.arrive()
	m.latest.add(pair, event{rating: Rating{Value: value, Time: time}, arrival: m.arrivals})
}

// Delete records a deletion.
func (m *Map) Delete(pair Pair, time int64) {
	m.arrive()
	m.latest.add(pair, event{rating: Rating{Time: time}, arrival: m.arrivals, deleted: true})
}

// DeleteItem records an item's deletion at a time above 0.
func (m *Map) DeleteItem(item string, time int64) {
	m.arrive()
	m.deletedItems[item] = max(m.deletedItems[item], time)
}

// Merge records a merge that is dated after all the ratings of from, who has no deletions.
// No deletion of the whole user may be dated before it, as the outcome would then depend on the order of arrival.
func (m *Map) Merge(user, from string) {
	m.arrive()
	m.mergedInto[from] = user
}

// Ratings returns the current ratings.
func (m *Map) Ratings() map[Pair]Rating {
	latest := latestEvents{}
	for pair, e := range m.latest {
		if user, ok := m.mergedInto[pair.User]; ok {
			pair.User = user
		}
		latest.add(pair, e)
	}
	current := map[Pair]Rating{}
	for pair, e := range latest {
		userDeletion, userDeleted := latest[Pair{User: pair.User}]
		itemDeletedAt, itemDeleted := m.deletedItems[pair.Item]
		switch {
		case e.deleted:
		case userDeleted && userDeletion.after(e):
		case itemDeleted && e.rating.Time <= itemDeletedAt:
		default:
			current[pair] = e.rating
		}
	}
	return current
}

// Difference describes one way in which got differs from want, or returns "".
func Difference(got, want map[Pair]Rating) string {
	for pair, rating := range want {
		other, found := got[pair]
		if !found {
			return fmt.Sprintf("%v is missing", pair)
		}
		if other != rating {
			return fmt.Sprintf("%v is %v, want %v", pair, other, rating)
		}
	}
	for pair := range got {
		if _, found := want[pair]; !found {
			return fmt.Sprintf("%v should not be there", pair)
		}
	}
	return ""
}
