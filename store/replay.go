package store

// applyRun is how many records are applied under one lock, so that readers never wait long.
const applyRun = 128

// replayAll applies blocks whose numbers are below limit.
func (m *memory) replayAll(blocks [][]byte, limit int32) error {
	for _, block := range blocks {
		if err := m.replay(block, limit); err != nil {
			return err
		}
	}
	m.eraseDeletedItems()
	return nil
}

// replay applies one block. The events of the items that it deletes stay until eraseDeletedItems.
func (m *memory) replay(block []byte, limit int32) error {
	var buffer [applyRun]record
	reader := blockReader{rest: block}
	for len(reader.rest) > 0 {
		records, err := reader.read(buffer[:])
		if err != nil {
			return err
		}
		if !m.applyAll(records, limit) {
			return errBadRecord
		}
	}
	return nil
}

// applyAll reports whether the records are sound, and their numbers below limit.
func (m *memory) applyAll(records []record, limit int32) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	defer m.journal.publish()
	m.prefetch(records)
	for i := range records {
		rec := &records[i]
		if rec.kind == kindRating && m.hasUser(rec.user) && m.hasItem(rec.item) {
			m.rate(rec.user, pairEvent{Item: rec.item, Value: rec.value, Time: rec.time}, 0)
		} else if max(rec.user, rec.item) >= limit || !m.apply(rec) {
			return false
		}
	}
	return true
}

// apply takes any record but a sound rating, and reports whether it is sound.
func (m *memory) apply(rec *record) bool {
	switch rec.kind {
	case kindRating:
		return false
	case kindUser:
		return m.defineUser(rec.text, rec.user)
	case kindItem:
		return m.defineItem(rec.text, rec.item)
	case kindDelete, kindDeleteAhead, kindDeleteExact:
		return (rec.user == none || m.hasUser(rec.user)) && m.delete(rec)
	case kindForget:
		return (rec.user == none || m.hasUser(rec.user)) && m.forget(rec)
	case kindMerge, kindMergeAhead, kindMergeDone:
		return m.merge(rec)
	}
	if !m.hasItem(rec.item) {
		return false
	}
	if rec.kind == kindDeleteItem {
		m.deleteItem(rec.item, rec.time)
		return true
	}
	return m.isItemDeleted(rec.item, rec.time) || m.descriptions.apply(rec)
}

// prefetch loads what the ratings will need. In loops this plain, the CPU waits
// for many cache misses at once.
func (m *memory) prefetch(records []record) {
	var sum uint64
	for i := range records {
		if rec := &records[i]; m.hasUser(rec.user) && m.hasItem(rec.item) {
			sum += uint64(m.rows.row(rec.user).size) + uint64(m.totals[rec.item].count)
		}
	}
	var places [2 * applyRun]*byte
	n := 0
	for i := range records {
		rec := &records[i]
		if !m.hasUser(rec.user) {
			continue
		}
		r := m.rows.row(rec.user)
		if r.size == r.capacity {
			continue
		}
		places[n] = &r.entriesFrom(int(r.size))[0]
		places[n+1] = &r.segment.data[r.offset()]
		if r.capacity > unfiltered {
			word, _ := r.filter(rec.item)
			places[n+1] = &word[0]
		}
		n += 2
	}
	for _, place := range places[:n] {
		sum += uint64(*place)
	}
	m.prefetched += sum
}
