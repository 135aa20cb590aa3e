package recommend

import (
	"fmt"
	"sync/atomic"
	"testing"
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
	if view.users.get("a0", f.store.Revision("a0")) != nil {
		t.Error("a user was solved")
	}
}

func TestAUserLargerThanAShardIsKeptUntilOthersNeedIt(t *testing.T) {
	view := trainedFixture(t).engine.View()
	small := view.solve("nobody", nil)
	giant := view.solve("a0", nil)
	c := newCache(cacheShards * (entryBytes("giant", giant) - 1))
	c.put("giant", giant)
	if c.get("giant", giant.revision) != giant {
		t.Fatal("the user would be solved again for each query")
	}
	for i := range 1000 {
		c.put(fmt.Sprint(i), small)
	}
	if c.get("giant", giant.revision) != nil {
		t.Error("the user was never evicted")
	}
}

func TestAVisitorsLaterRatingReplacesAnEarlierOrStoredOne(t *testing.T) {
	f := trainedFixture(t)
	f.write(rate("changed", "a-1", 5), rate("settled", "a-1", 1), rate("settled", "b-1", 5))
	ratings := []Rating{{Item: "b-1", Value: 1}, {Item: "a-1", Value: 1}, {Item: "b-1", Value: 5}}
	got := f.engine.View().solve("changed", ratings).history.Profile().Predict(0)
	if want := f.engine.View().solve("settled", nil).history.Profile().Predict(0); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAFilterThatIsAskedOftenJudgesEachItemOnce(t *testing.T) {
	const items, passes = 2000, 8
	judged := 0
	rejects := remembered(func(item int32) bool {
		judged++
		return item%3 == 0
	}, items, new(atomic.Int64))
	for range passes {
		for item := range int32(items + 1) { // the last is new since the fit
			if rejects(item) != (item%3 == 0) {
				t.Fatalf("item %d is misjudged", item)
			}
		}
	}
	if judged > 2*items {
		t.Errorf("%d items were judged %d times", items, judged)
	}
}
