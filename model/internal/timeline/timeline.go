package timeline

import (
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/model/dense"
)

// Source is the events of one worker's users, as the caller holds them.
type Source struct {
	Users  int
	UserID func(user int) string
	Items  []string
	// Append appends a user's events, in any order, and reports whether an item
	// may be among them twice. It is called from several goroutines.
	Append func(events []Event, user int) (all []Event, repeats bool)
	// ShownTo, if not nil, returns the time at which a user was first shown each item, by its id.
	ShownTo func(user int) map[string]int64
}

// Timeline is the histories of all users, of whom each worker holds some. It keeps no
// copy of their events: a [Reader] fetches and sorts one user's at a time.
//
// Whatever it says about all users is the same on every worker, and does not
// depend on who holds whom, or in which order.
type Timeline struct {
	Team   *dense.Team
	Group  *collective.Group
	Order  Order
	Events int // of all workers

	source Source
	hashes []uint64 // of the source's items
	users  []user
	long   map[int][]Event // the histories of the users who have over MaxHistory events
	sample []Key           // ascending; it stands in for a sort of all workers' events

	// A timeline may show a part of its source, and number the items in another way.
	end     Key
	filter  Filter
	numbers []int32
}

// user describes all of a user's events in the source.
type user struct {
	hash    uint64
	last    int64 // the time of the latest
	size    int32 // at most MaxHistory
	long    bool  // there were more
	repeats bool
}

// New finds the bulk loads among the events of all workers.
func New(team *dense.Team, group *collective.Group, source Source) *Timeline {
	t := &Timeline{Team: team, Group: group, source: source, hashes: HashIDs(source.Items), end: End}
	t.Order.ItemHashes = t.hashes
	t.describeUsers()
	t.count()
	sample := t.takeSample()
	t.Order.BulkLoads = findBulkLoads(sample, t.Events, t.latestTime())
	if t.cutHistories() {
		t.count()
		sample = t.takeSample()
	}
	for _, event := range sample {
		t.sample = append(t.sample, event.Key)
	}
	return t
}

func (t *Timeline) describeUsers() {
	t.users = make([]user, t.source.Users)
	t.EachUser(func(r *Reader, u int) {
		events, repeats := r.fetch(u)
		_, last := span(events)
		t.users[u] = user{
			hash:    HashID(t.source.UserID(u)),
			last:    last,
			size:    int32(min(len(events), MaxHistory)),
			long:    len(events) > MaxHistory,
			repeats: repeats,
		}
	})
}

func (t *Timeline) count() {
	events := 0
	for _, user := range t.users {
		events += int(user.size)
	}
	t.Events = collective.Total(t.Group, events)
}

func (t *Timeline) latestTime() int64 {
	latest := Start.Time
	for _, user := range t.users {
		latest = max(latest, user.last)
	}
	return slices.Max(collective.AllGather(t.Group, latest))
}

// cutHistories allows for the repeats that the bulk loads merge, and keeps the end of each long history,
// so that it is sorted only once. It reports whether any worker's events now differ from its source's.
func (t *Timeline) cutHistories() bool {
	hasLoads := len(t.Order.BulkLoads) > 0
	long := Collect(t, func(long []int, r *Reader, u int) []int {
		user := &t.users[u]
		if user.long {
			return append(long, u)
		}
		if hasLoads && user.repeats {
			user.size = int32(len(r.Events(u)))
		}
		return long
	})
	histories := make([][]Event, len(long))
	t.Team.Each(len(long), func(_, i int) {
		user := &t.users[long[i]]
		events, _ := t.source.Append(nil, long[i])
		_, latest := t.Order.History(user.hash, events)
		histories[i] = slices.Clone(latest)
		user.size = int32(len(latest))
	})
	t.long = make(map[int][]Event, len(long))
	for i, u := range long {
		t.long[u] = histories[i]
	}
	return collective.Total(t.Group, len(long)) > 0 || hasLoads
}

// HasRepeats reports whether an item may be among a user's events twice.
func (t *Timeline) HasRepeats(user int) bool { return t.users[user].repeats }

// Users returns how many users this worker holds. Some may have no events.
func (t *Timeline) Users() int { return len(t.users) }

// Hash returns the HashID of a user's id.
func (t *Timeline) Hash(user int) uint64 { return t.users[user].hash }

// MostEvents returns a number that a user's events do not exceed.
func (t *Timeline) MostEvents(user int) int { return int(t.users[user].size) }

// Reaches reports whether a user may have an event at or after a key.
func (t *Timeline) Reaches(user int, key Key) bool { return t.users[user].last >= key.Time }

// Before returns the timeline as it was before a key.
func (t *Timeline) Before(key Key) *Timeline {
	early := *t
	early.end = key
	early.Events -= t.EventsFrom(key)
	early.sample = t.sample[:t.sampledBefore(key)]
	return &early
}

// Filter returns some of a user's events. It may change the slice. The items have the source's numbers.
type Filter func(id string, events []Event) []Event

// Filtered returns a timeline whose readers see only what a filter keeps. All else still describes t.
func (t *Timeline) Filtered(filter Filter) *Timeline {
	part := *t
	part.filter = filter
	return &part
}

// Renumbered returns the timeline in which each item i of the source is numbers[i].
// The numbers are distinct, and below items.
func (t *Timeline) Renumbered(numbers []int32, items int) *Timeline {
	other := *t
	other.numbers = numbers
	other.Order.ItemHashes = make([]uint64, items)
	for item, number := range numbers {
		other.Order.ItemHashes[number] = t.hashes[item]
	}
	return &other
}

// Ref is an event of one of this worker's users.
type Ref struct {
	Key   Key
	User  int32
	Item  int32
	Value float32
}

// Unprompted keeps the events whose item the user had not been shown. It changes the slice.
// The items must have the source's numbers. It is quickest if each user's events lie together.
func (t *Timeline) Unprompted(refs []Ref) []Ref {
	if t.source.ShownTo == nil {
		return refs
	}
	user := int32(-1)
	var shown map[string]int64
	return slices.DeleteFunc(refs, func(ref Ref) bool {
		if ref.User != user {
			user = ref.User
			shown = t.source.ShownTo(int(user))
		}
		time, found := shown[t.source.Items[ref.Item]]
		return found && time <= ref.Key.Time
	})
}

// From returns this worker's events at or after a key. Each user's lie together, in no order.
func (t *Timeline) From(key Key) []Ref {
	return Collect(t, func(refs []Ref, r *Reader, u int) []Ref {
		if !t.Reaches(u, key) {
			return refs
		}
		for _, event := range r.Events(u) {
			if event.Time < key.Time {
				continue
			}
			if at := t.Order.Key(t.Hash(u), event); !at.isBefore(key) {
				refs = append(refs, Ref{Key: at, User: int32(u), Item: event.Item, Value: event.Value})
			}
		}
		return refs
	})
}
