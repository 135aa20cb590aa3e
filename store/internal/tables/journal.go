package tables

import (
	"sync/atomic"

	"fancl/store/internal/rows"
)

// journalLength is how many of the latest changes the journal remembers.
const journalLength = 1 << 16

// journal numbers the changes to users' rows, and remembers whose the latest were.
type journal struct {
	revision uint64               // of the latest change; the first is 1
	users    [journalLength]int32 // by revision, as a ring

	renumberedAt uint64 // the revision at which users were last renumbered, or 0
	formerUsers  int    // the most numbers that were in use before a renumbering

	// published is a copy of revision for readers who hold no lock. It is set once
	// for many changes, because an atomic store for each would slow ingest.
	published atomic.Uint64
}

// add notes some changes to a user's row, and returns the revision of the last. Only that one
// enters the ring. The places of the others keep old entries, which match no row's revision.
func (j *journal) add(user int32, changes int) uint64 {
	j.revision += uint64(changes)
	j.users[j.revision%journalLength] = user
	return j.revision
}

// renumbered notes that users have new numbers, so that each of the former ones, which are below users, counts as changed.
func (j *journal) renumbered(users int) {
	j.revision++
	j.renumberedAt = j.revision
	j.formerUsers = max(j.formerUsers, users)
	j.publish()
}

func (j *journal) publish() { j.published.Store(j.revision) }

// changedUsers returns each user whose row has changed after a revision, once.
func (j *journal) changedUsers(since uint64, table *rows.Table) (users []int32) {
	switch {
	case since >= j.revision:
	case since < j.renumberedAt:
		for user := range max(table.Users(), j.formerUsers) {
			users = append(users, int32(user))
		}
	case j.revision-since > journalLength:
		for user := range int32(table.Users()) {
			if table.Row(user).Revision() > since {
				users = append(users, user)
			}
		}
	default:
		for change := since + 1; change <= j.revision; change++ {
			user := j.users[change%journalLength]
			if table.Has(user) && table.Row(user).Revision() == change { // true only at the user's last change
				users = append(users, user)
			}
		}
	}
	return users
}
