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
	records      *recordList // the same as out has
	users, items definitions

	// These are buffers.
	listed                 EventList
	userLookup, itemLookup lookup
	cells                  [2]idCell
}

// newEncoder returns an encoder for a file that defines all the ids in memory.
func newEncoder(m *memory) encoder {
	return encoder{
		memory:  m,
		records: newRecordList(),
		users:   definitionsOf(&m.users),
		items:   definitionsOf(&m.items),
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

// encode takes a batch's events, and then those of its list.
func (e *encoder) encode(batch *Batch) {
	for run := range slices.Chunk(batch.Events, lookupRun) {
		e.listed.Add(run)
		e.encodeList(&e.listed)
		e.listed.Reset()
	}
	if batch.List != nil {
		e.encodeList(batch.List)
	}
}

// encodeList looks ids up a run at a time, which is quicker than one by one.
func (e *encoder) encodeList(list *EventList) {
	for run := range slices.Chunk(list.entries, lookupRun) {
		for i := range run {
			e.userLookup.ids[i] = run[i].user
			e.itemLookup.ids[i] = run[i].item
		}
		users := e.userLookup.find(&e.memory.users, len(run), list.text)
		items := e.itemLookup.find(&e.memory.items, len(run), list.text)
		for at := 0; at < len(run); at++ {
			at += e.definedRatings(run[at:], users[at:], items[at:])
			if at < len(run) {
				event := list.event(&run[at], &e.cells)
				e.event(&event, e.memory.users.find(event.User), e.memory.items.find(event.Item))
			}
		}
	}
}

// definedRatings takes entries for as long as the file defines both their numbers, and returns how many.
func (e *encoder) definedRatings(entries []listEntry, users, items []int32) (taken int) {
	ratings := e.records.room(len(entries))
	users, items = users[:len(entries)], items[:len(entries)]
	for ; taken < len(entries) && e.users.has(users[taken]) && e.items.has(items[taken]); taken++ {
		entry := &entries[taken]
		ratings[taken] = userEvent{
			user:  users[taken],
			event: pairEvent{Item: items[taken], Value: entry.rating, Time: entry.time},
		}
	}
	e.out.ratings(ratings[:taken])
	e.records.addRatings(taken)
	return taken
}

// write adds a record of any kind.
func (e *encoder) write(rec record) {
	e.out.write(rec)
	e.records.add(rec)
}

// take returns what was encoded, as blocks and as a list, and starts afresh.
func (e *encoder) take() (blocks [][]byte, records *recordList) {
	blocks, _ = e.out.take()
	records, e.records = e.records, newRecordList()
	return blocks, records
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
		e.write(record{kind: kindRating, user: user, item: item, value: event.Rating, time: event.Time})
	case OpItem:
		if !e.items.has(item) {
			item = e.defineItem(event.Item, item)
		}
		for _, rec := range changeRecords(item, event.Change, event.Time) {
			e.write(rec)
		}
	case OpDeleteItem:
		if !e.items.has(item) {
			item = e.defineItem(event.Item, item)
		}
		e.write(record{kind: kindDeleteItem, user: none, item: item, time: event.Time})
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
	e.write(mergeRecord(kind, from, e.memory.digest(event.From), mg))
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
	e.write(d.record())
}

func (e *encoder) defineUser(id []byte, user int32) int32 {
	if user == none {
		user = e.memory.newUser(id)
	}
	e.users.add(user)
	e.write(userRecord(user, id))
	return user
}

func (e *encoder) defineItem(id []byte, item int32) int32 {
	if item == none {
		item = e.memory.newItem(id)
	}
	e.items.add(item)
	e.write(record{kind: kindItem, user: none, item: item, text: id})
	return item
}
