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

type event struct {
	Rating
	arrival int
	deleted bool
}

func (e event) after(other event) bool {
	return e.Time > other.Time || e.Time == other.Time && e.arrival > other.arrival
}

// Map keeps the latest event of each pair. The zero value is empty.
type Map struct {
	latest map[Pair]event
	count  int
}

func (m *Map) add(pair Pair, e event) {
	if m.count++; m.latest == nil {
		m.latest = map[Pair]event{}
	}
	e.arrival = m.count
	if old, found := m.latest[pair]; !found || e.after(old) {
		m.latest[pair] = e
	}
}

// Rate records a rating.
func (m *Map) Rate(pair Pair, value float32, time int64) {
	m.add(pair, event{Rating: Rating{value, time}})
}

// Delete records a deletion.
func (m *Map) Delete(pair Pair, time int64) {
	m.add(pair, event{Rating: Rating{Time: time}, deleted: true})
}

// Ratings returns the current ones.
func (m *Map) Ratings() map[Pair]Rating {
	current := map[Pair]Rating{}
	for pair, e := range m.latest {
		if erased, found := m.latest[Pair{User: pair.User}]; !e.deleted && (!found || e.after(erased)) {
			current[pair] = e.Rating
		}
	}
	return current
}

// Difference describes one way in which got differs from want, or returns "".
func Difference(got, want map[Pair]Rating) string {
	for pair, rating := range want {
		if other, found := got[pair]; !found {
			return fmt.Sprintf("%v is missing", pair)
		} else if other != rating {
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
