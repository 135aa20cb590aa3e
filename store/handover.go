package store

// reachStored is ReachExact with no tombstone, so that the event may be stored again.
const reachStored = ReachExact + 1

// Merged is one user's events, which merges have made theirs.
type Merged struct {
	Events []Event
	// Until is a time for one merge that stands for those. It covers the events, and
	// the user's own earlier merges into others, which must not send these events on.
	Until int64
}

// MergedAway returns the events of each user who has changed since a revision and
// whom keeps rejects, and the revision to ask from next. In a store that is given
// only its own users' ratings, those are what merges have moved to other stores' users.
func (s *Store) MergedAway(since uint64, keeps func(user string) bool) (byUser []Merged, revision uint64) {
	m := s.memory
	m.mu.RLock()
	merges := m.merges
	m.mu.RUnlock()
	if merges == 0 {
		return nil, since
	}
	changed, revision := s.ChangedUsers(since)

	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, user := range changed {
		if m.rowOf(user).size > 0 && !keeps(m.users.id(user)) {
			byUser = append(byUser, m.mergedInto(user))
		}
	}
	return byUser, revision
}

func (m *memory) mergedInto(user int32) Merged {
	id := []byte(m.users.id(user))
	merged := Merged{Until: never}
	if t := m.tombstones.find(m.digest(id)); t != nil && len(t.merges) > 0 {
		merged.Until = t.merges[len(t.merges)-1].until
	}
	for event := range m.rowOf(user).events() {
		item := []byte(m.itemIDs[event.Item])
		merged.Events = append(merged.Events, Event{User: id, Item: item, Rating: event.Value, Time: event.Time})
		merged.Until = max(merged.Until, event.Time)
	}
	return merged
}

// Forget erases ratings that another store has taken over. Unlike a deletion, it does not keep them from coming back.
func (s *Store) Forget(events []Event) error {
	erasures := make([]Event, len(events))
	for i, event := range events {
		erasures[i] = Event{Op: OpDelete, Reach: reachStored, User: event.User, Item: event.Item, Time: event.Time}
	}
	return s.Write(Batch{Events: erasures})
}

// forget applies one record of Forget, and reports whether it is sound.
func (m *memory) forget(rec *record) bool {
	d, ok := m.parseDeletion(rec)
	if !ok || d.item == allItems {
		return false
	}
	if d.user != none && !d.item.isDigest() {
		m.erase(d.user, int32(d.item), func(event pairEvent) bool { return event.Time == d.time })
	}
	return true
}
