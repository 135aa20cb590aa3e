// Package tombstones remembers each user's deletions and merges, so that events that arrive late or again are kept out
// or sent on. It knows a user by a salted digest, so that it can outlive the id. The rules for deletions are those of
// package history. It takes no lock: the caller keeps a change apart from all other use.
package tombstones

import (
	"sort"

	"fancl/internal/history"
)

// MaxMerges is how many merges one user remembers. A late event that is older than them all is ignored.
const MaxMerges = 1024

// Tombstone is one user's deletions, and their merges into other users. Only a Set changes it.
type Tombstone struct {
	history.Tombstone
	Merges []Merge // by time
}

// Merge says that a user's events up to a time belong to another user.
type Merge struct {
	Until int64
	Into  int32 // ids.None if late events have nowhere to go, as when the other user has been deleted

	IntoDeleted int64 // the time of the other user's latest deletion when the merge arrived, or history.Never
}

// MergeAt returns the position of the first merge at or after a time. That is the merge which takes an event of that time.
func (t *Tombstone) MergeAt(time int64) int {
	return sort.Search(len(t.Merges), func(i int) bool { return t.Merges[i].Until >= time })
}
