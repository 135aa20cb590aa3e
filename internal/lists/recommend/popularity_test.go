package recommend

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/store"
)

// crowd is so many users' ratings of one item.
func crowd(item string, users int, value float32) (events []store.Event) {
	for user := range users {
		events = append(events, rate(fmt.Sprint(value, "-", user), item, value))
	}
	return events
}

func TestOnlyLikedEventsMakeAnItemPopular(t *testing.T) {
	events := slices.Concat(crowd("panned", 90, 1), crowd("loved", 30, 5), crowd("good", 40, 4),
		crowd("split", 20, 5), crowd("split", 80, 1))
	f := newFixture(t)
	f.write(events...)
	expectIDs(t, "ratings", f.list(Request{N: 9}), "good", "loved", "split", "panned")
	f.write(rate("clock", "panned", 1.7e9))
	expectIDs(t, "with a stray value", f.list(Request{N: 9}), "good", "loved", "split", "panned")

	f.engine = New(f.store, false)
	f.engine.SetLike(new(5.0))
	expectIDs(t, "with like set to 5", f.list(Request{N: 2}), "loved", "split")

	f = newFixture(t)
	f.engine = New(f.store, true)
	f.write(slices.Concat(crowd("shown", 160, 0), crowd("shown", 2, 1), crowd("clicked", 5, 1))...)
	list := f.engine.View().Recommend(Request{N: 9})
	expectIDs(t, "clicks", idsOf(list), "clicked", "shown")
	if got := f.engine.View().Predict("ann", "shown").Value; got != list.Items[1].Score {
		t.Errorf("an item is predicted %v, and listed with %v", got, list.Items[1].Score)
	}
}

// popularFromScratch sorts the rated items as popularity must, for ratings of which 4 and 5 are liked.
func popularFromScratch(s *store.Store) (ids []string) {
	snapshot := s.Snapshot()
	likes := map[string]int{}
	for user, items := range snapshot.Index {
		for i, item := range items {
			if snapshot.Values[user][i] >= 4 {
				likes[snapshot.Items[item]]++
			}
		}
	}
	for _, item := range s.RatedItems() {
		ids = append(ids, snapshot.Items[item.Number])
	}
	slices.SortFunc(ids, func(a, b string) int {
		return cmp.Or(likes[b]-likes[a], cmp.Compare(s.Item(b).Mean, s.Item(a).Mean), cmp.Compare(a, b))
	})
	return ids
}

func TestThePopularOrderFollowsChanges(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	randomRating := func(users, items int) store.Event {
		user := fmt.Sprint("u", random.IntN(users))
		return rate(user, fmt.Sprint("i", random.IntN(1+random.IntN(items))), []float32{1, 2, 4, 5}[random.IntN(4)])
	}
	f := newFixture(t)
	var events []store.Event
	for range 8000 {
		events = append(events, randomRating(2000, 400))
	}
	f.write(events...)
	f.list(Request{N: 1})

	for round := range 60 {
		deleted := store.Event{Op: store.OpDeleteUser, User: randomRating(2000, 1).User}
		f.write(randomRating(2100, 500), randomRating(2100, 500), deleted)
		if !slices.Equal(f.list(Request{N: 1000}), popularFromScratch(f.store)) {
			t.Fatalf("the order is wrong after round %d", round)
		}
	}
}

func TestWithoutAModelAShortListByRatingHeadsTheLongOne(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	var events []store.Event
	for user := range 900 {
		events = append(events, rate(fmt.Sprint(user), fmt.Sprint(random.IntN(200)), float32(1+random.IntN(5))))
	}
	f := newFixture(t)
	f.write(events...)
	all := f.list(Request{N: 1000, Sort: ByRating})
	for _, n := range []int{1, 7, 40} {
		expectIDs(t, "by rating", f.list(Request{N: n, Sort: ByRating}), all[:n]...)
	}
}
