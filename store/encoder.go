package store

import (
	"bytes"
	"slices"
)

// encoder turns events into records. It numbers new ids at once, but until a
// commit succeeds they have no ratings, so no reader can tell.
type encoder struct {
	memory       *memory
	out          blockWriter
	users, items definitions
}

// definitions tracks which numbers the file defines. A record may use no other.
type definitions struct {
	onDisk      []bool  // by number
	uncommitted []int32 // those that the commit in progress defines
}

func definitionsOf(ids *idTable) definitions {
	onDisk := make([]bool, len(ids.cells))
	for number := range onDisk {
		onDisk[number] = ids.has(int32(number))
	}
	return definitions{onDisk: onDisk}
}

func (d *definitions) has(number int32) bool { return number != none && d.onDisk[number] }

// keepDefined turns the numbers that the file does not define into none.
func (d *definitions) keepDefined(numbers []int32) {
	for i, number := range numbers {
		if !d.has(number) {
			numbers[i] = none
		}
	}
}

func (d *definitions) add(number int32) {
	d.onDisk = extended(d.onDisk, int(number)+1)
	d.onDisk[number] = true
	d.uncommitted = append(d.uncommitted, number)
}

func (d *definitions) commit() { d.uncommitted = d.uncommitted[:0] }

func (d *definitions) rollBack() {
	for _, number := range d.uncommitted {
		d.onDisk[number] = false
	}
	d.uncommitted = d.uncommitted[:0]
}

// newEncoder returns an encoder for a file that defines all the ids in memory.
func newEncoder(m *memory) encoder {
	return encoder{
		memory: m,
		users:  definitionsOf(&m.users),
		items:  definitionsOf(&m.items),
	}
}

// committed notes that the records so far reached the disk.
func (e *encoder) committed() {
	e.users.commit()
	e.items.commit()
}

// rolledBack notes that they did not, so their ids must be defined again.
func (e *encoder) rolledBack() {
	e.users.rollBack()
	e.items.rollBack()
}

// encode looks ids up a run at a time, which is quicker than one by one.
func (e *encoder) encode(events []Event) {
	const runLength = 128
	var userKeys, itemKeys [runLength]uint64
	var userNumbers, itemNumbers [runLength]int32
	users, items := &e.memory.users, &e.memory.items
	for run := range slices.Chunk(events, runLength) {
		for i := range run {
			userKeys[i] = users.key(run[i].User)
			itemKeys[i] = items.key(run[i].Item)
		}
		users.findLikely(userKeys[:len(run)], userNumbers[:])
		items.findLikely(itemKeys[:len(run)], itemNumbers[:])
		e.users.keepDefined(userNumbers[:len(run)])
		e.items.keepDefined(itemNumbers[:len(run)])
		for i := range run {
			event, user, item := &run[i], userNumbers[i], itemNumbers[i]
			if event.Op == OpRate && user != none && item != none {
				e.out.rating(user, item, event.Rating, event.Time)
				continue
			}
			if user == none {
				user = users.findKey(userKeys[i], event.User)
			}
			if item == none {
				item = items.findKey(itemKeys[i], event.Item)
			}
			e.event(event, user, item)
		}
	}
}

// event takes the numbers of the event's ids, which are none for new ones.
func (e *encoder) event(event *Event, user, item int32) {
	switch event.Op {
	case OpRate:
		if !e.users.has(user) {
			if e.memory.isDeleted(event, item) {
				return // a replay must not write a deleted user's id again
			}
			user = e.defineUser(event.User, user)
		}
		if !e.items.has(item) {
			item = e.defineItem(event.Item, item)
		}
		e.out.rating(user, item, event.Rating, event.Time)
	case OpItem:
		if !e.items.has(item) {
			item = e.defineItem(event.Item, item)
		}
		for _, rec := range changeRecords(item, event.Change, event.Time) {
			e.out.write(rec)
		}
	case OpDeleteItem:
		if !e.items.has(item) {
			item = e.defineItem(event.Item, item)
		}
		e.out.write(record{kind: kindDeleteItem, user: none, item: item, time: event.Time})
	case OpMerge:
		e.merge(event, user)
	default:
		e.deletion(event, user, item)
	}
}

func (e *encoder) merge(event *Event, into int32) {
	if bytes.Equal(event.User, event.From) {
		return
	}
	mg := merge{until: event.Time, into: string(event.User)}
	if e.memory.isUserDeleted(event.User, event.Time) {
		mg.into = "" // a replay must not write a deleted user's id again
	} else if !e.users.has(into) {
		e.defineUser(event.User, into)
	}
	from := e.memory.users.find(event.From)
	if !e.users.has(from) {
		from = none
	}
	kind := byte(kindMerge)
	if event.Reach == ReachAhead {
		kind = kindMergeAhead
	}
	e.out.write(mergeRecord(kind, from, e.memory.digest(event.From), mg))
}

// deletion defines no id: digests stand for those that the file lacks.
func (e *encoder) deletion(event *Event, user, item int32) {
	d := deletion{
		user:   none,
		digest: e.memory.digest(event.User),
		reach:  event.Reach,
		time:   event.Time,
	}
	if e.users.has(user) {
		d.user = user
	}
	switch {
	case event.Op == OpDeleteUser:
		d.item = allItems
	case e.items.has(item):
		d.item = itemKey(item)
	default:
		d.item = e.memory.unknownItemKey(event.Item)
	}
	e.out.write(d.record())
}

func (e *encoder) defineUser(id []byte, user int32) int32 {
	if user == none {
		user = e.memory.newUser(id)
	}
	e.users.add(user)
	e.out.defineUser(user, id)
	return user
}

func (e *encoder) defineItem(id []byte, item int32) int32 {
	if item == none {
		item = e.memory.newItem(id)
	}
	e.items.add(item)
	e.out.defineItem(item, id)
	return item
}
