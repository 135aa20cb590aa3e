package shard

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/cespare/xxhash/v2"

	"fancl/store"
)

const (
	aliasPrefix  = "fancl-handover/"
	eventsAtOnce = 50_000
)

// Handover tells the other shards, by way of the topic, what only this one can know. It completes merges
// between two shards' users, and announces the deleted items that this shard's users have rated again.
//
// The shard that has the visitor's events merges them as any store does, and so
// comes to hold some of a user who is not its own. It writes those to the topic,
// and only then forgets them. A crash between the two, a replica or a replay writes
// them again, which changes nothing. A visitor's late events take the same way.
type Handover struct {
	Shard   Shard
	Store   *store.Store
	Produce func(context.Context, []store.Event) error

	mu        sync.Mutex
	revision  uint64 // of the store's users, up to which all has been handed over
	shown     uint64 // the same, for its showings
	described uint64 // the same, for its descriptions
}

// Run hands over all that is new in the store.
func (h *Handover) Run(ctx context.Context) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := h.handOverMerged(ctx); err != nil {
		return err
	}
	return h.announceRevived(ctx)
}

// announceRevived describes each revived item as not hidden, just after its deletion. That brings it back on
// every shard, and any real description outranks it. Each replica makes up the same event.
func (h *Handover) announceRevived(ctx context.Context) error {
	items, described, known := h.Store.Redescribed(h.described)
	ids := h.Store.ItemIDs()
	if !known {
		for item := range ids {
			items = append(items, int32(item))
		}
	}
	slices.Sort(items)
	var events []store.Event
	for _, item := range slices.Compact(items) {
		d := h.Store.Description(item)
		if d != nil && d.Revived != 0 {
			shown := &store.ItemChange{Hidden: new(false)}
			events = append(events, store.Event{Op: store.OpItem, Item: []byte(ids[item]), Change: shown, Time: d.Revived + 1})
		}
	}
	for some := range slices.Chunk(events, eventsAtOnce) {
		if err := h.Produce(ctx, some); err != nil {
			return err
		}
	}
	h.described = described
	return nil
}

func (h *Handover) handOverMerged(ctx context.Context) error {
	byUser, revision := h.Store.MergedAway(h.revision, h.Shard.Owns)
	showings, shown := h.Store.Showings().MergedAway(h.shown, h.Shard.Owns)
	byUser = append(byUser, showings...)
	for len(byUser) > 0 {
		var stored, sent []store.Event
		for len(byUser) > 0 && len(stored) < eventsAtOnce {
			stored = append(stored, byUser[0].Events...)
			sent = append(sent, asMerge(byUser[0])...)
			byUser = byUser[1:]
		}
		if err := h.Produce(ctx, sent); err != nil {
			return err
		}
		if err := h.Store.Forget(stored); err != nil {
			return err
		}
	}
	h.revision, h.shown = revision, shown
	return nil
}

// asMerge returns one user's events as those of an alias who is merged into that
// user. Under the user's own id they would win ties of time, which a merged event
// never does. The merge comes first, in the same partition, so the alias is never seen.
func asMerge(merged store.Merged) []store.Event {
	user := merged.Events[0].User
	alias := aliasOf(user, merged.Until)
	aliased := slices.Clone(merged.Events)
	for i := range aliased {
		aliased[i].User = alias
	}
	return slices.Insert(aliased, 0, store.Event{Op: store.OpMerge, User: user, From: alias, Time: merged.Until})
}

// aliasOf returns an id that every replica makes up alike.
func aliasOf(user []byte, time int64) []byte {
	return fmt.Appendf(nil, "%s%016x/%d", aliasPrefix, hashOf(user), time)
}

// hashOf returns the hash that places an id. An alias has its user's, and so is in that user's
// shard however many there are. Otherwise two sets of shards would hand it back and forth for ever.
func hashOf(id []byte) uint64 {
	rest, isAlias := bytes.CutPrefix(id, []byte(aliasPrefix))
	if isAlias {
		digits, _, _ := bytes.Cut(rest, []byte("/"))
		hash, err := strconv.ParseUint(string(digits), 16, 64)
		if err == nil {
			return hash
		}
	}
	return xxhash.Sum64(id)
}
