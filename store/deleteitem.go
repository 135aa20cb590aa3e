package store

import (
	"slices"
	"sync"
)

// scanRun is how many users a pass over all of them takes under one lock.
const scanRun = 1024

// ItemDeletion is [Store.Deletion] for an item: its description, and everyone's events of it.
func (s *Store) ItemDeletion(item string, now int64) []Event {
	number := s.Item(item).Number
	if d := s.Description(number); d != nil {
		now = max(now, slices.Max(d.times[:]))
	}
	events := []Event{{Op: OpDeleteItem, Item: []byte(item), Time: now}}
	if number == none {
		return events
	}
	m := s.memory
	m.scanUsers(m.mu.RLocker(), func(user int32) {
		for _, event := range m.rows.row(user).eventsOf(number) {
			if event.Time > now {
				events = append(events, exactDeletion(m.users.id(user), item, event.Time))
			}
		}
	})
	return events
}

// scanUsers visits each user who has ratings, and lets go of the lock now and then.
func (m *memory) scanUsers(lock sync.Locker, visit func(user int32)) {
	for from, more := 0, true; more; from += scanRun {
		lock.Lock()
		for user := from; user < min(from+scanRun, m.rows.users); user++ {
			if m.rows.row(int32(user)).size > 0 {
				visit(int32(user))
			}
		}
		more = from+scanRun < m.rows.users
		lock.Unlock()
	}
}

// deleteItem keeps out an item's events up to a time, and that very time too.
// Those that are stored stay until eraseDeletedItems.
func (m *memory) deleteItem(item int32, time int64) {
	if m.isItemDeleted(item, time) {
		return
	}
	if m.deletedItems == nil {
		m.deletedItems = map[int32]int64{}
	}
	m.deletedItems[item] = time
	m.itemsToErase = append(m.itemsToErase, item)
	m.descriptions.clear(item, time)
}

func (m *memory) isItemDeleted(item int32, time int64) bool {
	if m.deletedItems == nil {
		return false
	}
	deletedAt, ok := m.deletedItems[item]
	return ok && time <= deletedAt
}

// markIfGone keeps Description.Deleted true for as long as nothing is known of a deleted item.
func (m *memory) markIfGone(item int32) {
	if m.isItemDeleted(item, never) {
		m.descriptions.mark(item, m.totals[item].count > 0)
	}
}

// eraseDeletedItems erases the events of the items deleted since the last call.
// Rows are by user, so this takes a pass over them, which all those items share.
func (m *memory) eraseDeletedItems() {
	rated := m.takeItemsToErase()
	if len(rated) == 0 {
		return
	}
	deleted := func(event pairEvent) bool { return m.isItemDeleted(event.Item, event.Time) }
	var candidates []int32
	m.scanUsers(&m.mu, func(user int32) {
		// The shorter list is the quicker to go through.
		if r := m.rows.row(user); int(r.size) < len(rated) {
			candidates = r.appendItems(candidates[:0])
			candidates = slices.DeleteFunc(candidates, func(item int32) bool { return !m.isItemDeleted(item, never) })
		} else {
			candidates = append(candidates[:0], rated...)
		}
		for _, item := range candidates {
			m.erase(user, item, deleted)
		}
		m.journal.publish()
	})
}

// takeItemsToErase returns those that have ratings.
func (m *memory) takeItemsToErase() (rated []int32) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, item := range m.itemsToErase {
		m.markIfGone(item)
		if m.totals[item].count > 0 {
			rated = append(rated, item)
		}
	}
	m.itemsToErase = nil
	return rated
}
