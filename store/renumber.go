package store

// numbering maps users' numbers in memory to those in a compacted file.
type numbering struct {
	dense   bool    // whether numbers change at all
	numbers []int32 // the new by the old; none for a user whom the file lacks
	count   int32   // of new numbers
}

// isSparse reports whether over half the users' numbers have no ratings, and
// enough of them to matter. Each merge may keep one such number in use.
func (m *memory) isSparse() bool {
	const slack = 4096
	return int64(m.rows.users) > 2*(m.raters+m.merges)+slack
}

// assign returns a user's new number, which is the next one if they have none yet.
func (n *numbering) assign(user int32) int32 {
	if !n.dense || user == none {
		return user
	}
	for len(n.numbers) <= int(user) {
		n.numbers = append(n.numbers, none)
	}
	if n.numbers[user] == none {
		n.numbers[user] = n.count
		n.count++
	}
	return n.numbers[user]
}

// renumber gives users their new numbers, and drops those who have none. The
// caller holds Store.writeMu and has drained the backlog, so nothing else changes
// memory, and readers need to wait only while the new tables are put in place.
func (m *memory) renumber(n *numbering) {
	users := newIDTable()
	epoch := m.epoch.Load()
	var rows rowTable
	rows.extend(int(n.count), epoch)
	inUse := map[*tombstone]bool{}
	for old, user := range n.numbers {
		if user == none {
			continue
		}
		users.add(m.users.bytes(int32(old)), user)
		from, to := m.rows.row(int32(old)), rows.row(user)
		*to.rowHeader = *from.rowHeader
		if from.size > 0 {
			to.size = 0 // until it has a place
			to.move(int(from.size), from.packing)
			to.size = from.size
			copyRow(to.rowHeader, to.segment.data, from.rowHeader, from.segment.data)
		}
		if extras := from.extras(); extras != nil {
			to.setExtras(extras)
			inUse[extras.tombstone] = true
		}
	}
	tombstones := m.tombstones.closed(inUse)

	m.mu.Lock()
	defer m.mu.Unlock()
	m.journal.renumbered(m.rows.users)
	m.users = users
	m.rows = rows
	m.tombstones = tombstones
}
