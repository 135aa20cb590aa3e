package learn

import (
	"cmp"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/internal/support/visit"
	"fancl/model/internal/timeline"
)

// choice is some events of all workers.
type choice struct {
	own   []timeline.Ref // this worker's, in order
	count int
	first timeline.Key
}

// joined returns the events of two choices that have none in common.
func (c choice) joined(other choice) choice {
	if c.count == 0 || other.count > 0 && other.first.Compare(c.first) < 0 {
		c.first = other.first
	}
	c.count += other.count
	c.own = slices.SortedFunc(slices.Values(slices.Concat(c.own, other.own)), compareRefs)
	return c
}

// visitStarts returns the events before which their user has none for a while, and the
// share of them, on all workers, whose user has been here before.
func visitStarts(t *timeline.Timeline, refs []timeline.Ref) (starts map[timeline.Ref]bool, returning float64) {
	refs = slices.SortedFunc(slices.Values(refs), func(a, b timeline.Ref) int {
		return cmp.Or(cmp.Compare(a.User, b.User), compareRefs(a, b))
	})
	starts = map[timeline.Ref]bool{}
	perUser := map[int32]int{}
	for i, ref := range refs {
		perUser[ref.User]++
		if i == 0 || refs[i-1].User != ref.User || ref.Key.Time-refs[i-1].Key.Time >= int64(visit.Pause) {
			starts[ref] = true
		}
	}
	firstVisits := 0
	for user, events := range perUser {
		if events == t.MostEvents(int(user)) {
			firstVisits++
		}
	}
	return starts, 1 - float64(collective.Total(t.Group, firstVisits))/float64(collective.Total(t.Group, len(starts))+1)
}

// priority decides which events are chosen: those with the lowest. It has no bearing on their order in time.
func priority(key timeline.Key) uint64 { return timeline.Mix(key.Hash) }

func compareRefs(a, b timeline.Ref) int { return a.Key.Compare(b.Key) }

// chooseEvents picks up to n of all workers' events, and few from any one user. It does not matter which worker has which.
func chooseEvents(group *collective.Group, refs []timeline.Ref, n int) choice {
	// A rough cut to four times as many spares most of the sort, and bounds what the workers exchange.
	below := uint64(min(1, 4*float64(n)/float64(collective.Total(group, len(refs))+1)) * (1 << 32))
	refs = slices.DeleteFunc(slices.Clone(refs), func(ref timeline.Ref) bool { return priority(ref.Key)>>32 >= below })
	slices.SortFunc(refs, func(a, b timeline.Ref) int { return cmp.Compare(priority(a.Key), priority(b.Key)) })

	var own []timeline.Ref
	var keys []timeline.Key
	perUser := map[int32]int{}
	for _, ref := range refs {
		if len(own) < n && perUser[ref.User] < mostFromOneUser {
			perUser[ref.User]++
			own = append(own, ref)
			keys = append(keys, ref.Key)
		}
	}
	keys = slices.Concat(collective.AllGather(group, keys)...)
	slices.SortFunc(keys, func(a, b timeline.Key) int { return cmp.Compare(priority(a), priority(b)) })
	keys = keys[:min(n, len(keys))]
	if len(keys) == 0 {
		return choice{}
	}
	last := priority(keys[len(keys)-1])
	own = slices.DeleteFunc(own, func(ref timeline.Ref) bool { return priority(ref.Key) > last })
	slices.SortFunc(own, compareRefs)
	return choice{own: own, count: len(keys), first: slices.MinFunc(keys, timeline.Key.Compare)}
}

// oneOfEachUser is for examples that take in all of a user's events. Two of those would be nearly alike,
// and a network would then be tried on what it was taught. It keeps the event of the lowest priority, so
// that a user with more events is still more likely to be chosen. A user's refs must lie together.
func oneOfEachUser(refs []timeline.Ref) (kept []timeline.Ref) {
	for _, ref := range refs {
		last := len(kept) - 1
		switch {
		case last < 0 || kept[last].User != ref.User:
			kept = append(kept, ref)
		case priority(ref.Key) < priority(kept[last].Key):
			kept[last] = ref
		}
	}
	return kept
}

// hasRepeats reports whether enough of the events are repeats for a network to learn about them.
func hasRepeats(t *timeline.Timeline, refs []timeline.Ref) bool {
	const sampleSize = 2000
	sample := chooseEvents(t.Group, refs, sampleSize)
	reader := t.Reader()
	repeats := 0
	for _, ref := range sample.own {
		isEarlier := func(event timeline.Event) bool {
			return event.Item == ref.Item && t.Order.Key(t.Hash(int(ref.User)), event).Compare(ref.Key) < 0
		}
		if slices.ContainsFunc(reader.Events(int(ref.User)), isEarlier) {
			repeats++
		}
	}
	return float64(collective.Total(t.Group, repeats)) > leastRepeats*float64(sample.count)
}
