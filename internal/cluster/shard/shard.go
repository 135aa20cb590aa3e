// Package shard divides the users among daemons that read one topic. It says whose
// a user is, calls the other shards, and hands them what a merge has made theirs.
// It uses the store only through its public methods.
package shard

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"fancl/internal/history/kind"
	"fancl/store"
)

// Shard is one of Count shares of the users. The zero value stands for a daemon that has them all.
type Shard struct {
	Number int // from 0
	Count  int
}

// String is the form in which a store and a request name a shard, such as 0/2.
func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Number, s.Count) }

// Owner returns the number of a user's shard. Stores depend on the rule, so it must never change.
func (s Shard) Owner(user string) int { return s.ownerOf([]byte(user)) }

func (s Shard) ownerOf(id []byte) int { return int(hashOf(id) % uint64(max(1, s.Count))) }

// Owns reports whether a user is this shard's.
func (s Shard) Owns(user string) bool { return s.Owner(user) == s.Number }

// Keeps reports whether this shard stores an event.
func (s Shard) Keeps(event *store.Event) bool {
	return !kind.Of(event.Op).Sharded || s.ownerOf(event.User) == s.Number
}

// Concerned reports, by number, which shards answer differently once the events are stored.
func (s Shard) Concerned(events []store.Event) []bool {
	concerned := make([]bool, s.Count)
	for i := range events {
		event := &events[i]
		k := kind.Of(event.Op)
		if k.Owner == kind.Item {
			return slices.Repeat([]bool{true}, s.Count)
		}
		if k.From {
			concerned[s.ownerOf(event.From)] = true
		}
		concerned[s.ownerOf(event.User)] = true
	}
	return concerned
}

// markBlob holds the shard whose users a store has. The store of a whole daemon has none.
const markBlob = "shard"

// Claim marks a new store as this shard's. It refuses one that holds another share of the users.
func (s Shard) Claim(db *store.Store) error {
	const (
		instead = "or give it an empty --data, which it fills from the topic"
		other   = "the data folder holds shard %[1]d of %[2]d, and this daemon is set to %[3]s: " +
			"start it with --shard %[1]d and %[2]d URLs in --shards, " + instead
	)
	marked, err := markOf(db)
	switch {
	case err != nil || marked == s:
		return err
	case marked.Count > 0:
		return fmt.Errorf(other, marked.Number, marked.Count, s.describe())
	case db.Stats().Events > 0:
		return fmt.Errorf("the data folder holds all the users, and this daemon is set to %s: "+
			"start it without --shards, %s", s.describe(), instead)
	}
	return db.PutBlob(markBlob, []byte(s.String()))
}

func markOf(db *store.Store) (marked Shard, err error) {
	text, err := db.Blob(markBlob)
	if errors.Is(err, fs.ErrNotExist) {
		return Shard{}, nil
	}
	if err == nil {
		_, err = fmt.Sscanf(string(text), "%d/%d", &marked.Number, &marked.Count)
	}
	if err != nil {
		return Shard{}, fmt.Errorf("cannot read which shard the data folder holds (%w): restore a backup", err)
	}
	return marked, nil
}

func (s Shard) describe() string {
	if s.Count == 0 {
		return "hold all the users"
	}
	return fmt.Sprintf("shard %d of %d", s.Number, s.Count)
}
