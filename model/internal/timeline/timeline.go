package timeline

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"fancl/model/dense"
)

// User is a user's events.
type User struct {
	ID     string
	Hash   uint64 // HashID of the id
	Events []Event
}

// Timeline is the histories of all users.
type Timeline struct {
	Order  Order
	Users  []User // by hash, so that sums over them do not depend on how they arrived
	Events int

	sample []Key // ascending; it stands in for a sort of all events
}

// sampled is an event of the sample, with what its user's history shows.
type sampled struct {
	key  Key
	pace pace
}

const (
	sampleSize   = 4096
	usersPerTask = 256
)

// New finds the floods among the users' events, and sorts the events in place.
func New(team *dense.Team, users []User, itemHashes []uint64) *Timeline {
	users = slices.DeleteFunc(users, func(user User) bool { return len(user.Events) == 0 })
	slices.SortFunc(users, func(a, b User) int { return cmp.Compare(a.Hash, b.Hash) })
	t := &Timeline{Order: Order{ItemHashes: itemHashes}, Users: users}
	t.count()
	t.Order.Floods = findFloods(t.takeSample(), t.Events, t.latestTime())
	EachUser(team, len(users), func(u int) {
		_, users[u].Events = t.Order.History(users[u].Hash, users[u].Events)
	})
	t.index()
	return t
}

// EachUser calls do for each of so many users, on all of a team's threads.
func EachUser(team *dense.Team, users int, do func(u int)) {
	team.Each((users+usersPerTask-1)/usersPerTask, func(_, task int) {
		for u := task * usersPerTask; u < min(users, (task+1)*usersPerTask); u++ {
			do(u)
		}
	})
}

func (t *Timeline) count() {
	t.Events = 0
	for _, user := range t.Users {
		t.Events += min(len(user.Events), MaxHistory)
	}
}

func (t *Timeline) index() {
	t.count()
	for _, event := range t.takeSample() {
		t.sample = append(t.sample, event.key)
	}
}

func (t *Timeline) latestTime() int64 {
	latest := int64(math.MinInt64)
	for _, user := range t.Users {
		for _, event := range user.Events {
			latest = max(latest, event.Time)
		}
	}
	return latest
}

// takeSample picks about sampleSize events by their hashes, and sorts them.
func (t *Timeline) takeSample() []sampled {
	var sample []sampled
	for _, user := range t.Users {
		counted := float64(min(len(user.Events), MaxHistory)) / float64(len(user.Events))
		below := uint64(min(1, counted*sampleSize/float64(t.Events)) * (1 << 32))
		first := len(sample)
		for _, event := range user.Events {
			// The low half of the hash has no bearing on the order.
			if key := t.Order.Key(user.Hash, event); uint64(uint32(key.Hash)) < below {
				sample = append(sample, sampled{key: key})
			}
		}
		if len(sample) > first {
			pace := paceOf(user.Events)
			for i := first; i < len(sample); i++ {
				sample[i].pace = pace
			}
		}
	}
	slices.SortFunc(sample, func(a, b sampled) int { return a.key.Compare(b.key) })
	return sample
}

// KeyBefore returns the key that about n events are at or after.
func (t *Timeline) KeyBefore(n int) Key {
	if n >= t.Events || len(t.sample) == 0 {
		return Start
	}
	later := int(math.Ceil(float64(n) / float64(t.Events) * float64(len(t.sample))))
	return t.sample[len(t.sample)-max(later, 1)]
}

// ShareAfter returns about what share of the events is later than a time.
func (t *Timeline) ShareAfter(time int64) float64 {
	first := sort.Search(len(t.sample), func(i int) bool { return t.sample[i].Time > time })
	return float64(len(t.sample)-first) / float64(max(len(t.sample), 1))
}

// InstantsHolding returns the times that at least a share of all events have.
func (t *Timeline) InstantsHolding(share float64) []int64 {
	var instants []int64
	for first := 0; first < len(t.sample); {
		end := first
		for end < len(t.sample) && t.sample[end].Time == t.sample[first].Time {
			end++
		}
		if float64(end-first) >= share*float64(len(t.sample)) {
			instants = append(instants, t.sample[first].Time)
		}
		first = end
	}
	return instants
}

// EventsFrom returns how many events are at or after a key.
func (t *Timeline) EventsFrom(key Key) int {
	events := 0
	for _, user := range t.Users {
		events += len(user.Events) - t.position(user, key)
	}
	return events
}

// position returns how many of a user's events come before a key.
func (t *Timeline) position(user User, key Key) int {
	return sort.Search(len(user.Events), func(i int) bool {
		return t.Order.Key(user.Hash, user.Events[i]).Compare(key) >= 0
	})
}

// Before returns the timeline as it was before a key. It shares t's events.
func (t *Timeline) Before(key Key) *Timeline {
	early := &Timeline{Order: t.Order}
	for _, user := range t.Users {
		if n := t.position(user, key); n > 0 {
			early.Users = append(early.Users, User{ID: user.ID, Hash: user.Hash, Events: user.Events[:n:n]})
		}
	}
	early.index()
	return early
}

// Ref names the event Users[User].Events[Position].
type Ref struct {
	Key      Key
	User     int32
	Position int32
}

// From returns the events at or after a key, user by user.
func (t *Timeline) From(key Key) []Ref {
	var refs []Ref
	for u, user := range t.Users {
		for position := t.position(user, key); position < len(user.Events); position++ {
			refs = append(refs, Ref{
				Key:      t.Order.Key(user.Hash, user.Events[position]),
				User:     int32(u),
				Position: int32(position),
			})
		}
	}
	return refs
}

// Event returns the event that a Ref names.
func (t *Timeline) Event(ref Ref) Event { return t.Users[ref.User].Events[ref.Position] }

// WithNumbers calls use while each item i of t is numbers[i]. The numbers are distinct,
// and below items. It changes the events in place and back, as a copy would double their memory.
func (t *Timeline) WithNumbers(team *dense.Team, numbers []int32, items int, use func()) {
	hashes := t.Order.ItemHashes
	t.Order.ItemHashes = make([]uint64, items)
	original := make([]int32, items)
	for item, number := range numbers {
		t.Order.ItemHashes[number] = hashes[item]
		original[number] = int32(item)
	}
	t.renumber(team, numbers)
	use()
	t.renumber(team, original)
	t.Order.ItemHashes = hashes
}

func (t *Timeline) renumber(team *dense.Team, numbers []int32) {
	EachUser(team, len(t.Users), func(u int) {
		events := t.Users[u].Events
		for e := range events {
			events[e].Item = numbers[events[e].Item]
		}
	})
}
