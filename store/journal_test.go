package store

import (
	"slices"
	"testing"
)

func TestChangedUsers(t *testing.T) {
	s := open(t, t.TempDir())
	since := uint64(0)
	for _, step := range []struct {
		name   string
		events []Event
		want   []int32
	}{
		{"new ratings", []Event{rate("a", "i", 1, 1), rate("b", "i", 1, 1), rate("a", "j", 1, 1)}, []int32{0, 1}},
		{"a redelivery", []Event{rate("a", "i", 1, 1)}, nil},
		{"a later time alone", []Event{rate("b", "i", 1, 2)}, []int32{1}},
		{"a deletion", []Event{{Op: OpDeleteUser, User: []byte("a"), Time: 5}}, []int32{0}},
		{"more than the journal holds", grid(2, 1<<15+1, 1, 0), []int32{2, 3}},
	} {
		write(t, s, step.events...)
		users, revision := s.ChangedUsers(since)
		slices.Sort(users)
		if !slices.Equal(users, step.want) || revision != s.LatestRevision() {
			t.Errorf("%s: users %v at revision %d of %d", step.name, users, revision, s.LatestRevision())
		}
		since = revision
	}
	var ratings Ratings
	s.ReadUser(1, &ratings)
	if !slices.Equal(ratings.Times, []int64{2}) || ratings.Revision != s.Revision("b") {
		t.Errorf("user 1 has %+v", ratings)
	}
	s.ReadUser(0, &ratings)
	if len(ratings.Items) != 0 {
		t.Errorf("the deleted user has %+v", ratings)
	}
}
