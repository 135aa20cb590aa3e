package store

import (
	"encoding/binary"
	"slices"
)

// Deletion returns the events that erase all that is stored of a pair, or of a
// user if item is empty: a deletion at the time now, and an exact one for each
// event dated later. They have the same effect in any order, and do not keep
// out what the user does next, as one deletion dated ahead would.
func (s *Store) Deletion(user, item string, now int64) []Event {
	first := Event{Op: OpDelete, User: []byte(user), Item: []byte(item), Time: now}
	if item == "" {
		first.Op = OpDeleteUser
	}
	events := []Event{first}

	m := s.memory
	m.mu.RLock()
	defer m.mu.RUnlock()
	for event := range m.rowOf(m.users.find(first.User)).events() {
		// One at the very time would come back on a replay, as the later to arrive.
		if event.Time < now {
			continue
		}
		id := m.itemIDs[event.Item]
		if item == "" || item == id {
			events = append(events, exactDeletion(user, id, event.Time))
		}
	}
	return events
}

func exactDeletion(user, item string, time int64) Event {
	return Event{Op: OpDelete, Reach: ReachExact, User: []byte(user), Item: []byte(item), Time: time}
}

// deletion is what a record of one of the deletionKinds says.
type deletion struct {
	user   int32 // none if the file holds no ratings of the user
	digest digest
	item   itemKey
	reach  Reach
	time   int64
}

var deletionKinds = []byte{
	ReachUpTo: kindDelete, ReachAhead: kindDeleteAhead, ReachExact: kindDeleteExact, reachStored: kindForget,
}

func (d deletion) record() record {
	rec := record{kind: deletionKinds[d.reach], user: d.user, item: none, time: d.time, text: d.digest[:]}
	if d.item.isDigest() {
		rec.text = binary.LittleEndian.AppendUint64(rec.text, uint64(d.item))
	} else {
		rec.item = int32(d.item)
	}
	return rec
}

// parseDeletion undoes deletion.record, and reports whether the record is sound.
func (m *memory) parseDeletion(rec *record) (d deletion, ok bool) {
	if len(rec.text) < len(d.digest) {
		return d, false
	}
	d = deletion{
		user:   rec.user,
		digest: digest(rec.text),
		item:   itemKey(rec.item),
		reach:  Reach(slices.Index(deletionKinds, rec.kind)),
		time:   rec.time,
	}
	rest := rec.text[len(d.digest):]
	switch {
	case len(rest) == 8:
		d.item = itemKey(binary.LittleEndian.Uint64(rest))
		return d, d.item.isDigest()
	case len(rest) > 0:
		return d, false
	case d.item == allItems:
		return d, d.reach != ReachExact
	}
	return d, m.hasItem(rec.item)
}

// isDeleted reports whether a deletion covers a rating. The item's number may be none.
func (m *memory) isDeleted(event *Event, item int32) bool {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if m.tombstones.records() == 0 {
		return false
	}
	t := m.tombstones.find(m.digest(event.User))
	if t == nil {
		return false
	}
	at := t.mergeAt(event.Time)
	mergedIntoDeleted := at < len(t.merges) && t.merges[at].into == ""
	return mergedIntoDeleted || t.covers(m.keysOf(t, item, string(event.Item)), event.Time)
}

// isUserDeleted reports whether a user's deletion covers all their events up to a time.
func (m *memory) isUserDeleted(id []byte, time int64) bool {
	m.mu.RLock()
	defer m.mu.RUnlock()
	t := m.tombstones.find(m.digest(id))
	return t != nil && time < t.all
}

// delete remembers a deletion and erases what it reaches. It reports whether the record is sound.
func (m *memory) delete(rec *record) bool {
	d, ok := m.parseDeletion(rec)
	if !ok {
		return false
	}
	if d.user == none && d.item == allItems {
		m.tombstones.addUser(d.digest, d.time)
		return true
	}
	t := m.tombstones.open(d.digest)
	if d.user != none {
		m.rows.row(d.user).ensureExtras().tombstone = t
		if !d.item.isDigest() { // or the item has no ratings
			m.eraseReach(d, t)
		}
	}
	m.tombstones.add(t, d.item, d.time, d.reach == ReachExact)
	return true
}

// eraseReach erases the events that a deletion reaches. The tombstone does not have the deletion yet.
func (m *memory) eraseReach(d deletion, t *tombstone) {
	from, to := m.reachOf(d, t)
	items := []int32{int32(d.item)}
	if d.item == allItems {
		items = m.rows.row(d.user).itemsUpTo(to)
	}
	for _, item := range items {
		m.erase(d.user, item, func(event pairEvent) bool {
			if event.Time < from || event.Time > to {
				return false
			}
			if event.Time > d.time { // the deletion's own time will not keep this one out
				m.tombstones.add(t, itemKey(item), event.Time, true)
			}
			return true
		})
	}
}

// reachOf returns the first and last time of the events that a deletion erases.
func (m *memory) reachOf(d deletion, t *tombstone) (from, to int64) {
	if d.reach == ReachExact {
		return d.time, d.time
	}
	deletedAt := t.all
	if d.item != allItems {
		deletedAt = t.deletedAt(m.keysOf(t, int32(d.item), m.itemIDs[d.item]))
	}
	// A deletion that comes again must spare what the user has done since.
	if d.reach == ReachAhead && d.time > deletedAt {
		return never, aheadOf(d.time)
	}
	return never, d.time
}

// erase removes those of a pair's events for which erased is true.
func (m *memory) erase(user, item int32, erased func(pairEvent) bool) {
	r := m.rows.row(user)
	at := r.find(item)
	if at == none {
		return
	}
	var buffer [maxEarlier + 1]pairEvent
	events := append(buffer[:0], r.earlierOf(item)...)
	events = append(events, r.event(at))
	count := len(events)
	events = slices.DeleteFunc(events, erased)
	if len(events) == count {
		return
	}

	before := m.valueOf(r, at)
	r = m.rows.edit(user, m.epoch.Load())
	if count > 1 {
		m.setEarlier(r, item, events[:max(len(events)-1, 0)])
	}
	if len(events) > 0 {
		r.set(at, events[len(events)-1])
		m.revalue(item, before, m.valueOf(r, at))
	} else {
		r.remove(at)
		m.uncount(item, before)
		m.markIfGone(item)
		m.changes++
		if r.size == 0 {
			m.raters--
		}
	}
	r.revision = m.journal.add(user, 1)
}
