package serve

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"
)

func categoryOf(id string) string { return fmt.Sprint("c", id[len(id)-1]%4) }

func isHidden(id string) bool { return strings.HasSuffix(id, "7") }

func idsOf(entries []entry) []string { return answer{Items: entries}.ids() }

// listFilter is a parameter, with a plain statement of what it leaves out.
type listFilter struct {
	name    string
	values  []string
	rejects func(entry) bool
}

// someFilters takes each filter with a chance of a third.
func someFilters(random *rand.Rand, items []entry, counts map[string]int) []listFilter {
	some := func(count int) (ids []string) {
		for range count {
			ids = append(ids, items[random.IntN(len(items))].Item)
		}
		return ids
	}
	excluded := some(9)
	candidates := some(25)
	categories := []string{"c1", "c2", "none"}
	all := []listFilter{
		{"exclude", excluded, func(e entry) bool { return slices.Contains(excluded, e.Item) }},
		{"candidates", candidates, func(e entry) bool { return !slices.Contains(candidates, e.Item) }},
		{"category", categories, func(e entry) bool { return !slices.Contains(categories, categoryOf(e.Item)) }},
		{"min_rating", []string{"3.4"}, func(e entry) bool { return *e.Rating < 3.4 }},
		{"min_count", []string{"18"}, func(e entry) bool { return counts[e.Item] < 18 }},
		{"filter", []string{"length > 3"}, func(e entry) bool { return len(e.Item) <= 3 }},
	}
	return slices.DeleteFunc(all, func(listFilter) bool { return random.IntN(3) > 0 })
}

// Each filtered list must be the whole ranking with the filter applied by hand.
func TestFiltersEqualABruteForceScan(t *testing.T) {
	eachState(t, nil, func(t *testing.T, s *site) {
		users := []string{"a1", "b2", "who"}
		whole := map[string][]entry{}
		rated := map[string][]string{}
		for _, user := range users {
			whole[user] = s.ok("GET /v1/recommend?n=10000&sort=taste&include_rated&user=" + user).Items
			rated[user] = idsOf(s.ok("GET /v1/ratings?user=" + user).Ratings)
			if len(whole[user]) != 60 {
				t.Fatalf("%s has a list of %d", user, len(whole[user]))
			}
		}
		counts := map[string]int{}
		for _, line := range tribes(20) {
			counts[strings.Split(line, ",")[1]]++
		}
		var descriptions []string
		for id := range counts {
			const event = `{"item":%q,"categories":["all",%q],"hidden":%v,"attributes":{"length":%d}}`
			descriptions = append(descriptions, fmt.Sprintf(event, id, categoryOf(id), isHidden(id), len(id)))
		}
		s.ok("POST /v1/items", descriptions...)

		random := rand.New(rand.NewPCG(3, 4))
		for range 100 {
			user := users[random.IntN(len(users))]
			includeRated := random.IntN(3) == 0
			query := url.Values{"user": {user}, "include_rated": {fmt.Sprint(includeRated)}}
			want := slices.DeleteFunc(slices.Clone(whole[user]), func(e entry) bool {
				return isHidden(e.Item) || !includeRated && slices.Contains(rated[user], e.Item)
			})
			for _, filter := range someFilters(random, whole[user], counts) {
				query[filter.name] = filter.values
				want = slices.DeleteFunc(want, filter.rejects)
			}
			n := 1 + random.IntN(70)
			offset := random.IntN(3) * random.IntN(9)
			s.expectInEachOrder("GET /v1/recommend?"+query.Encode(), want, n, offset)
		}
	})
}

// expectInEachOrder takes the whole list that a request should give by taste, and checks a page of it.
func (s *site) expectInEachOrder(line string, byTaste []entry, n, offset int) {
	s.t.Helper()
	page := func(all []entry) []entry { return all[min(offset, len(all)):min(offset+n, len(all))] }
	paged := fmt.Sprintf("%s&n=%d&offset=%d", line, n, offset)

	got := s.ok(paged + "&sort=taste").ids()
	if want := idsOf(page(byTaste)); !slices.Equal(got, want) {
		s.t.Fatalf("%s by taste:\n got %v\nwant %v", paged, got, want)
	}

	byRating := slices.SortedStableFunc(slices.Values(byTaste), func(a, b entry) int {
		return cmp.Compare(*b.Rating, *a.Rating)
	})
	sameRating := func(a, b entry) bool { return *a.Rating == *b.Rating }
	if got := s.ok(paged + "&sort=rating"); !slices.EqualFunc(got.Items, page(byRating), sameRating) {
		s.t.Fatalf("%s by rating:\n got %v\nwant %v", paged, got.ids(), idsOf(page(byRating)))
	}

	// A filter changes the ranker's pool, and so its order. The list still has the same items, and its pages fit.
	ranked := s.ok(line + "&n=100").Items
	if !slices.Equal(slices.Sorted(slices.Values(idsOf(ranked))), slices.Sorted(slices.Values(idsOf(byTaste)))) {
		s.t.Fatalf("%s:\n got %v\nwant the items %v", line, idsOf(ranked), idsOf(byTaste))
	}
	if got := s.ok(paged).ids(); !slices.Equal(got, idsOf(page(ranked))) {
		s.t.Fatalf("%s: %v is no page of %v", paged, got, idsOf(ranked))
	}
}
