package store

import "slices"

// encoder turns events into records. It numbers new ids at once, but until a
// commit succeeds they have no ratings, so no reader can tell.
type encoder struct {
	*memory
	blockWriter
	usersOnDisk, itemsOnDisk []bool // whether a block defines the number
	newUsers, newItems       []int32
	touched                  uint64 // as in memory
}

func (e *encoder) encode(events []Event) {
	const run = 128
	var users, items [run]uint64
	for events := range slices.Chunk(events, run) {
		for i := range events {
			users[i], items[i] = e.users.key(events[i].User), e.items.key(events[i].Item)
		}
		var sum uint64
		for i := range events { // as memory.warm
			sum += e.users.slots[e.users.home(users[i])].key + e.items.slots[e.items.home(items[i])].key
		}
		e.touched += sum
		for i := range events {
			e.event(&events[i], e.users.findKey(users[i], events[i].User), e.items.findKey(items[i], events[i].Item))
		}
	}
}

func (e *encoder) event(event *Event, user, item int32) {
	userOnDisk := user != none && e.usersOnDisk[user]
	if event.Op == OpRate && !userOnDisk {
		// A replay must not write a deleted user's id again.
		if e.deleted(event, item) {
			return
		}
		user = e.defineUser(event.User, user)
	}
	if event.Op == OpDeleteUser {
		item = none
	} else if item == none || !e.itemsOnDisk[item] {
		item = e.defineItem(event.Item, item)
	}
	switch event.Op {
	case OpRate:
		e.rating(user, item, event.Rating, event.Time)
	case OpItem:
		e.description(item, event.Change, [3]int64{event.Time, event.Time, event.Time})
	default:
		if !userOnDisk {
			user = none
		}
		d := e.digest(event.User)
		e.other(kindForget, user, item, event.Time, d[:])
	}
}

func (e *encoder) deleted(event *Event, item int32) bool {
	e.mu.RLock()
	defer e.mu.RUnlock()
	g := e.graveOf(event.User)
	return g != nil && g.covers(item, event.Time)
}

func (w *blockWriter) description(item int32, change *ItemChange, times [3]int64) {
	if change.Title != nil {
		w.other(kindTitle, none, item, times[0], []byte(*change.Title))
	}
	if change.Categories != nil {
		w.other(kindCategories, none, item, times[1], encodeTexts(*change.Categories))
	}
	if change.Hidden != nil {
		var mark []byte
		if *change.Hidden {
			mark = []byte{1}
		}
		w.other(kindHidden, none, item, times[2], mark)
	}
}

func (e *encoder) defineUser(id []byte, user int32) int32 {
	if user == none {
		user, e.usersOnDisk = int32(len(e.rows)), append(e.usersOnDisk, false)
		e.mu.Lock()
		e.addUser(id, user)
		e.mu.Unlock()
	}
	e.usersOnDisk[user], e.newUsers = true, append(e.newUsers, user)
	e.other(kindUser, user, none, 0, id)
	return user
}

func (e *encoder) defineItem(id []byte, item int32) int32 {
	if item == none {
		item, e.itemsOnDisk = int32(len(e.totals)), append(e.itemsOnDisk, false)
		e.mu.Lock()
		e.addItem(id, item)
		e.mu.Unlock()
	}
	e.itemsOnDisk[item], e.newItems = true, append(e.newItems, item)
	e.other(kindItem, none, item, 0, id)
	return item
}

// settle notes whether the definitions since the last call reached the disk.
func (e *encoder) settle(committed bool) {
	for _, user := range e.newUsers {
		e.usersOnDisk[user] = committed
	}
	for _, item := range e.newItems {
		e.itemsOnDisk[item] = committed
	}
	e.newUsers, e.newItems, e.records = e.newUsers[:0], e.newItems[:0], 0
}
