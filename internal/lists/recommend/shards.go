package recommend

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"fancl/model"
)

// A shard's own users are too few for a trend: with half of them, lists lose 3 % on
// MovieTweetings. So shards copy each other's recent events, and all count the same trend.

// TrendCursor says which of a shard's recent events another has. The zero value stands for none.
type TrendCursor struct {
	View     uint64 `json:"view"` // differs between daemons, starts and models
	Revision uint64 `json:"revision"`
}

// TrendUpdate is the recent events of a shard's users who have changed since a cursor.
type TrendUpdate struct {
	Whole bool                         `json:"whole"` // it has all the users, and replaces every earlier one
	Users map[int32][]model.TrendEvent `json:"users"`
	Next  TrendCursor                  `json:"next"`
}

// SetShards says that the store has the users of one shard in so many. Call it before the first Serve.
func (e *Engine) SetShards(count int) {
	if count > 1 {
		e.shards = count
		e.remote = &remoteEvents{copies: make([]*remoteCopy, count)}
	}
}

// joinShards lets a new view count the other shards' events, and give them its own.
func (v *View) joinShards(remote *remoteEvents) {
	if remote == nil {
		return
	}
	v.remote = remote
	v.id = 1 + rand.Uint64N(1<<31-1)
	reader := &remoteReader{from: remote, read: make([]readCopy, len(remote.copies))}
	v.live.SetRemote(reader.changes)
}

// TrendSince returns what another shard lacks of this one's recent events.
func (v *View) TrendSince(cursor TrendCursor) TrendUpdate {
	const mostChanges = 1 << 16 // beyond that, most would only say that a user has no recent event
	update := TrendUpdate{Users: map[int32][]model.TrendEvent{}, Next: TrendCursor{View: v.id}}
	if v.model == nil {
		return update
	}
	update.Whole = cursor.View != v.id || v.store.LatestRevision() > cursor.Revision+mostChanges
	if update.Whole {
		cursor.Revision = 0
	}
	var users []int32
	users, update.Next.Revision = v.store.ChangedUsers(cursor.Revision)
	for i, events := range v.live.TrendEvents(users) {
		if len(events) > 0 || !update.Whole {
			update.Users[users[i]] = orNone(events)
		}
	}
	return update
}

func orNone(events []model.TrendEvent) []model.TrendEvent {
	if events == nil {
		return []model.TrendEvent{}
	}
	return events
}

// AddTrend takes another shard's update, and returns the cursor to ask it from next.
func (e *Engine) AddTrend(shard int, update TrendUpdate) TrendCursor {
	if e.remote.add(shard, update) {
		return update.Next
	}
	return TrendCursor{}
}

// remoteEvents holds the other shards' recent events, for every view. A nil one has none.
type remoteEvents struct {
	revision atomic.Uint64 // rises by one for each user who has changed

	mu     sync.Mutex
	copies []*remoteCopy // by shard; nil until its first whole update
}

// remoteCopy is one whole update and those after it. It only grows, until the next whole one replaces it.
type remoteCopy struct {
	log   []remoteUser
	items map[string]bool
	room  int // for more users and events, before it should be replaced
}

type remoteUser struct {
	user   int32 // numbered apart from those of every other shard
	events []model.TrendEvent
}

// add reports false once the copy holds so many stale events that the next update should be whole.
func (r *remoteEvents) add(shard int, update TrendUpdate) (hasRoom bool) {
	const leastRoom = 4096
	size := len(update.Users)
	for _, events := range update.Users {
		size += len(events)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if update.Whole {
		r.copies[shard] = &remoteCopy{items: map[string]bool{}, room: 2*size + leastRoom}
		r.revision.Add(1)
	}
	kept := r.copies[shard]
	if kept == nil {
		return false
	}
	for user, events := range update.Users {
		kept.log = append(kept.log, remoteUser{user: user*int32(len(r.copies)) + int32(shard), events: events})
		for _, event := range events {
			kept.items[event.Item] = true
		}
	}
	kept.room -= size
	r.revision.Add(uint64(len(update.Users)))
	return kept.room > 0
}

func (r *remoteEvents) latestRevision() uint64 {
	if r == nil {
		return 0
	}
	return r.revision.Load()
}

// hasItem reports whether another shard has had an event of an item lately.
func (r *remoteEvents) hasItem(id string) bool {
	if r == nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.ContainsFunc(r.copies, func(kept *remoteCopy) bool { return kept != nil && kept.items[id] })
}

// remoteReader is one view's place in remoteEvents. Its calls do not overlap.
type remoteReader struct {
	from *remoteEvents
	read []readCopy // by shard
}

type readCopy struct {
	of  *remoteCopy
	log []remoteUser // as far as it has been told
}

// changes is a model.Remote.
func (r *remoteReader) changes(all bool, set func(user int32, events []model.TrendEvent)) {
	for shard, before := range r.read {
		now := r.from.current(shard)
		r.read[shard] = now
		unread := now.log
		latest := map[int32][]model.TrendEvent{}
		switch {
		case all:
		case now.of == before.of:
			unread = now.log[len(before.log):]
		default:
			for _, entry := range before.log {
				latest[entry.user] = nil // unless the new copy has them too
			}
		}
		for _, entry := range unread {
			latest[entry.user] = entry.events
		}
		for user, events := range latest {
			set(user, events)
		}
	}
}

func (r *remoteEvents) current(shard int) readCopy {
	r.mu.Lock()
	defer r.mu.Unlock()
	kept := r.copies[shard]
	if kept == nil {
		return readCopy{}
	}
	return readCopy{of: kept, log: kept.log}
}
