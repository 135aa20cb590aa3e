package store

// rate applies one event of a pair.
func (m *memory) rate(user int32, event pairEvent) {
	merged := false
	if m.rows[user].extras != nil {
		user, merged = m.ownerOf(user, event)
	}
	if user == none || m.isItemDeleted(event.Item, event.Time) {
		return
	}
	r := &m.rows[user]
	at := r.find(event.Item)
	if at == none {
		m.addPair(user, event)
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
		r.set(at, event, m.epoch.Load())
	}
	r.noteTime(event)
	m.revalue(event.Item, before, m.valueOf(r, at))
	m.revise(user)
}

func (m *memory) addPair(user int32, event pairEvent) {
	r := &m.rows[user]
	if r.size == 0 {
		m.raters++
	}
	r.add(event, m.epoch.Load())
	m.count(event.Item, event.Value)
	if m.deletedItems != nil { // spares most stores a call for each rating
		m.markIfGone(event.Item)
	}
	m.changes++
	m.revise(user)
}

// revise notes that a user's row differs from what it was.
func (m *memory) revise(user int32) { m.rows[user].revision = m.journal.add(user) }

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
