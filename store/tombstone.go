package store

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
)

// digest stands for a user in their deletions, which outlive their id on disk.
type digest [16]byte

func (m *memory) digest(id []byte) digest {
	var buffer [64]byte
	salted := append(buffer[:0], m.salt...)
	sum := sha256.Sum256(append(salted, id...))
	return digest(sum[:])
}

// itemKey names an item in a deletion. It is the item's number, or for an item
// that had none a digest of its id, which is below allItems.
type itemKey int64

const allItems itemKey = none

func (k itemKey) isDigest() bool { return k < allItems }

func (m *memory) unknownItemKey(id []byte) itemKey {
	digest := m.digest(id)
	return allItems - 1 - itemKey(binary.LittleEndian.Uint64(digest[:])>>2)
}

// itemKeys is the two keys under which a tombstone may have one item.
type itemKeys struct{ number, digest itemKey }

// keysOf takes an item's number, which may be none, and its id.
func (m *memory) keysOf(t *tombstone, item int32, id string) itemKeys {
	keys := itemKeys{number: itemKey(item), digest: itemKey(item)}
	if t.hasDigests { // few have, so few pay for the hash
		keys.digest = m.unknownItemKey([]byte(id))
	}
	return keys
}

// tombstone is one user's deletions. It keeps out the events that they erased,
// should those arrive late or again.
type tombstone struct {
	all        int64                    // the time of the user's deletion, or never
	items      map[itemKey]int64        // the times of the deletions of single ratings
	events     map[erasedEvent]struct{} // those erased one by one
	merges     []merge                  // by time
	hasDigests bool                     // whether any key is a digest
	prunedSize int                      // details, after the last pruning
}

type erasedEvent struct {
	item itemKey
	time int64
}

// details counts the entries beside the user's deletion.
func (t *tombstone) details() int { return len(t.items) + len(t.events) + len(t.merges) }

// deletedAt returns the time of the latest deletion that took in an item, or never.
func (t *tombstone) deletedAt(item itemKeys) int64 {
	latest := t.all
	for _, key := range [...]itemKey{item.number, item.digest} {
		if time, ok := t.items[key]; ok {
			latest = max(latest, time)
		}
	}
	return latest
}

// covers reports whether an event that arrives now is to be ignored. One at the
// very time of a deletion is not, as of two at one time the later to arrive wins.
func (t *tombstone) covers(item itemKeys, time int64) bool {
	_, byNumber := t.events[erasedEvent{item.number, time}]
	_, byDigest := t.events[erasedEvent{item.digest, time}]
	return byNumber || byDigest || time < t.deletedAt(item)
}

// add remembers a deletion of one event, or of all up to a time.
func (t *tombstone) add(item itemKey, time int64, exact bool) {
	t.hasDigests = t.hasDigests || item.isDigest()
	switch {
	case item == allItems:
		t.all = max(t.all, time)
		if t.details() >= 2*t.prunedSize { // or many deletions of one user would take quadratic time
			t.prune()
		}
	case time < t.deletedAt(itemKeys{number: item, digest: item}):
		// A later deletion covers it.
	case exact:
		if t.events == nil {
			t.events = map[erasedEvent]struct{}{}
		}
		t.events[erasedEvent{item, time}] = struct{}{}
	default:
		if t.items == nil {
			t.items = map[itemKey]int64{}
		}
		t.items[item] = time
	}
}

// prune drops the details that the user's deletion covers.
func (t *tombstone) prune() {
	maps.DeleteFunc(t.items, func(_ itemKey, time int64) bool { return time <= t.all })
	maps.DeleteFunc(t.events, func(event erasedEvent, _ struct{}) bool { return event.time < t.all })
	t.prunedSize = t.details()
}

// appendDeletions appends the deletions that would make the tombstone again.
func (t *tombstone) appendDeletions(deletions []deletion, user digest) []deletion {
	add := func(item itemKey, time int64, reach Reach) {
		deletions = append(deletions, deletion{user: none, digest: user, item: item, time: time, reach: reach})
	}
	if t.all != never {
		add(allItems, t.all, ReachUpTo)
	}
	for item, time := range t.items {
		if time > t.all {
			add(item, time, ReachUpTo)
		}
	}
	for event := range t.events {
		if event.time >= t.all {
			add(event.item, event.time, ReachExact)
		}
	}
	return deletions
}

// tombstones is every user's deletions. Most deleted users never come back, and
// need only a time: those are kept in a sorted list, at 24 bytes each.
type tombstones struct {
	opened  map[digest]*tombstone // of users who have a row or details. These outrank the others
	details int64                 // in all of opened

	sorted []deletedUser    // by digest. It is replaced, never changed, so compaction can share it
	recent map[digest]int64 // not yet merged into sorted, which they outrank
}

type deletedUser struct {
	digest digest
	time   int64
}

func compareDeleted(a, b deletedUser) int { return slices.Compare(a.digest[:], b.digest[:]) }

// records is about how many it takes to write them all.
func (ts *tombstones) records() int64 {
	return int64(len(ts.opened)+len(ts.sorted)+len(ts.recent)) + ts.details
}

// find returns a user's tombstone, for reading only, or nil.
func (ts *tombstones) find(user digest) *tombstone {
	if t, ok := ts.opened[user]; ok {
		return t
	}
	if time, ok := ts.recent[user]; ok {
		return &tombstone{all: time}
	}
	if at, ok := slices.BinarySearchFunc(ts.sorted, deletedUser{digest: user}, compareDeleted); ok {
		return &tombstone{all: ts.sorted[at].time}
	}
	return nil
}

// open returns a user's tombstone, new if need be, which a row may point to.
func (ts *tombstones) open(user digest) *tombstone {
	t := ts.find(user)
	if t == nil {
		t = &tombstone{all: never}
	}
	if ts.opened == nil {
		ts.opened = map[digest]*tombstone{}
	}
	ts.opened[user] = t
	return t
}

// add remembers a deletion in an opened tombstone.
func (ts *tombstones) add(t *tombstone, item itemKey, time int64, exact bool) {
	ts.details -= int64(t.details())
	t.add(item, time, exact)
	ts.details += int64(t.details())
}

// addUser remembers the deletion of a user who has no ratings, in as little room as it can.
func (ts *tombstones) addUser(user digest, time int64) {
	if t, ok := ts.opened[user]; ok {
		ts.add(t, allItems, time, false)
		return
	}
	if known := ts.find(user); known != nil && known.all >= time {
		return
	}
	if ts.recent == nil {
		ts.recent = map[digest]int64{}
	}
	ts.recent[user] = time
	if len(ts.recent) > 1024+len(ts.sorted)/8 { // so that merging costs each a constant time
		ts.merge()
	}
}

// merge moves recent into sorted.
func (ts *tombstones) merge() {
	recent := make([]deletedUser, 0, len(ts.recent))
	for user, time := range ts.recent {
		recent = append(recent, deletedUser{digest: user, time: time})
	}
	slices.SortFunc(recent, compareDeleted)

	rest := ts.sorted
	merged := make([]deletedUser, 0, len(rest)+len(recent))
	for _, user := range recent {
		at, outranked := slices.BinarySearchFunc(rest, user, compareDeleted)
		merged = append(merged, rest[:at]...)
		merged = append(merged, user)
		rest = rest[at:]
		if outranked {
			rest = rest[1:]
		}
	}
	ts.sorted = append(merged, rest...)
	ts.recent = nil
}

// export returns all the deletions, in a form that later ones leave alone.
func (ts *tombstones) export() (users []deletedUser, others []deletion) {
	for user, t := range ts.opened {
		others = t.appendDeletions(others, user)
	}
	for user, time := range ts.recent {
		others = append(others, deletedUser{digest: user, time: time}.deletion())
	}
	return ts.sorted, others
}

func (u deletedUser) deletion() deletion {
	return deletion{user: none, digest: u.digest, item: allItems, time: u.time}
}

// closed returns a copy in which only the tombstones in use, and those with details, are still opened.
func (ts *tombstones) closed(inUse map[*tombstone]bool) tombstones {
	out := tombstones{
		opened:  map[digest]*tombstone{},
		details: ts.details,
		sorted:  ts.sorted,
		recent:  map[digest]int64{},
	}
	maps.Copy(out.recent, ts.recent)
	for user, t := range ts.opened {
		if inUse[t] || t.details() > 0 {
			out.opened[user] = t
		} else {
			out.recent[user] = t.all
		}
	}
	out.merge()
	return out
}
