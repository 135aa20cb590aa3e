package store

import (
	"math"
	"slices"
	"sort"
)

// These bound what one event can cost.
const (
	maxMerges    = 1024 // that one user remembers; a late event older than them all is ignored
	maxMergeHops = 64   // that one late event follows
)

// merge says that a user's events up to a time are another's. It is part of the
// first user's tombstone, and sends on those of their events that come late or again.
type merge struct {
	until int64
	into  string // the other's id; empty if late events have nowhere to go, as once the other is deleted
}

// Merge returns the event that gives a user all that is stored of another, and deletes the other.
func (s *Store) Merge(user, from string, now int64) Event {
	until := slices.Max(append(s.Ratings(from).Times, now))
	return Event{Op: OpMerge, User: []byte(user), From: []byte(from), Time: until}
}

// mergeRecord takes the number of the user who goes, or none.
func mergeRecord(kind byte, user int32, from digest, mg merge) record {
	return record{kind: kind, user: user, item: none, time: mg.until, text: append(from[:], mg.into...)}
}

func isMerge(rec *record) bool { return rec.kind >= kindMerge && rec.kind <= kindMergeDone }

// mergeAt returns the position of the first merge at or after a time.
func (t *tombstone) mergeAt(time int64) int {
	return sort.Search(len(t.merges), func(i int) bool { return t.merges[i].until >= time })
}

// merge remembers a merge and moves the events. It reports whether the record is sound.
func (m *memory) merge(rec *record) bool {
	if len(rec.text) < len(digest{}) || rec.user != none && !m.hasUser(rec.user) {
		return false
	}
	t := m.tombstones.open(digest(rec.text))
	mg := merge{until: rec.time, into: string(rec.text[len(digest{}):])}
	limit := mg.until
	at := t.mergeAt(mg.until)
	switch {
	case at == len(t.merges):
		if rec.kind == kindMergeAhead {
			limit = aheadOf(mg.until)
		}
	case t.merges[at].until == mg.until:
		return true // it has come before
	case rec.kind == kindMergeAhead && t.merges[at].into == mg.into:
		return true // it has come before, and reached ahead then
	}

	var moved []pairEvent
	if rec.user != none {
		m.rows.row(rec.user).ensureExtras().tombstone = t
		if rec.kind != kindMergeDone {
			moved = m.takeEvents(rec.user, limit)
		}
	}
	for _, event := range moved {
		mg.until = max(mg.until, event.Time)
	}
	m.rememberMerge(t, at, mg)
	// Backwards, so that each pair's latest event comes first and keeps its place in a tie.
	for _, event := range slices.Backward(moved) {
		m.rate(rec.user, event, nil)
	}
	return true
}

func (m *memory) rememberMerge(t *tombstone, at int, mg merge) {
	t.merges = slices.Insert(t.merges, at, mg)
	if len(t.merges) > maxMerges {
		t.merges = t.merges[1:]
		t.merges[0].into = "" // it now stands for older merges too, which may be into others
		return
	}
	m.tombstones.details++
	m.merges++
}

// takeEvents removes and returns a user's events up to a time.
func (m *memory) takeEvents(user int32, limit int64) (taken []pairEvent) {
	for _, item := range m.rows.row(user).itemsUpTo(limit) {
		m.erase(user, item, func(event pairEvent) bool {
			if event.Time > limit {
				return false
			}
			taken = append(taken, event)
			return true
		})
	}
	return taken
}

// ownerOf follows an event from its user through merges, each later than the one
// before. It returns none if a deletion covers the event.
func (m *memory) ownerOf(user int32, event pairEvent) (owner int32, merged bool) {
	since := event.Time
	for range maxMergeHops {
		extras := m.rows.row(user).extras()
		if extras == nil || extras.tombstone == nil {
			break
		}
		t := extras.tombstone
		if t.covers(m.keysOf(t, event.Item, m.itemIDs[event.Item]), event.Time) {
			return none, merged
		}
		at := t.mergeAt(since)
		if at == len(t.merges) {
			break
		}
		user = m.users.find([]byte(t.merges[at].into))
		if user == none {
			return none, true
		}
		merged = true
		since = min(t.merges[at].until, math.MaxInt64-1) + 1
	}
	return user, merged
}

// exportMerges returns the records of all merges, and the users who may still
// get events by one. Those who were deleted since are left out of both.
func (m *memory) exportMerges() (records []record, targets map[int32]bool) {
	if m.merges == 0 {
		return nil, nil
	}
	owners := map[*tombstone]int32{}
	for user, extras := range m.rows.allExtras() {
		if extras.tombstone != nil {
			owners[extras.tombstone] = user
		}
	}
	targets = map[int32]bool{}
	for from, t := range m.tombstones.opened {
		user, ok := owners[t]
		if !ok {
			user = none
		}
		for _, mg := range t.merges {
			into := m.users.find([]byte(mg.into))
			deleted := m.tombstones.find(m.digest([]byte(mg.into)))
			if into == none || deleted != nil && mg.until < deleted.all {
				mg.into = ""
			} else {
				targets[into] = true
			}
			records = append(records, mergeRecord(kindMergeDone, user, from, mg))
		}
	}
	return records, targets
}
