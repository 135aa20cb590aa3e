package shard

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/store"
)

func showingsIn(db *store.Store) (lines []string) {
	for user, showings := range db.Showings().All() {
		for _, showing := range showings {
			lines = append(lines, fmt.Sprint(user, showing.Time, *showing.Event(user, db.ItemIDs()).Shown))
		}
	}
	return lines
}

func TestShowingsFollowMergesBetweenShards(t *testing.T) {
	for seed := range uint64(5) {
		random := rand.New(rand.NewPCG(seed, 0))
		var events topic
		shards, whole := newReaders(t, &events, 3), openStore(t)
		for now := int64(1); now <= 100; now++ {
			user := random.IntN(users)
			list := &store.Shown{Items: []string{fmt.Sprint(random.IntN(9)), "x"}, Placement: "home"}
			event := store.Event{Op: store.OpShown, User: userID(user), Time: 1 + random.Int64N(now), Shown: list}
			if user >= 2 && random.IntN(5) == 0 { // the first two users have accounts
				event = store.Event{Op: store.OpMerge, User: userID(user % 2), From: userID(user), Time: now}
			}
			must(t, events.produce(t.Context(), []store.Event{event}))
			must(t, whole.Write(store.Batch{Events: []store.Event{event}}))
			if now%20 == 0 {
				settle(t, &events, shards, random)
			}
		}
		var got []string
		for _, r := range shards {
			got = append(got, showingsIn(r.Store)...)
			for user := range r.Store.Showings().All() {
				if !r.Shard.Owns(user) {
					t.Errorf("seed %d: shard %v has showings of %s", seed, r.Shard, user)
				}
			}
		}
		want := showingsIn(whole)
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			t.Errorf("seed %d: the shards have %q, and one store %q", seed, got, want)
		}
	}
}
