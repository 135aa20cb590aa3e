package store

// rate applies one event of a pair. So many more of the user's are known to follow.
func (m *memory) rate(user int32, event pairEvent, following int) {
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
		r.revision = m.journal.add(user)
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
	r.revision = m.journal.add(user)
}

func (m *memory) addPair(r row, event pairEvent, following int) {
	if r.size == 0 {
		m.raters++
	}
	r.add(event, following)
	m.count(event.Item, event.Value)
	if m.deletedItems != nil { // spares most stores a call for each rating
		m.markIfGone(event.Item)
	}
	m.changes++
}

// count adds a pair to the totals.
func (m *memory) count(item int32, value float32) {
	total := &m.totals[item]
	if total.count == 0 {
		m.ratedItems++
	}
	total.count++
	total.sum += float64(value)
	m.ratings++
	m.sum += float64(value)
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
		m.count(item, after)
		m.changes++
	}
}
