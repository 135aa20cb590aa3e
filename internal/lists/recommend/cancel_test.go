package recommend

import (
	"math/rand/v2"
	"testing"

	"fancl/internal/lists/catalog"
	"fancl/internal/lists/rule"
	"fancl/model"
)

// Each step that evaluates a rule for item after item is run for a client that has left.
func TestRulesAreNotEvaluatedOnceNobodyWaits(t *testing.T) {
	f := libraryFixture(t)
	f.writeTimed(priced(rand.New(rand.NewPCG(1, 2)), map[string]int{}, 3000)...)
	view := f.engine.View()
	boost, _ := rule.NewBoost("price")
	filter, _ := rule.NewFilter("price < 50")
	request := Request{User: reader(1), N: 20, Boost: boost, Filter: filter, MaxPer: []catalog.Limit{{Most: 1}}}
	want := f.serve(view.Model()).Recommend(request)
	f.engine = New(f.store, false) // so that nothing is remembered
	view = f.serve(view.Model())

	done := make(chan struct{})
	close(done)
	left := request
	left.Done = done
	j := &job{plan: view.gather(left), user: view.Users.Get(reader(1), true)}
	if j.boosted([]model.Scored{{Item: 1, Score: 1}}, true) != nil {
		t.Error("a list was boosted")
	}
	if j.catalog.HighestFactor(boost, left.cancelled) != 0 ||
		j.catalog.Capacity(&j.condition, request.MaxPer[0], j.catalog.Len(), left.cancelled) != 0 {
		t.Error("a bound was worked out")
	}
	for pass := range 2 { // item by item, and then for a subset
		query := j.query(10)
		top := view.Model().TopSimilar(1, model.Query{N: 10, Skip: query.Skip, Among: query.Among})
		if len(top) > 0 || (query.Among != nil) != (pass == 1) {
			t.Errorf("pass %d: the filter was met by %v", pass, top)
		}
	}
	expectAlike(t, "the next client's list", view.Recommend(request), want)
}
