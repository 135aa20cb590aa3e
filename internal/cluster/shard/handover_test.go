package shard

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"fancl/internal/history/kind"
	"fancl/store"
)

const (
	partitions = 4
	users      = 8
)

// topic keeps events in order only within a partition, as Kafka does.
type topic [partitions][]store.Event

func (t *topic) produce(_ context.Context, events []store.Event) error {
	for _, event := range events {
		key := kind.Of(event.Op).OwnerOf(event.User, event.Item, event.From)
		partition := xxhash.Sum64(key) % partitions
		t[partition] = append(t[partition], event)
	}
	return nil
}

// reader is a shard that reads the topic when it is told to.
type reader struct {
	Handover
	offsets [partitions]int
}

func newReaders(t *testing.T, from *topic, count int) (readers []*reader) {
	for number := range count {
		r := new(reader)
		r.Shard, r.Store, r.Produce = Shard{Number: number, Count: count}, openStore(t), from.produce
		readers = append(readers, r)
	}
	return readers
}

func openStore(t *testing.T) *store.Store {
	db, err := store.Open(t.Context(), t.TempDir())
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// catchUp reads the partitions in a random order, and reports whether they had news.
func (r *reader) catchUp(t *testing.T, from *topic, random *rand.Rand) bool {
	var news []store.Event
	for _, partition := range random.Perm(partitions) {
		news = append(news, from[partition][r.offsets[partition]:]...)
		r.offsets[partition] = len(from[partition])
	}
	if len(news) == 0 {
		return false
	}
	kept := slices.DeleteFunc(news, func(event store.Event) bool { return !r.Shard.Keeps(&event) })
	must(t, r.Store.Write(store.Batch{Events: kept}))
	must(t, r.Run(t.Context()))
	return true
}

// settle lets the shards read until none has more to hand over.
func settle(t *testing.T, from *topic, readers []*reader, random *rand.Rand) {
	for range 20 {
		busy := false
		for _, number := range random.Perm(len(readers)) {
			busy = readers[number].catchUp(t, from, random) || busy
		}
		if !busy {
			return
		}
	}
	t.Fatal("the shards never stop handing events over")
}

func userID(number int) []byte { return fmt.Append(nil, "u", number) }

// randomEvent lets a user who has been merged away neither delete nor be merged into, and nobody be merged
// into a user who was deleted. One store then ends the same in whatever order it reads the partitions.
func randomEvent(random *rand.Rand, now int64, mergedAway, deleted *[users]bool) store.Event {
	user, other := random.IntN(users), random.IntN(users)
	event := store.Event{User: userID(user), Item: fmt.Append(nil, "i", random.IntN(4)), Time: now}
	switch kind := random.IntN(20); {
	case kind < 5 && user < other && !mergedAway[other] && !deleted[other]:
		mergedAway[user] = true
		return store.Event{Op: store.OpMerge, User: userID(other), From: userID(user), Time: now}
	case kind == 5 && !mergedAway[user]:
		event.Op, event.Item = store.OpDeleteUser, nil
		deleted[user] = true
	case kind < 10 && !mergedAway[user]:
		event.Op = store.OpDelete
	default:
		event.Rating = float32(now)
	}
	return event
}

func ratingsIn(stores ...*store.Store) (ratings []string) {
	for _, db := range stores {
		snapshot, items := db.PackedSnapshot(), db.ItemIDs()
		for user := range int32(snapshot.Users()) {
			var row store.Ratings
			snapshot.ReadUser(user, &row)
			for at, item := range row.Items {
				ratings = append(ratings, fmt.Sprint(snapshot.UserID(user), " ", items[item], " ", row.Values[at]))
			}
		}
	}
	slices.Sort(ratings)
	return ratings
}

func expectRatings(t *testing.T, want []string, readers []*reader) {
	t.Helper()
	var stores []*store.Store
	for _, r := range readers {
		stores = append(stores, r.Store)
	}
	if got := ratingsIn(stores...); !slices.Equal(got, want) {
		t.Errorf("%d shards hold\n%q, want\n%q", len(readers), got, want)
	}
}

func TestNewShardsBesideOldOnesEndWithTheRatingsOfOneStore(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 0))
			events, whole := new(topic), openStore(t)
			two := newReaders(t, events, 2)
			var all []store.Event
			var mergedAway, deleted [users]bool
			for now := range int64(80) {
				all = append(all, randomEvent(random, now+1, &mergedAway, &deleted))
				must(t, events.produce(t.Context(), all[now:]))
				if now%20 == 19 {
					settle(t, events, two, random)
				}
			}
			must(t, whole.Write(store.Batch{Events: all}))
			want := ratingsIn(whole)
			expectRatings(t, want, two)

			three := newReaders(t, events, 3)
			settle(t, events, slices.Concat(two, three), random)
			expectRatings(t, want, two)
			expectRatings(t, want, three)
		})
	}
}

func TestARatingDeletedBetweenTwoMergesStaysDeleted(t *testing.T) {
	first, second, third := userID(0), userID(1), userID(2)
	for count := 2; count < 6; count++ {
		events := new(topic)
		must(t, events.produce(t.Context(), []store.Event{
			{User: first, Item: []byte("kept"), Rating: 1, Time: 1},
			{User: first, Item: []byte("gone"), Rating: 1, Time: 1},
			{Op: store.OpMerge, User: second, From: first, Time: 2},
			{Op: store.OpDelete, User: second, Item: []byte("gone"), Time: 3},
			{Op: store.OpMerge, User: third, From: second, Time: 4},
		}))
		readers := newReaders(t, events, count)
		settle(t, events, readers, rand.New(rand.NewPCG(1, 0)))
		expectRatings(t, []string{"u2 kept 1"}, readers)
	}
}
