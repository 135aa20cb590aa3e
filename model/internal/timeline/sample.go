package timeline

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"fancl/internal/cluster/collective"
)

// sampled is an event of the sample, with what its user's history shows.
type sampled struct {
	Key  Key
	Pace pace
}

// The sample has at least sampleSize events, and each stands for at most mostPerSampled.
const (
	sampleSize     = 4096
	mostPerSampled = 20_000
)

// takeSample picks events of all workers by their hashes, and sorts them. It
// first picks users by their sizes, so that it need not read them all.
func (t *Timeline) takeSample() []sampled {
	rate := max(sampleSize/float64(max(t.Events, 1)), 1.0/mostPerSampled)
	own := Collect(t, func(sample []sampled, r *Reader, u int) []sampled {
		user := t.users[u]
		expected := rate * float64(user.size)
		if !Draws(Mix(user.hash), expected) {
			return sample
		}
		events := r.unfiltered(u)
		chance := max(expected, 1) / float64(len(events))
		pace := paceOf(events)
		for _, event := range events {
			if key := t.Order.Key(user.hash, event); Draws(key.Hash, chance) {
				sample = append(sample, sampled{Key: key, Pace: pace})
			}
		}
		return sample
	})
	sample := slices.Concat(collective.AllGather(t.Group, own)...)
	slices.SortFunc(sample, func(a, b sampled) int { return cmp.Or(a.Key.Compare(b.Key), cmp.Compare(a.Pace, b.Pace)) })
	return sample
}

// Draws is true for the given share of all hashes. It reads their low half, which has no bearing on their order.
func Draws(hash uint64, share float64) bool { return float64(uint32(hash)) < share*(1<<32) }

// KeyBefore returns the key that about n events are at or after.
func (t *Timeline) KeyBefore(n int) Key {
	if n >= t.Events || len(t.sample) == 0 {
		return Start
	}
	later := int(math.Ceil(float64(n) / float64(t.Events) * float64(len(t.sample))))
	return t.sample[len(t.sample)-max(later, 1)]
}

// EventsFrom returns about how many events are at or after a key.
func (t *Timeline) EventsFrom(key Key) int {
	later := len(t.sample) - t.sampledBefore(key)
	return int(float64(t.Events) * float64(later) / float64(max(len(t.sample), 1)))
}

func (t *Timeline) sampledBefore(key Key) int {
	n, _ := slices.BinarySearchFunc(t.sample, key, Key.Compare)
	return n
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
