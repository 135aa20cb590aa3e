package store

import (
	"fmt"
	"maps"
	"slices"
	"testing"
)

// passersBy returns events that create users and delete them again.
func passersBy(prefix string, users int) (events []Event) {
	for n := range users {
		user := fmt.Sprint(prefix, n)
		events = append(events, rate(user, "a", 1, 1), deleteUser(user, 2))
	}
	return events
}

func TestCompactionReclaimsTheNumbersOfDeletedUsers(t *testing.T) {
	s := open(t, t.TempDir())
	gone := passersBy("gone", 10_000)
	write(t, s, gone...)
	write(t, s, rate("stays", "a", 4, 1), deleteRating("stays", "b", 5), mergeUsers("account", "visitor", 5))
	if !s.Wasteful() {
		t.Error("10,000 empty rows are not wasteful")
	}
	since := s.LatestRevision()

	// Some of these commits fall between the compaction's snapshot and its end.
	compacted := make(chan error)
	go func() { compacted <- s.Compact(t.Context()) }()
	const returning = 40
	for n := range returning {
		write(t, s, rate(fmt.Sprint("gone", n), "b", 2, 3))
	}
	must(t, <-compacted)
	if changed, _ := s.ChangedUsers(since); !slices.Contains(changed, 0) || !slices.Contains(changed, 10_000) {
		t.Errorf("only %d numbers changed", len(changed))
	}

	write(t, s, rate("visitor", "c", 3, 1))
	want := contents(s.Snapshot())
	if len(want) != returning+2 || len(s.Ratings("account").Items) != 1 {
		t.Fatalf("the store holds %s", listing(s))
	}
	for range 2 {
		write(t, s, append(gone, rate("stays", "b", 1, 4))...) // all deleted before
		snapshot := s.Snapshot()
		numbers, opened := len(snapshot.Users), len(maps.Collect(s.tables.Digests().AllOpen()))
		if max(numbers, opened) > returning+3 || s.Wasteful() {
			t.Errorf("%d numbers are in use, and %d tombstones open", numbers, opened)
		}
		if !maps.Equal(contents(snapshot), want) {
			t.Errorf("the store holds %s", listing(s))
		}
		s = reopen(t, s)
	}
}
