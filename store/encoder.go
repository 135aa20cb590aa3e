package store

import (
	"bytes"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/catalog"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/tables"
)

// encoder turns events into records. It gives new ids their numbers at once. Readers cannot
// tell, because those numbers have no ratings until the commit has succeeded.
type encoder struct {
	tables       *tables.Tables
	out          record.Writer
	records      *record.List // the same records as out has
	users, items definitions

	// marksSums is set where types are summed. A rating with no details may then be a row of the store's own export.
	marksSums bool

	// These are buffers.
	listed                 EventList
	userLookup, itemLookup ids.Lookup
	shortIDs               [2][8]byte
}

// newEncoder returns an encoder for a file that defines all the ids in the tables.
func newEncoder(t *tables.Tables) encoder {
	return encoder{
		tables:    t,
		records:   record.NewList(),
		users:     definitionsOf(t.Users()),
		items:     definitionsOf(t.Items()),
		marksSums: t.Rules().Repeats == history.Sum && len(t.Rules().Weights) > 0,
	}
}

// checkpoint returns all that the file adds up to. Commits must be paused.
func (e *encoder) checkpoint() *tables.Checkpoint {
	return e.tables.Checkpoint(e.users.byNumber(), e.items.byNumber())
}

// take returns what was encoded, both as blocks and as a list, and starts afresh.
func (e *encoder) take() (blocks [][]byte, records *record.List) {
	blocks, _ = e.out.Take()
	records, e.records = e.records, record.NewList()
	return blocks, records
}

// committed notes that the records so far reached the disk.
func (e *encoder) committed() {
	e.users.commit()
	e.items.commit()
}

// rolledBack notes that the records so far did not reach the disk, so their ids must be defined again.
func (e *encoder) rolledBack() {
	e.users.rollBack()
	e.items.rollBack()
}

// encode takes all the events of a batch.
func (e *encoder) encode(batch *Batch) {
	for events := range slices.Chunk(batch.Events, ids.BatchSize) {
		e.listed.Add(events)
		e.encodeList(&e.listed)
		e.listed.Reset()
	}
	if batch.List != nil {
		e.encodeList(batch.List)
	}
	for i := range batch.forgotten {
		e.forget(&batch.forgotten[i])
	}
}

func (e *encoder) forget(event *Event) {
	if event.Op == OpShown {
		e.showing(event, true)
		return
	}
	rec := e.ratingDeletion(event).Record()
	rec.Kind = record.KindForget
	e.write(rec)
}

// encodeList looks up many ids at a time, which is quicker than one by one.
func (e *encoder) encodeList(list *EventList) {
	for entries := range slices.Chunk(list.entries, ids.BatchSize) {
		for i := range entries {
			e.userLookup.Refs[i] = entries[i].user
			e.itemLookup.Refs[i] = entries[i].item
		}
		users := e.userLookup.Find(e.tables.Users(), len(entries), list.text)
		items := e.itemLookup.Find(e.tables.Items(), len(entries), list.text)
		for at := 0; at < len(entries); at++ {
			if !e.marksSums {
				at += e.definedRatings(entries[at:], users[at:], items[at:])
			}
			if at == len(entries) {
				break
			}
			event := list.event(&entries[at], &e.shortIDs)
			e.event(&event)
			if users[at] == ids.None && entries[at].isRating() {
				shareNumber(e.tables.Users().Find(event.User), entries[at:], users[at:])
			}
		}
	}
}

// shareNumber gives a number to the first entry's user in each entry that follows at once. A file mostly has
// each user's rows together, and the lookup has missed all those of a new user.
func shareNumber(number int32, entries []listEntry, users []int32) {
	for i := 0; i < len(entries) && entries[i].user == entries[0].user; i++ {
		users[i] = number
	}
}

// definedRatings is the fast path. It encodes ratings until it meets a user or an item that the file does not define.
// It returns how many it encoded.
func (e *encoder) definedRatings(entries []listEntry, users, items []int32) (taken int) {
	ratings := e.records.Reserve(len(entries))
	users, items = users[:len(entries)], items[:len(entries)]
	for ; taken < len(entries) && e.users.has(users[taken]) && e.items.has(items[taken]); taken++ {
		entry := &entries[taken]
		ratings[taken] = record.Rating{
			User:  users[taken],
			Event: history.Event{Item: items[taken], Value: entry.rating, Time: entry.time},
		}
	}
	e.out.WriteRatings(ratings[:taken])
	e.records.Extend(taken)
	return taken
}

func (e *encoder) write(rec record.Record) {
	e.out.Write(rec)
	e.records.Add(rec)
}

// event takes a valid event of any kind.
func (e *encoder) event(event *Event) {
	switch event.Op {
	case OpRate:
		e.rating(event)
	case OpDelete:
		e.write(e.ratingDeletion(event).Record())
	case OpDeleteUser:
		e.write(e.deletion(event, history.AllItems).Record())
	case OpItem:
		for _, rec := range (*catalog.Change)(event.Change).Records(e.defineItem(event.Item), event.Time) {
			e.write(rec)
		}
	case OpDeleteItem:
		e.write(record.DeleteItem(e.defineItem(event.Item), event.Time, history.Reach(event.Reach)))
	case OpMerge:
		e.merge(event)
	case OpShown:
		e.showing(event, false)
	}
}

func (e *encoder) rating(event *Event) {
	user := e.definedUser(event.User)
	if user == ids.None {
		v := e.tables.View()
		deleted := false
		if event.Time <= v.DeletedUpTo() {
			_, deleted = v.Owner(event.User, history.Event{Item: v.Item(event.Item), Time: event.Time}, event.Item)
		}
		v.Close()
		if deleted {
			return // a replay must not write a deleted user's id again
		}
		user = e.defineUser(event.User)
	}
	entry := history.Entry{
		Event:   history.Event{Item: e.defineItem(event.Item), Value: event.Rating, Time: event.Time},
		Details: (*history.Details)(event.Details),
	}
	e.write(record.Detailed{User: user, Entry: entry, MayBeSum: e.marksSums && event.Details == nil}.Record())
}

func (e *encoder) merge(event *Event) {
	if bytes.Equal(event.User, event.From) {
		return
	}
	merge := record.Merge{
		Kind:   record.KindMerge,
		User:   e.definedUser(event.From),
		Digest: e.tables.Digests().Digest(event.From),
		Time:   event.Time,
	}
	if event.Reach == ReachAhead {
		merge.Kind = record.KindMergeAhead
	}
	v := e.tables.View()
	deleted := v.IsMergeDeleted(event.User, event.From, event.Time)
	v.Close()
	if !deleted { // a replay must not write a deleted user's id again
		merge.Into = event.User
		e.defineUser(event.User)
	}
	e.write(merge.Record())
}

// ratingDeletion returns the deletion of a pair. If the file lacks the item, an alias names it, so its id is not written.
func (e *encoder) ratingDeletion(event *Event) record.Deletion {
	item := e.tables.Items().Find(event.Item)
	if e.items.has(item) {
		return e.deletion(event, history.ItemKey(item))
	}
	return e.deletion(event, e.tables.Digests().Alias(event.Item))
}

// deletion names the user by a digest, so that the record may stay in the file after their id has left it.
func (e *encoder) deletion(event *Event, item history.ItemKey) record.Deletion {
	return record.Deletion{
		Deletion: history.Deletion{Item: item, Time: event.Time, Reach: history.Reach(event.Reach)},
		User:     e.definedUser(event.User),
		Digest:   e.tables.Digests().Digest(event.User),
	}
}

// definedUser returns a user's number if the file defines it, or else ids.None.
func (e *encoder) definedUser(id []byte) int32 {
	user := e.tables.Users().Find(id)
	if e.users.has(user) {
		return user
	}
	return ids.None
}

// defineUser returns a user's number, and writes its definition unless the file has that.
func (e *encoder) defineUser(id []byte) int32 {
	user := e.tables.Users().Find(id)
	if user == ids.None {
		user = e.tables.NewUser(id)
	}
	if !e.users.has(user) {
		e.users.add(user)
		e.write(record.DefineUser(user, id))
	}
	return user
}

// defineItem returns an item's number, and writes its definition unless the file has that.
func (e *encoder) defineItem(id []byte) int32 {
	item := e.tables.Items().Find(id)
	if item == ids.None {
		item = e.tables.NewItem(id)
	}
	if !e.items.has(item) {
		e.items.add(item)
		e.write(record.DefineItem(item, id))
	}
	return item
}
