package store

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestARatingIsOutdatedJustIfADeletionKeepsItOut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	outdated := 0
	for range 6 {
		s := openWith(t, t.TempDir(), KeepRepeats) // it keeps each event that no deletion covers
		stored := func() (events int) {
			for _, pair := range historiesOf(s.Snapshot()) {
				events += len(pair)
			}
			return events
		}
		for n := range int64(150) {
			user, item, time := fmt.Sprint(random.IntN(5)), fmt.Sprint(random.IntN(9)), n+random.Int64N(40)
			if random.IntN(4) == 0 {
				others := []Event{deleteUser(user, time), deleteRating(user, item, time), deleteItem(item, time), mergeUsers(item, user, time)}
				other := others[random.IntN(len(others))]
				other.Reach = Reach(random.IntN(2))
				write(t, s, other)
				continue
			}
			event := rate(user, item, float32(n), time)
			before, foreseen := stored(), s.Events().Outdated([]Event{event}, 1000)
			write(t, s, event)
			if lost := before + 1 - stored(); lost != foreseen {
				t.Fatalf("%d lost and %d outdated of the rating of %s by %s at %d", lost, foreseen, item, user, time)
			}
			outdated += foreseen
		}
	}
	if outdated < 50 {
		t.Errorf("only %d ratings were outdated", outdated)
	}
}
