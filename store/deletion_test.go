package store

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"fancl/store/internal/ids"
	"fancl/store/internal/tombstones"
)

const (
	minute = int64(time.Minute)
	hour   = int64(time.Hour)
)

func deleteRating(user, item string, time int64) Event {
	return Event{Op: OpDelete, User: []byte(user), Item: []byte(item), Time: time}
}

func deleteUser(user string, time int64) Event {
	return Event{Op: OpDeleteUser, User: []byte(user), Time: time}
}

func deleteItem(item string, time int64) Event {
	return Event{Op: OpDeleteItem, Item: []byte(item), Time: time}
}

func mergeUsers(user, from string, time int64) Event {
	return Event{Op: OpMerge, User: []byte(user), From: []byte(from), Time: time}
}

func ahead(e Event) Event {
	e.Reach = ReachAhead
	return e
}

// checkLasts checks that a store holds what is wanted, and still does after
// restarts, compactions, and replays of all its events and of each alone.
// It closes the store.
func checkLasts(t *testing.T, s *Store, events []Event, want string) {
	t.Helper()
	check := func(when string) {
		t.Helper()
		if got := listing(s); got != want {
			t.Fatalf("%s: got %q, want %q", when, got, want)
		}
	}
	for range 2 {
		check("before a replay")
		s = reopen(t, s)
		check("after a restart")
		write(t, s, events...)
		check("after a replay")
		for i, event := range events {
			write(t, s, event)
			check(fmt.Sprint("after event ", i, " came again"))
		}
		must(t, s.Compact(t.Context()))
	}
	must(t, s.Close())
}

func TestHistoriesWithDeletionsAndMerges(t *testing.T) {
	for _, c := range []struct {
		name   string
		events []Event
		want   string
	}{
		{
			"a user's deletion reaches ahead",
			[]Event{
				rate("u", "a", 1, minute),
				rate("u", "b", 1, 9*hour),
				ahead(deleteUser("u", 0)),
				rate("u", "b", 2, 5),
			},
			"u b=2",
		},
		{
			"a rating's deletion reaches ahead",
			[]Event{
				rate("u", "a", 1, hour),
				rate("u", "b", 1, hour),
				ahead(deleteRating("u", "a", 0)),
				rate("u", "a", 2, 5),
			},
			"u a=2, u b=1",
		},
		{
			"no further than a day",
			[]Event{rate("u", "a", 1, 25*hour), ahead(deleteUser("u", 0))},
			"u a=1",
		},
		{
			"a deletion with a time of its own does not",
			[]Event{rate("u", "a", 1, minute), deleteUser("u", 0)},
			"u a=1",
		},
		{
			"a deletion comes before its item is known",
			[]Event{
				deleteRating("u", "a", 10),
				rate("u", "a", 1, 5),
				ahead(deleteRating("u", "b", 10)),
				rate("u", "b", 2, 15),
			},
			"u b=2",
		},
		{
			"a deleted item starts afresh",
			[]Event{
				rate("u", "a", 1, 5),
				rate("v", "a", 1, 5),
				rate("v", "b", 1, 5),
				deleteItem("a", 9),
				rate("u", "a", 2, 10),
			},
			"u a=2, v b=1",
		},
		{
			"a visitor goes on after a merge",
			[]Event{rate("v", "a", 1, 5), mergeUsers("u", "v", 10), rate("v", "b", 2, 15), rate("v", "c", 3, 6)},
			"u a=1, u c=3, v b=2",
		},
		{
			"a merge leaves out what the visitor deleted, and loses a tie",
			[]Event{
				rate("v", "a", 1, 5), deleteRating("v", "a", 6),
				rate("u", "b", 2, 5), rate("v", "b", 3, 5), mergeUsers("u", "v", 10),
			},
			"u b=2",
		},
		{
			"a merge reaches ahead",
			[]Event{rate("v", "a", 1, minute), ahead(mergeUsers("u", "v", 10)), rate("v", "b", 2, hour)},
			"u a=1, v b=2",
		},
		{
			"two accounts share a device whose clock is ahead",
			[]Event{
				rate("v", "a", 1, 10*minute), ahead(mergeUsers("u", "v", 100)),
				rate("v", "b", 2, 10*minute+1), rate("v", "c", 3, 150), ahead(mergeUsers("w", "v", 200)),
			},
			"u a=1, w b=2, w c=3",
		},
		{
			"an account that got an event dated ahead stays deleted",
			[]Event{rate("v", "a", 1, 10*minute), ahead(mergeUsers("u", "v", 100)), deleteUser("u", 200), rate("v", "b", 2, 300)},
			"v b=2",
		},
		{
			"it does so if its deletion is read first",
			[]Event{deleteUser("u", 200), rate("v", "a", 1, 10*minute), ahead(mergeUsers("u", "v", 100))},
			"",
		},
		{
			"a deletion ends a merge that is dated ahead",
			[]Event{rate("v", "a", 1, 5), mergeUsers("u", "v", 10*minute), deleteUser("u", 200), rate("v", "b", 2, 300)},
			"",
		},
		{
			"a merge that is dated ahead keeps what it took",
			[]Event{rate("v", "a", 1, 5), mergeUsers("u", "v", minute), rate("v", "b", 2, hour), ahead(mergeUsers("w", "v", 100))},
			"u a=1, w b=2",
		},
		{
			"an account that is back gets events from before its deletion",
			[]Event{
				rate("u", "a", 1, 5), rate("v", "b", 2, 5), rate("v", "c", 3, 6), deleteUser("u", 100),
				rate("u", "c", 4, 150), mergeUsers("u", "v", 200),
			},
			"u b=2, u c=4",
		},
		{
			"two accounts share a browser",
			[]Event{rate("v", "a", 1, 5), mergeUsers("u", "v", 10), rate("v", "b", 2, 15), mergeUsers("w", "v", 20)},
			"u a=1, w b=2",
		},
		{
			"a chain of merges, the last first",
			[]Event{mergeUsers("w", "u", 20), rate("v", "a", 1, 5), mergeUsers("u", "v", 10)},
			"w a=1",
		},
		{
			"a merge is undone",
			[]Event{rate("v", "a", 1, 5), mergeUsers("u", "v", 10), mergeUsers("v", "u", 20), mergeUsers("v", "v", 30)},
			"v a=1",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := open(t, t.TempDir())
			write(t, s, c.events...)
			checkLasts(t, s, c.events, c.want)
		})
	}
}

func TestADeletionErasesEventsDatedAheadAndBlocksNoOthers(t *testing.T) {
	before := []Event{
		rate("u", "a", 1, 20*hour),
		rate("u", "a", 2, 19*hour),
		rate("u", "a", 3, 5),
		rate("v", "b", 1, 5),
	}
	for name, deletion := range map[string]func(*Store) []Event{
		"of a user":   func(s *Store) []Event { return s.Deletion("u", "", 10) },
		"of a rating": func(s *Store) []Event { return s.Deletion("u", "a", 10) },
		"of an item":  func(s *Store) []Event { return s.ItemDeletion("a", 10) },
	} {
		t.Run(name, func(t *testing.T) {
			s := openWith(t, t.TempDir(), SumRepeats)
			write(t, s, before...)
			after := append(deletion(s), rate("u", "a", 7, 11))
			write(t, s, after...)
			events := slices.Concat(before, after)
			checkLasts(t, s, events, "u a=7, v b=1")

			slices.Reverse(events)
			rebuilt := openWith(t, t.TempDir(), SumRepeats)
			write(t, rebuilt, events...)
			checkLasts(t, rebuilt, events, "u a=7, v b=1")
		})
	}
}

func TestDeletingARatingOfAnUnknownItemDoesNotCreateIt(t *testing.T) {
	const id = "never-rated-0451"
	dir := t.TempDir()
	s := open(t, dir)
	write(t, s, rate("u", "a", 1, 1), deleteRating("u", id, 5), deleteRating("stranger", id, 5))
	if s.Item(id).Number != ids.None || len(s.ItemIDs()) != 1 || bytes.Contains(fileOf(t, dir), []byte(id)) {
		t.Errorf("the items are %q", s.ItemIDs())
	}
}

func TestAMergedUserWhoIsDeletedLeavesNoTrace(t *testing.T) {
	const account, visitor = "account-0451", "visitor-0451"
	dir := t.TempDir()
	s := open(t, dir)
	events := []Event{rate(visitor, "a", 1, 5), mergeUsers(account, visitor, 10), deleteUser(account, 20)}
	write(t, s, events...)
	must(t, s.Compact(t.Context()))
	s = reopen(t, s)
	write(t, s, events...)
	if bytes.Contains(fileOf(t, dir), []byte("-0451")) || s.Stats().Ratings != 0 {
		t.Errorf("an id is in the file, or a rating is back: %q", listing(s))
	}
}

func TestADeletedItemLosesItsDescription(t *testing.T) {
	s := open(t, t.TempDir())
	attributes := map[string]any{"price": 12.5, "regions": []any{"de", "at"}}
	change := &ItemChange{Title: new("Kettle"), Attributes: &attributes, Expires: new(int64(99))}
	described := Event{Op: OpItem, Item: []byte("a"), Change: change, Time: 5}
	describedAs := func(want Description, events ...Event) {
		t.Helper()
		write(t, s, events...)
		for range 2 {
			got := *s.Description(s.Item("a").Number)
			if !reflect.DeepEqual(got, want) {
				t.Fatalf("got %+v, want %+v", got, want)
			}
			must(t, s.Compact(t.Context()))
			s = reopen(t, s)
		}
	}
	describedAs(Description{Title: "Kettle", Attributes: attributes, Expires: 99}, described, rate("u", "a", 1, 5))
	describedAs(Description{Deleted: true}, deleteItem("a", 10), described)
	describedAs(Description{Revived: 10}, rate("u", "a", 1, 11))
	describedAs(Description{Deleted: true}, deleteUser("u", 12))
	hidden := Event{Op: OpItem, Item: []byte("a"), Change: &ItemChange{Hidden: new(true)}, Time: 11}
	describedAs(Description{Hidden: true}, hidden)
}

func TestADelistedItemKeepsAllAndIsBackOnceItIsDescribed(t *testing.T) {
	s := open(t, t.TempDir())
	write(t, s, rate("u", "a", 1, 5))
	delist := ItemChange{Delisted: new(true)}
	for i, step := range []struct {
		change ItemChange
		time   int64
		hidden bool
	}{
		{ItemChange{Title: new("Kettle")}, 10, false},
		{delist, 9, false}, // it arrives late
		{delist, 10, true},
		{ItemChange{Expires: new(int64(0))}, 9, true},
		{ItemChange{Title: new("Kettle")}, 10, false}, // in the same transaction
		{delist, 20, true},
		{ItemChange{Delisted: new(false)}, 21, false},
		{ItemChange{Hidden: new(true)}, 30, true},
		{delist, 31, true},
		{ItemChange{Title: new("Kettle")}, 32, true}, // it was hidden by hand
		{ItemChange{Hidden: new(false)}, 30, false},
	} {
		write(t, s, Event{Op: OpItem, Item: []byte("a"), Change: &step.change, Time: step.time})
		for range 2 {
			d := s.Description(s.Item("a").Number)
			if d.Hidden != step.hidden || d.Title != "Kettle" || s.Stats().Ratings != 1 {
				t.Fatalf("after step %d: %+v, with %d ratings", i, d, s.Stats().Ratings)
			}
			must(t, s.Compact(t.Context()))
			s = reopen(t, s)
		}
	}
}

func TestAVisitorRemembersOnlyTheLatestMerges(t *testing.T) {
	s := open(t, t.TempDir())
	const merges = tombstones.MaxMerges + 10
	write(t, s, many(merges, func(i int) Event { return mergeUsers(fmt.Sprint(i), "v", int64(i)) })...)
	late := []Event{rate("v", "old", 1, 3), rate("v", "recent", 2, 500)}
	write(t, s, late...)
	checkLasts(t, s, late, "500 recent=2")
}

func TestAMergeKeepsEachEventThatIsDatedAhead(t *testing.T) {
	s := openWith(t, t.TempDir(), SumRepeats)
	events := []Event{rate("v", "a", 1, 50), rate("v", "a", 1, hour), rate("v", "a", 1, 2*hour), rate("v", "a", 8, 3*hour)}
	write(t, s, events...)
	events = append(events, s.Merge("u", "v", 100), rate("v", "b", 1, 200))
	write(t, s, events...)
	if latest := s.Ratings("u").Times; !slices.Equal(latest, []int64{100}) {
		t.Errorf("the pair's latest event is dated %v, want the merge's time", latest)
	}
	checkLasts(t, s, events, "u a=11, v b=1")
}

func TestADeletionOutlastsAMergeDatedAheadInAnyOrder(t *testing.T) {
	const account = "account-0451"
	visitor := []Event{rate("v", "a", 1, 5), rate("v", "b", 1, minute), mergeUsers(account, "v", hour)}
	// This store has none of the visitor's events, as when they are on a shard that is down.
	asked := open(t, t.TempDir())
	write(t, asked, visitor[2])
	deletion := asked.Deletion(account, "", 100)

	for _, events := range [][]Event{slices.Concat(visitor, deletion), slices.Concat(deletion, visitor)} {
		dir := t.TempDir()
		s := open(t, dir)
		write(t, s, events...)
		checkLasts(t, s, events, "")
		s = open(t, dir)
		write(t, s, events...)
		if bytes.Contains(fileOf(t, dir), []byte(account)) {
			t.Error("the id is in the file")
		}
		write(t, s, rate(account, "c", 1, 200))
		checkLasts(t, s, events, account+" c=1")
	}
}

func TestAnItemThatWasDescribedAheadStartsAfreshOnceDeleted(t *testing.T) {
	describe := func(change ItemChange, time int64) Event {
		return Event{Op: OpItem, Item: []byte("a"), Change: &change, Time: time}
	}
	before := describe(ItemChange{Title: new("Old"), Categories: &[]string{"old"}}, hour)
	for name, c := range map[string]struct {
		deletion    func(*Store) []Event
		describedAt int64
	}{
		"by the route":     {func(s *Store) []Event { return s.ItemDeletion("a", 10) }, 11},
		"with no time":     {func(*Store) []Event { return []Event{ahead(deleteItem("a", 10))} }, 11},
		"at the very time": {func(*Store) []Event { return []Event{ahead(deleteItem("a", 10))} }, 10},
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, t.TempDir())
			write(t, s, before)
			deletion := c.deletion(s)
			write(t, s, deletion...)
			write(t, s, rate("u", "a", 1, 11), describe(ItemChange{Title: new("New")}, c.describedAt))
			for range 3 {
				if d := s.Description(0); !reflect.DeepEqual(*d, Description{Title: "New"}) || listing(s) != "u a=1" {
					t.Fatalf("the item is %+v, and the ratings are %q", d, listing(s))
				}
				must(t, s.Compact(t.Context()))
				s = reopen(t, s)
				write(t, s, append(deletion, before)...) // a replay
			}
		})
	}
}

func TestAMergeAtTheVeryTimeOfItsAccountsDeletionLeavesNoID(t *testing.T) {
	const account = "account-0451"
	dir := t.TempDir()
	s := open(t, dir)
	write(t, s, deleteUser(account, 10), rate("v", "a", 1, 5), mergeUsers(account, "v", 10))
	must(t, s.Compact(t.Context()))
	if bytes.Contains(fileOf(t, dir), []byte(account)) {
		t.Error("the id is in the file")
	}
}
