package live

import (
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

// Since returns what another shard lacks of this one's recent events.
func (t *Trends) Since(cursor TrendCursor) TrendUpdate {
	const mostChanges = 1 << 16 // beyond that, most would only say that a user has no recent event
	update := TrendUpdate{Users: map[int32][]model.TrendEvent{}, Next: TrendCursor{View: t.id}}
	update.Whole = cursor.View != t.id || t.store.LatestRevision() > cursor.Revision+mostChanges
	if update.Whole {
		cursor.Revision = 0
	}
	var users []int32
	users, update.Next.Revision = t.store.ChangedUsers(cursor.Revision)
	for i, events := range t.live.TrendEvents(users) {
		if len(events) > 0 || !update.Whole {
			update.Users[users[i]] = append([]model.TrendEvent{}, events...) // never null in JSON
		}
	}
	return update
}

// Remote holds the other shards' recent events, for every model. A nil one has none.
type Remote struct {
	revision atomic.Uint64 // rises by one for each user who has changed

	mu     sync.Mutex
	copies []*remoteCopy // by shard; nil until its first whole update
}

// NewRemote returns a Remote for one of so many shards.
func NewRemote(shards int) *Remote { return &Remote{copies: make([]*remoteCopy, shards)} }

// remoteCopy is one whole update and those after it. It only grows, until the next whole one replaces it.
type remoteCopy struct {
	log   []remoteUser
	items map[string]bool
	room  int // how many more users and events it takes before a whole update should replace it
}

type remoteUser struct {
	user   int32 // numbered apart from those of every other shard
	events []model.TrendEvent
}

// Add takes another shard's update, and returns the cursor to ask it from next.
// That is the zero one, for a whole update, once the copy holds too many stale events.
func (r *Remote) Add(shard int, update TrendUpdate) TrendCursor {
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
		return TrendCursor{}
	}
	for user, events := range update.Users {
		kept.log = append(kept.log, remoteUser{user: user*int32(len(r.copies)) + int32(shard), events: events})
		for _, event := range events {
			kept.items[event.Item] = true
		}
	}
	kept.room -= size
	r.revision.Add(uint64(len(update.Users)))
	if kept.room <= 0 {
		return TrendCursor{}
	}
	return update.Next
}

func (r *Remote) latestRevision() uint64 {
	if r == nil {
		return 0
	}
	return r.revision.Load()
}

// hasItem reports whether another shard has had an event of an item lately.
func (r *Remote) hasItem(id string) bool {
	if r == nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.ContainsFunc(r.copies, func(kept *remoteCopy) bool { return kept != nil && kept.items[id] })
}

// remoteReader is one model's place in Remote. Its calls do not overlap.
type remoteReader struct {
	from *Remote
	read []readCopy // by shard
}

type readCopy struct {
	of  *remoteCopy
	log []remoteUser // the part that the model has read
}

func (r *Remote) newReader() *remoteReader {
	return &remoteReader{from: r, read: make([]readCopy, len(r.copies))}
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

func (r *Remote) current(shard int) readCopy {
	r.mu.Lock()
	defer r.mu.Unlock()
	kept := r.copies[shard]
	if kept == nil {
		return readCopy{}
	}
	return readCopy{of: kept, log: kept.log}
}
