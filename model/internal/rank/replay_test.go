package rank

import (
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/model/internal/timeline"
)

func TestAUserGivesOneLessonWhateverTheOrderOfTheirEvents(t *testing.T) {
	const users = 20
	random := rand.New(rand.NewPCG(1, 2))
	var refs []timeline.Ref
	for user := range int32(users) {
		for item := range 1 + user {
			refs = append(refs, timeline.Ref{Key: timeline.Key{Hash: random.Uint64()}, User: user, Item: item})
		}
	}
	forward := oneOfEachUser(refs)
	slices.Reverse(refs)
	backward := oneOfEachUser(refs)
	slices.Reverse(backward)
	if len(forward) != users || !slices.Equal(forward, backward) {
		t.Errorf("%d users gave %v, and backward %v", users, forward, backward)
	}
}
