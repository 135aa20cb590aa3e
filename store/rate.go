package store

import "slices"

// rateAll applies events of one user, in order. It is rate, with a fast path for new pairs.
func (m *memory) rateAll(user int32, events []pairEvent) {
	r := m.rows.edit(user, m.epoch.Load())
	plain := m.deletedItems == nil || !slices.ContainsFunc(events, m.hasDeletedItem)
	for len(events) > 0 {
		if plain && r.size < r.capacity && r.isPlain() {
			added := r.addNew(events)
			m.count(events[:added])
			if added > 0 {
				r.revision = m.journal.add(user, added)
			}
			events = events[added:]
		}
		if len(events) > 0 {
			m.rate(user, events[0], events[1:])
			events = events[1:]
		}
	}
}

func (m *memory) hasDeletedItem(event pairEvent) bool { return m.isItemDeleted(event.Item, never) }

// rate applies one event of a pair. The user's events that are known to follow help to size the row.
func (m *memory) rate(user int32, event pairEvent, following []pairEvent) {
	merged := false
	if m.rows.row(user).extras() != nil {
		user, merged = m.ownerOf(user, event)
	}
	if user == none || m.isItemDeleted(event.Item, event.Time) {
		return
	}
	r := m.rows.edit(user, m.epoch.Load())
	at := r.find(event.Item)
	if at == none {
		m.addPair(r, event, following)
		r.revision = m.journal.add(user, 1)
		return
	}
	latest := r.event(at)
	// In a tie the later to arrive wins, but a merged user's event never does.
	wins := event.Time > latest.Time || event.Time == latest.Time && !merged
	if event == latest || !wins && m.repeats == ReplaceRepeats {
		return
	}
	before := m.valueOf(r, at)
	if m.repeats != ReplaceRepeats && !m.keepRepeat(r, latest, event, wins) {
		return
	}
	if wins {
		r.set(at, event)
	}
	r.noteTime(event)
	m.revalue(event.Item, before, m.valueOf(r, at))
	r.revision = m.journal.add(user, 1)
}

func (m *memory) addPair(r row, event pairEvent, following []pairEvent) {
	if r.size == 0 {
		m.raters++
	}
	r.segment.growth = growthOf(m.ratings)
	r.add(event, following)
	m.count([]pairEvent{event})
	if m.deletedItems != nil { // spares most stores a call for each rating
		m.markIfGone(event.Item)
	}
}

// count adds pairs to the totals, and takes each for a change.
func (m *memory) count(events []pairEvent) {
	totals, sum := m.totals, 0.0
	for _, event := range events {
		total := &totals[event.Item]
		if total.count == 0 {
			m.ratedItems++
		}
		total.count++
		total.sum += float64(event.Value)
		sum += float64(event.Value)
	}
	m.sum += sum
	m.ratings += int64(len(events))
	m.changes += int64(len(events))
}

// uncount takes a pair off the totals.
func (m *memory) uncount(item int32, value float32) {
	total := &m.totals[item]
	total.count--
	total.sum -= float64(value)
	m.ratings--
	m.sum -= float64(value)
	if total.count == 0 {
		m.ratedItems--
		total.sum = 0 // leaves no error of rounding behind
	}
}

// revalue changes a pair's value in the totals.
func (m *memory) revalue(item int32, before, after float32) {
	if before != after {
		m.uncount(item, before)
		m.count([]pairEvent{{Item: item, Value: after}})
	}
}
