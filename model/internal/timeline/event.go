// Package timeline puts events in an order that depends only on the events
// themselves: by time, and within one instant by a hash.
package timeline

import (
	"cmp"
	"math"
)

// MaxHistory is how many of a user's latest events count. It bounds what one user can cost.
const MaxHistory = 4096

// Event is one thing that a user did with an item.
type Event struct {
	Time  int64 // Unix nanoseconds
	Item  int32
	Value float32
}

// Key is an event's place in the order of all events.
type Key struct {
	Time int64
	Hash uint64
}

// Start comes before every event.
var Start = Key{Time: math.MinInt64}

// End comes after every event.
var End = Key{Time: math.MaxInt64, Hash: math.MaxUint64}

// Compare orders two keys, the earlier first.
func (k Key) Compare(other Key) int {
	if k.Time != other.Time {
		return cmp.Compare(k.Time, other.Time)
	}
	return cmp.Compare(k.Hash, other.Hash)
}

func (k Key) isBefore(other Key) bool {
	return k.Time < other.Time || k.Time == other.Time && k.Hash < other.Hash
}

// HashID hashes a user's or an item's id with FNV-1a.
func HashID(id string) uint64 {
	hash := uint64(14695981039346656037)
	for i := range len(id) {
		hash = (hash ^ uint64(id[i])) * 1099511628211
	}
	return Mix(hash)
}

// HashIDs returns the hash of each id.
func HashIDs(ids []string) []uint64 {
	hashes := make([]uint64, len(ids))
	for i, id := range ids {
		hashes[i] = HashID(id)
	}
	return hashes
}

// Mix is the finaliser of SplitMix64: each bit of the result depends on every bit of x.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Order sorts the events of one user at a time.
type Order struct {
	ItemHashes []uint64 // HashID of each item
	BulkLoads  BulkLoads
}

// Key returns the place of an event of the user with the given hash. The time is
// hashed too, or a user's baskets would all have one order, and the ranker would learn that.
func (o Order) Key(user uint64, event Event) Key {
	return Key{Time: event.Time, Hash: Mix(user + 3*o.ItemHashes[event.Item] + uint64(event.Time))}
}

// History sorts a user's events in place: oldest first, and those of a bulk load at
// one instant. latest is the end of all, and has no more than MaxHistory.
func (o Order) History(user uint64, events []Event) (all, latest []Event) {
	all = o.BulkLoads.merge(events)
	new(sorter).sort(o, user, all)
	return all, all[max(0, len(all)-MaxHistory):]
}
