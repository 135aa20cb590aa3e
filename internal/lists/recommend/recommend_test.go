package recommend

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"fancl/internal/api"
	"fancl/internal/lists/users"
	"fancl/model"
	"fancl/store"
)

// fixture is an engine over a real store.
type fixture struct {
	t      *testing.T
	store  *store.Store
	engine *Engine
	clock  int64 // the time of the latest event
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	s, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return &fixture{t: t, store: s, engine: New(s, false)}
}

// trainedFixture has users a0… and b0…, who like the 20 items of their own letter and dislike the others.
func trainedFixture(t *testing.T) *fixture {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	var events []store.Event
	for _, groups := range []string{"ab", "ba"} {
		own, other := groups[0], groups[1]
		for u := range 30 {
			user := fmt.Sprintf("%c%d", own, u)
			for _, item := range random.Perm(20)[:12] {
				events = append(events, rate(user, fmt.Sprintf("%c-%d", own, item), float32(4+random.IntN(2))))
			}
			for _, item := range random.Perm(20)[:3] {
				events = append(events, rate(user, fmt.Sprintf("%c-%d", other, item), float32(1+random.IntN(2))))
			}
		}
	}
	f := newFixture(t)
	f.write(events...)
	f.train()
	return f
}

func rate(user, item string, value float32) store.Event {
	return store.Event{User: []byte(user), Item: []byte(item), Rating: value}
}

func describe(item string, change store.ItemChange) store.Event {
	return store.Event{Op: store.OpItem, Item: []byte(item), Change: &change}
}

func (f *fixture) write(events ...store.Event) {
	f.t.Helper()
	f.clock++
	for i := range events {
		events[i].Time = f.clock
	}
	if err := f.store.Write(store.Batch{Events: events}); err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) train() {
	f.t.Helper()
	s := f.store.Snapshot()
	ratings := model.Ratings{Users: s.Users, Items: s.Items, Index: s.Index, Values: s.Values, Times: s.Times}
	m, _, err := model.Train(f.t.Context(), ratings, model.Options{Threads: 1})
	if err != nil {
		f.t.Fatal(err)
	}
	f.engine.Serve(m, api.Model{Version: f.engine.View().Version() + 1})
}

func (f *fixture) list(r Request) []string { return idsOf(f.engine.View().Recommend(r)) }

func idsOf(list List) []string {
	var ids []string
	for _, entry := range list.Items {
		ids = append(ids, entry.ID)
	}
	return ids
}

func expectIDs(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func TestWithoutAModelListsArePopularAndPredictionsAreMeans(t *testing.T) {
	f := newFixture(t)
	view := f.engine.View()
	if got := view.Predict("ann", "hit").Source; got != api.SourceNoData {
		t.Errorf("an empty store predicts from %q", got)
	}
	f.write(rate("ann", "hit", 5), rate("bob", "hit", 5), rate("cy", "hit", 5),
		rate("bob", "fair", 5), rate("cy", "fair", 5), rate("dee", "rare", 5), rate("eve", "bad", 1))

	expectIDs(t, "anyone", f.list(Request{N: 3}), "hit", "fair", "rare")
	expectIDs(t, "a user", f.list(Request{User: "ann", N: 2}), "fair", "rare")
	expectIDs(t, "a visitor", f.list(Request{Ratings: []users.Rating{{Item: "fair", Value: 5}}, N: 2}), "hit", "rare")
	expectIDs(t, "a page", f.list(Request{N: 1, Offset: 1}), "fair")
	list := view.Recommend(Request{N: 5, Candidates: []string{"rare", "new", "hit", "new"}})
	expectIDs(t, "candidates", idsOf(list), "hit", "rare")
	expectIDs(t, "unranked", list.Unranked, "new")

	sources := []string{
		view.Predict("ann", "fair").Source,
		view.Predict("ann", "new").Source,
		view.Predict("nobody", "new").Source,
	}
	expectIDs(t, "sources", sources, api.SourceItemMean, api.SourceUserMean, api.SourceGlobalMean)
}

func TestListsFollowTaste(t *testing.T) {
	f := trainedFixture(t)
	visitor := []users.Rating{{Item: "b-1", Value: 5}, {Item: "b-2", Value: 5}, {Item: "b-3", Value: 5}}
	similar := f.list(Request{Kind: Similar, Items: []string{"b-1"}, N: 5})
	lists := map[string][]string{
		"a-": f.list(Request{User: "a0", N: 5}),
		"b-": slices.Concat(f.list(Request{Ratings: visitor, N: 5}), similar),
	}
	for group, ids := range lists {
		isOther := func(id string) bool { return !strings.HasPrefix(id, group) }
		if len(ids) < 5 || slices.ContainsFunc(ids, isOther) {
			t.Errorf("got %q, want items of %s", ids, group)
		}
	}
}

func TestAKeptListYieldsToNewRatingsHiddenItemsAndLongerRequests(t *testing.T) {
	f := trainedFixture(t)
	request := Request{User: "a0", N: 3}
	rated := f.list(request)[0]
	f.write(rate("a0", rated, 5))
	hidden := f.list(request)[0]
	f.write(describe(hidden, store.ItemChange{Hidden: new(true)}))
	if got := f.list(request); rated == hidden || slices.Contains(got, rated) || slices.Contains(got, hidden) {
		t.Errorf("got %q after %s was rated and %s hidden", got, rated, hidden)
	}
	if got := f.list(Request{User: "a0", N: 9}); len(got) != 9 {
		t.Errorf("got %d items after a shorter list, want 9", len(got))
	}
}

func TestFiltersAndPages(t *testing.T) {
	f := trainedFixture(t)
	all := f.list(Request{User: "a0", N: 100})
	expectIDs(t, "a page", f.list(Request{User: "a0", N: 3, Offset: 4}), all[4:7]...)
	if got := f.list(Request{User: "a0", N: 100, Exclude: all[:2]}); len(got) != len(all)-2 || slices.Contains(got, all[0]) {
		t.Errorf("without %q: got %q", all[:2], got)
	}
	last := all[len(all)-1]
	f.write(describe(last, store.ItemChange{Categories: &[]string{"x", "y"}}))
	expectIDs(t, "a category", f.list(Request{User: "a0", N: 3, Categories: []string{"y", "z"}}), last)
	expectIDs(t, "a count that none has", f.list(Request{User: "a0", N: 3, MinCount: 1000}))
	expectIDs(t, "no candidates", f.list(Request{User: "a0", N: 3, Candidates: []string{}}))
	if got := f.list(Request{User: "a0", N: 100, IncludeRated: true}); len(got) != 40 {
		t.Errorf("got %d items with the rated ones, want 40", len(got))
	}
}

func TestRecommendEachEqualsRecommend(t *testing.T) {
	view := trainedFixture(t).engine.View()
	users := []string{"a0", "b0", "nobody", "a1", "a0"}
	for _, n := range []int{5, PlacesAtOnce / 2} { // in one chunk, and in several
		count := 0
		for i, list := range view.RecommendEach(users, Request{N: n}) {
			if want := view.Recommend(Request{User: users[i], N: n}); i != count || !reflect.DeepEqual(list, want) {
				t.Errorf("list %d is for user %d: got %v, want %v", count, i, list, want)
			}
			count++
		}
		if count != len(users) {
			t.Errorf("got %d lists, want %d", count, len(users))
		}
	}
}

func TestAModelMayBeAheadOfItsStore(t *testing.T) {
	trainer := trainedFixture(t)
	replica := newFixture(t)
	replica.engine.Serve(trainer.engine.View().Model(), api.Model{Version: 1})
	for _, f := range []*fixture{trainer, replica} {
		f.write(rate("new", "b-1", 5), rate("new", "b-2", 5), describe("b-3", store.ItemChange{Hidden: new(true)}))
	}
	want := trainer.engine.View().Predict("new", "b-4")
	if got := replica.engine.View().Predict("new", "b-4"); got != want || got.Source != api.SourceModel {
		t.Errorf("the replica predicts %v, and the trainer %v", got, want)
	}
	if got := replica.list(Request{User: "new", N: 100}); len(got) != 37 {
		t.Errorf("got %d items, want all 40 but two rated and one hidden", len(got))
	}
}

func TestAnItemWithOnlyAStrayRatingHasNoSimilarItems(t *testing.T) {
	f := trainedFixture(t)
	f.write(rate("a0", "odd", 9999))
	f.train()
	list := f.engine.View().Recommend(Request{Kind: Similar, Items: []string{"odd"}, N: 3})
	if list.Source != api.SourcePopular || len(list.Items) != 3 {
		t.Errorf("got %+v", list)
	}
}
