package recommend

import (
	"slices"
	"testing"

	"fancl/internal/lists/users"
)

func TestABatchResolvesItsCandidatesOnce(t *testing.T) {
	request := Request{N: 3, Candidates: []string{"a-1", "a-2", "new", "newer"}}
	for _, view := range []*View{newFixture(t).engine.View(), trainedFixture(t).engine.View()} {
		var shared *string
		for i, list := range view.RecommendEach([]string{"a0", "b0", "nobody"}, request) {
			if i == 0 {
				shared = &list.Unranked[0]
			}
			if &list.Unranked[0] != shared {
				t.Errorf("model %d: list %d has a copy of the unranked candidates", view.Version(), i)
			}
		}
	}
}

func TestABatchStopsWhenNobodyWaits(t *testing.T) {
	f := trainedFixture(t)
	view := f.engine.View()
	done := make(chan struct{})
	close(done)
	for range view.RecommendEach([]string{"a0", "a1"}, Request{N: 3, Done: done}) {
		t.Error("got a list")
	}
	first := view.Users.Get("a0", false)
	if view.Users.Get("a0", false) == first { // only a kept user is the same twice
		t.Error("a user was solved and kept")
	}
}

func TestAVisitorsLaterRatingReplacesAnEarlierOrStoredOne(t *testing.T) {
	f := trainedFixture(t)
	f.write(rate("changed", "a-1", 5), rate("settled", "a-1", 1), rate("settled", "b-1", 5))
	ratings := []users.Rating{{Item: "b-1", Value: 1}, {Item: "a-1", Value: 1}, {Item: "b-1", Value: 5}}
	got := f.engine.View().Users.Solve("changed", ratings).History.Profile().Predict(0)
	if want := f.engine.View().Users.Solve("settled", nil).History.Profile().Predict(0); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAScanThatIsAskedOftenKeepsItsVerdicts(t *testing.T) {
	f := libraryFixture(t)
	view := f.engine.View()
	const minCount = 20
	filter := &scanFilter{job: &job{plan: view.gather(Request{MinCount: minCount})}, selection: &selection{}}
	for range 3 {
		for item := range int32(len(view.Model().Items())) {
			if filter.skips(item) != (view.Model().Count(item) < minCount) {
				t.Fatalf("item %d is misjudged", item)
			}
		}
	}
	if filter.verdicts == nil || slices.Contains(filter.verdicts, unjudged) {
		t.Error("some items would be judged again")
	}
}
