package store

import "sync/atomic"

// journalLength is how many of the latest changes the journal remembers.
const journalLength = 1 << 16

// journal numbers the changes to users' rows, and remembers whose the latest were.
type journal struct {
	revision uint64               // of the latest change; the first is 1
	users    [journalLength]int32 // by revision, as a ring

	renumberedAt uint64 // the revision at which users were last renumbered, or 0
	formerUsers  int    // the most numbers that were in use before a renumbering

	// published is revision for those who hold no lock. It is set once for a
	// run of changes, because an atomic store for each would slow ingest.
	published atomic.Uint64
}

// add notes changes to a user's row, and returns the revision of the last. The places
// of the others keep older entries, which match no row's revision.
func (j *journal) add(user int32, changes int) uint64 {
	j.revision += uint64(changes)
	j.users[j.revision%journalLength] = user
	return j.revision
}

// renumbered notes that any of so many numbers may now be another user's.
func (j *journal) renumbered(users int) {
	j.revision++
	j.renumberedAt = j.revision
	j.formerUsers = max(j.formerUsers, users)
	j.publish()
}

func (j *journal) publish() { j.published.Store(j.revision) }

// LatestRevision rises by one for each event stored and each pair erased. It takes no lock.
// Revisions start again when a store is opened.
func (s *Store) LatestRevision() uint64 { return s.memory.journal.published.Load() }

// ChangedUsers returns the numbers of the users whose ratings changed after a
// revision, each once, and the revision to ask from next. From revision 0 that
// is every user. Its cost is in proportion to the changes, or to the users if
// there were over 65,536.
//
// A compaction may renumber the users. Then every number counts as changed,
// those that are now unused too.
func (s *Store) ChangedUsers(since uint64) (users []int32, revision uint64) {
	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	latest := m.journal.revision
	if since >= latest {
		return nil, latest
	}
	if since < m.journal.renumberedAt {
		for user := range max(m.rows.users, m.journal.formerUsers) {
			users = append(users, int32(user))
		}
		return users, latest
	}
	if latest-since > journalLength {
		for user := range int32(m.rows.users) {
			if m.rows.row(user).revision > since {
				users = append(users, user)
			}
		}
		return users, latest
	}
	for change := since + 1; change <= latest; change++ {
		user := m.journal.users[change%journalLength]
		if m.hasUser(user) && m.rows.row(user).revision == change { // only at the user's last change
			users = append(users, user)
		}
	}
	return users, latest
}
