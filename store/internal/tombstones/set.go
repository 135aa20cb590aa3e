package tombstones

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"maps"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
)

// Set holds every user's tombstone. Most deleted users never come back, and need nothing but the time of
// their deletion. Those are kept in a sorted list, at 24 bytes each. The others have an open Tombstone.
type Set struct {
	salt []byte

	// A user is looked for in these in turn.
	open   map[record.Digest]*Tombstone
	recent map[record.Digest]int64 // deleted users who are not in sorted yet
	sorted []deletedUser           // by digest; it is replaced and never changed, so that Deletions can share it

	deletions   int64 // of single ratings, in all of open
	merges      int64
	latestMerge int64
}

type deletedUser struct {
	digest record.Digest
	time   int64
}

func compareDeleted(a, b deletedUser) int { return slices.Compare(a.digest[:], b.digest[:]) }

// NewSet returns an empty set, whose digests have a salt.
func NewSet(salt []byte) *Set {
	return &Set{salt: salt, open: map[record.Digest]*Tombstone{}, recent: map[record.Digest]int64{}}
}

// Digest returns what stands for an id. It reads nothing that changes.
func (s *Set) Digest(id []byte) record.Digest {
	var buffer [64]byte
	salted := append(buffer[:0], s.salt...)
	sum := sha256.Sum256(append(salted, id...))
	return record.Digest(sum[:])
}

// Alias returns the key under which deletions name an item that has no number. It reads nothing that changes.
func (s *Set) Alias(item []byte) history.ItemKey {
	digest := s.Digest(item)
	return history.AllItems - 1 - history.ItemKey(binary.LittleEndian.Uint64(digest[:])>>2)
}

// otherKey returns the key that a tombstone may have for an item beside its number. Few have aliases, so few pay for the hash.
func (s *Set) otherKey(t *Tombstone, item int32, id string) history.ItemKey {
	if t.HasAliases() {
		return s.Alias([]byte(id))
	}
	return history.ItemKey(item)
}

// Covers reports whether a user's deletions keep out an event, given its item's id. The item's number may be ids.None.
func (s *Set) Covers(t *Tombstone, event history.Event, item string) bool {
	return t.Covers(event.Time, history.ItemKey(event.Item), s.otherKey(t, event.Item, item))
}

// Records returns about how many records it takes to write the set.
func (s *Set) Records() int64 {
	return int64(len(s.open)+len(s.sorted)+len(s.recent)) + s.deletions + s.merges
}

// Merges counts the merges in all tombstones.
func (s *Set) Merges() int64 { return s.merges }

// LatestMerge returns the latest time of any merge, or 0.
func (s *Set) LatestMerge() int64 { return s.latestMerge }

// Find returns the tombstone of a user's id, or nil. It is for reading only.
func (s *Set) Find(id []byte) *Tombstone {
	if s.Records() == 0 {
		return nil
	}
	return s.find(s.Digest(id))
}

func (s *Set) find(user record.Digest) *Tombstone {
	t, ok := s.open[user]
	if ok {
		return t
	}
	time, ok := s.recent[user]
	if ok {
		return &Tombstone{Tombstone: history.NewTombstone(time)}
	}
	at, ok := slices.BinarySearchFunc(s.sorted, deletedUser{digest: user}, compareDeleted)
	if ok {
		return &Tombstone{Tombstone: history.NewTombstone(s.sorted[at].time)}
	}
	return nil
}

// Open returns a user's tombstone, which is new if need be. It may be changed, and a row may point to it.
func (s *Set) Open(user record.Digest) *Tombstone {
	t := s.find(user)
	if t == nil {
		t = &Tombstone{Tombstone: history.NewTombstone(history.Never)}
	}
	s.open[user] = t
	return t
}

// Delete carries out a deletion with an open tombstone. stored is the user's events, or nil.
// item is the id of the deletion's item, if that has a number.
func (s *Set) Delete(t *Tombstone, d history.Deletion, item string, stored history.Stored) {
	other := d.Item
	if item != "" {
		other = s.otherKey(t, int32(d.Item), item)
	}
	s.deletions -= int64(t.Len())
	t.Delete(d, stored, other)
	s.deletions += int64(t.Len())
}

// DeleteUser remembers the deletion of a user who has no events, in as little room as it can.
func (s *Set) DeleteUser(user record.Digest, time int64) {
	t, ok := s.open[user]
	if ok {
		s.Delete(t, history.Deletion{Item: history.AllItems, Time: time}, "", nil)
		return
	}
	known := s.find(user)
	if known != nil && known.UserDeleted() >= time {
		return
	}
	s.recent[user] = time
	if len(s.recent) > 1024+len(s.sorted)/8 { // at this rate, sorting costs each user a constant time
		s.sortRecent()
	}
}

// sortRecent moves the users of recent into sorted.
func (s *Set) sortRecent() {
	recent := make([]deletedUser, 0, len(s.recent))
	for user, time := range s.recent {
		recent = append(recent, deletedUser{digest: user, time: time})
	}
	slices.SortFunc(recent, compareDeleted)

	rest := s.sorted
	all := make([]deletedUser, 0, len(rest)+len(recent))
	for _, user := range recent {
		at, replaces := slices.BinarySearchFunc(rest, user, compareDeleted)
		all = append(all, rest[:at]...)
		all = append(all, user)
		rest = rest[at:]
		if replaces {
			rest = rest[1:]
		}
	}
	s.sorted = append(all, rest...)
	s.recent = map[record.Digest]int64{}
}

// AddMerge remembers a merge in an open tombstone.
func (s *Set) AddMerge(t *Tombstone, merge Merge) {
	s.latestMerge = max(s.latestMerge, merge.Until)
	t.Merges = slices.Insert(t.Merges, t.MergeAt(merge.Until), merge)
	if len(t.Merges) > MaxMerges {
		t.Merges = t.Merges[1:]
		t.Merges[0].Into = ids.None // it now stands for older merges too, which may have been into other users
		return
	}
	s.merges++
}

// AllOpen yields the open tombstones, which include all that have merges.
func (s *Set) AllOpen() iter.Seq2[record.Digest, *Tombstone] { return maps.All(s.open) }

// Deletions returns the deletions that would make the set again, but for its merges. Later changes do not affect the result.
func (s *Set) Deletions() iter.Seq[record.Deletion] {
	sorted := s.sorted
	var others []record.Deletion
	for user, t := range s.open {
		for _, d := range t.Deletions() {
			others = append(others, record.Deletion{Deletion: d, User: ids.None, Digest: user})
		}
	}
	for user, time := range s.recent {
		others = append(others, deletedUser{digest: user, time: time}.deletion())
	}
	return func(yield func(record.Deletion) bool) {
		for _, user := range sorted {
			if !yield(user.deletion()) {
				return
			}
		}
		slices.Values(others)(yield)
	}
}

func (u deletedUser) deletion() record.Deletion {
	return record.Deletion{Deletion: history.Deletion{Item: history.AllItems, Time: u.time}, User: ids.None, Digest: u.digest}
}

// Compacted returns a copy of the set in which a tombstone stays open only if a row points to it, or
// it holds more than the deletion of its user. It only reads s, and the two share their tombstones.
func (s *Set) Compacted(inUse map[*Tombstone]int32) *Set {
	out := *s
	out.open = map[record.Digest]*Tombstone{}
	out.recent = maps.Clone(s.recent)
	for user, t := range s.open {
		_, used := inUse[t]
		if used || t.Len()+len(t.Merges) > 0 {
			out.open[user] = t
		} else {
			out.recent[user] = t.UserDeleted()
		}
	}
	out.sortRecent()
	return &out
}

// Renumber gives the users whom merges lead to their new numbers. A user who is beyond the list has none.
func (s *Set) Renumber(numbers []int32) {
	for _, t := range s.open {
		for i, merge := range t.Merges {
			t.Merges[i].Into = ids.None
			if merge.Into != ids.None && int(merge.Into) < len(numbers) {
				t.Merges[i].Into = numbers[merge.Into]
			}
		}
	}
}
