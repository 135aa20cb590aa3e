package recommend

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"fancl/internal/api"
	"fancl/internal/lists/users"
	"fancl/store"
)

// exploringFixture describes the items of trainedFixture, and adds 15 of each letter that have no events.
func exploringFixture(t *testing.T) *fixture {
	f := trainedFixture(t)
	var events []store.Event
	for letter, kind := range map[string]string{"a": "Apple", "b": "Banana"} {
		for n := range 20 {
			events = append(events, titled(fmt.Sprintf("%s-%d", letter, n), fmt.Sprint(kind, " no", n)))
		}
		for n := range 15 {
			events = append(events, titled(fmt.Sprintf("new-%s%d", letter, n), fmt.Sprint("Fresh ", kind)))
		}
	}
	f.write(events...)
	return f
}

func titled(item, title string) store.Event { return describe(item, store.ItemChange{Title: &title}) }

// newPlaces returns the places in a list of the ids that start with prefix.
func newPlaces(ids []string, prefix string) (places []int) {
	for place, id := range ids {
		if strings.HasPrefix(id, prefix) {
			places = append(places, place)
		}
	}
	return places
}

func TestExploreGivesItsShareToFittingNewItems(t *testing.T) {
	f := exploringFixture(t)
	visitor := []users.Rating{{Item: "b-1", Value: 5}, {Item: "a-1", Value: 1}, {Item: "a-2", Value: 1}}
	for name, c := range map[string]struct {
		request Request
		prefix  string
		want    []int
	}{
		"not asked":  {Request{User: "a0", N: 100}, "new", nil},
		"a tenth":    {Request{User: "a0", N: 20, Explore: 0.1}, "new-a", []int{9, 19}},
		"half":       {Request{User: "b0", N: 6, Explore: 0.5}, "new-b", []int{1, 3, 5}},
		"a visitor":  {Request{Ratings: visitor, N: 3, Explore: 1}, "new-b", []int{0, 1, 2}},
		"a stranger": {Request{User: "nobody", N: 2, Explore: 0.5}, "new", []int{1}},
		"filtered":   {Request{User: "a0", N: 5, Explore: 1, MinCount: 1}, "new", nil},
	} {
		ids := f.list(c.request)
		if len(ids) == 0 || !slices.Equal(newPlaces(ids, c.prefix), c.want) {
			t.Errorf("%s: got %q, want %s at %v", name, ids, c.prefix, c.want)
		}
	}
	if slices.Equal(f.list(Request{User: "a0", N: 5, Explore: 1}), f.list(Request{User: "a1", N: 5, Explore: 1})) {
		t.Error("items that fit equally are not spread over the users")
	}
}

func TestExploredPagesAddUpToTheWholeList(t *testing.T) {
	f := exploringFixture(t)
	// One event puts an item on the usual list too. The user has had another, and a third is hidden.
	f.write(rate("a5", "new-a1", 5), rate("a0", "new-a2", 5), describe("new-a3", store.ItemChange{Hidden: new(true)}))
	for _, share := range []float64{0.1, 0.29, 0.5, 1} {
		whole := f.engine.View().Recommend(Request{User: "a0", N: 100, Explore: share}).Items
		var pages []Entry
		for offset := 0; offset < 100; offset += 7 {
			pages = append(pages, f.engine.View().Recommend(Request{User: "a0", N: 7, Offset: offset, Explore: share}).Items...)
		}
		ids := idsOf(List{Items: whole})
		expectIDs(t, fmt.Sprint("pages at ", share), idsOf(List{Items: pages}), ids...)
		const unrated, newcomers = 40 - 15, 30 - 2
		if len(distinct(ids)) != unrated+newcomers || len(ids) != unrated+newcomers {
			t.Errorf("at %v the list is %q", share, ids)
		}
		for i, entry := range whole {
			if entry.Score <= 0 || i > 0 && entry.Score > whole[i-1].Score || entry.Rating < 1 {
				t.Fatalf("at %v, place %d has %+v", share, i, entry)
			}
		}
	}
}

func TestDescribedCandidatesAreRankedAfterTheKnownOnes(t *testing.T) {
	f := exploringFixture(t)
	request := Request{User: "b0", N: 10, IncludeRated: true, Candidates: []string{"new-a0", "unknown", "new-b0", "a-3"}}
	list := f.engine.View().Recommend(request)
	expectIDs(t, "ranked", idsOf(list), "a-3", "new-b0", "new-a0")
	expectIDs(t, "unranked", list.Unranked, "unknown")
	for _, list := range f.engine.View().RecommendEach([]string{"b0"}, request) {
		expectIDs(t, "in a batch", idsOf(list), "a-3", "new-b0", "new-a0")
	}
}

func TestAnItemWithNoEventsHasSimilarItemsAtOnce(t *testing.T) {
	f := exploringFixture(t)
	f.list(Request{User: "a0", N: 1, Explore: 1}) // builds the index
	f.write(titled("newest", "Banana no7"), titled("odd", "Zebra"))
	list := f.engine.View().Recommend(Request{Kind: Similar, Items: []string{"newest"}, N: 2, Exclude: []string{"new-b0"}})
	expectIDs(t, "similar", idsOf(list), "b-7", "a-7")
	unlikeAny := f.engine.View().Recommend(Request{Kind: Similar, Items: []string{"odd"}, N: 2})
	if list.Source != api.SourceContent || unlikeAny.Source != api.SourcePopular {
		t.Errorf("the sources are %s and %s", list.Source, unlikeAny.Source)
	}
}
