package serve

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"fancl/model"
)

func allOfKind(ids []string, kind string) bool {
	return len(ids) > 0 && !slices.ContainsFunc(ids, func(id string) bool { return !strings.HasPrefix(id, kind) })
}

// eachState runs a test on the fallbacks, and again on a model.
func eachState(t *testing.T, more []string, test func(t *testing.T, s *site)) {
	t.Run("before the first fit", func(t *testing.T) {
		s := newSite(t, siteOptions{})
		s.ok("POST /v1/ratings", append(tribes(20), more...)...)
		test(t, s)
	})
	t.Run("with a model", func(t *testing.T) { test(t, trainedSite(t, siteOptions{}, more...)) })
}

func TestAnEmptyStoreAnswers(t *testing.T) {
	s := newSite(t, siteOptions{})
	list := s.ok("GET /v1/recommend?user=u")
	if list.Model != 0 || list.Source != "popular" || !strings.Contains(list.text, `"items":[]`) ||
		s.predict("u", "i").Source != "no_data" {
		t.Error(list.text)
	}
	for _, path := range []string{"similar?item=i", "trending", "explain?user=u&item=i", "ratings?user=u", "users",
		"items?item=i", "rejected", "models", "status", "activity", "export/ratings", "export/recommendations"} {
		s.ok("GET /v1/" + path)
	}
	run := s.ok("POST /v1/train?wait=true").text
	if !strings.Contains(run, "too little data") || !strings.Contains(run, `"published":false`) {
		t.Error(run)
	}
}

func TestPredictionsNameTheirFallback(t *testing.T) {
	eachState(t, nil, func(t *testing.T, s *site) {
		personal := []string{"item_mean", "model"}[s.ok("GET /v1/recommend").Model]
		for _, c := range [][3]string{{"a1", "a-1", personal}, {"who", "a-1", "item_mean"},
			{"a1", "what", "user_mean"}, {"who", "what", "global_mean"}} {
			if p := s.predict(c[0], c[1]); p.Source != c[2] || *p.Rating < 1 || *p.Rating > 5 {
				t.Errorf("%v: %s, %v", c, p.Source, *p.Rating)
			}
		}
	})
}

func TestOppositeTastesGetTheirOwnItems(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	for user := range 60 {
		kind := "abc"[user%3:][:1]
		list := s.ok(fmt.Sprintf("GET /v1/recommend?n=8&user=%s%d", kind, user/3))
		if list.Source != "model" || !allOfKind(list.ids(), kind) ||
			*list.Items[0].Rating != *s.predict(fmt.Sprint(kind, user/3), list.Items[0].Item).Rating {
			t.Fatalf("%s%d gets %s", kind, user/3, list.text)
		}
	}
	similar := s.ok("GET /v1/similar?item=b-3&n=5").ids()
	if !allOfKind(similar, "b") || slices.Contains(similar, "b-3") {
		t.Errorf("like b-3: %v", similar)
	}
	top := s.ok("GET /v1/recommend?user=c1").Items[0].Item
	reasons := s.ok("GET /v1/explain?n=2&user=c1&item=" + top).Reasons
	if len(reasons) != 2 || reasons[0].Item[0] != 'c' || reasons[1].Weight > reasons[0].Weight ||
		reasons[1].Weight <= 0 {
		t.Errorf("%+v", reasons)
	}
}

func TestOneFiveRanksBelowManyGoodRatings(t *testing.T) {
	more := []string{"a0,lucky,5"}
	for user := range 200 {
		more = append(more, fmt.Sprintf("fan%d,loved,%d", user, 4+user%5/2%2+user%5/4),
			fmt.Sprintf("fan%d,a-%d,%d", user, user%20, 2+user%3))
	}
	eachState(t, more, func(t *testing.T, s *site) {
		for _, query := range []string{"user=who", "user=a5", "user=a5&sort=rating",
			"user=who&sort=rating&min_count=0"} {
			if ids := s.ok("GET /v1/recommend?candidates=lucky&candidates=loved&" + query).ids(); ids[0] != "loved" {
				t.Errorf("%s: %v", query, ids)
			}
		}
	})
}

func TestChangesShowAtOnce(t *testing.T) {
	eachState(t, nil, func(t *testing.T, s *site) {
		for _, user := range []string{"a1", "newcomer"} {
			list := "GET /v1/recommend?user=" + user
			top := s.ok(list).ids()[0]
			s.ok("POST /v1/ratings", user+","+top+",5")
			if slices.Contains(s.ok(list).ids(), top) ||
				!slices.Contains(s.ok(list+"&include_rated=true&n=60").ids(), top) {
				t.Errorf("%s rated %s: %v", user, top, s.ok(list).ids())
			}
			s.ok("DELETE /v1/ratings?user=" + user + "&item=" + top)
			if again := s.ok(list).ids()[0]; again != top {
				t.Errorf("with the rating deleted the top is %s, not %s", again, top)
			}
			s.ok("POST /v1/items", `{"item":"`+top+`","hidden":true}`)
			for _, line := range []string{list, "GET /v1/recommend", "GET /v1/similar?item=a-0",
				list + "&sort=rating"} {
				if ids := s.ok(line).ids(); len(ids) != 10 || slices.Contains(ids, top) {
					t.Errorf("%s with %s hidden: %v", line, top, ids)
				}
			}
		}
		// From a clock that runs ahead.
		s.ok("POST /v1/ratings", "a2,a-0,5,"+fmt.Sprint(time.Now().Add(time.Hour).Unix()))
		s.ok("DELETE /v1/users?user=a2")
		list := s.ok("GET /v1/recommend?user=a2")
		if list.Source != "popular" || len(s.ok("GET /v1/ratings?user=a2").Ratings) != 0 {
			t.Errorf("a deleted user gets %s", list.text)
		}
	})
}

func TestFreshUsersAndItemsNeedNoFit(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	s.ok("POST /v1/ratings", "new,b-0,5", "new,b-1,5", "new,b-2,4", "new,b-3,5", "new,b-4,4")
	stored := s.ok("GET /v1/recommend?user=new")
	visitor := s.ok("POST /v1/recommend",
		`{"ratings":[{"item":"b-4","rating":4},{"item":"b-0","rating":5},{"item":"b-1","rating":5},
			{"item":"b-2","rating":4},{"item":"b-3","rating":5}]}`)
	if stored.Source != "model" || !allOfKind(stored.ids(), "b") || visitor.text != stored.text {
		t.Errorf("the new user gets %s, the visitor %s", stored.text, visitor.text)
	}

	for _, kind := range []string{"a", "b"} {
		place := func() int {
			return slices.Index(s.ok("GET /v1/recommend?user=new&n=60&include_rated").ids(), kind+"-19")
		}
		placeBefore, ratingBefore := place(), *s.predict("new", kind+"-19").Rating
		for item := range 8 {
			s.ok("POST /v1/ratings", fmt.Sprintf("new,%s-%d,1", kind, item))
		}
		if rating := *s.predict("new", kind+"-19").Rating; place() <= placeBefore || rating >= ratingBefore {
			t.Errorf("after 1 star for its kind, %s-19 went from place %d to %d, and from %v to %v", kind,
				placeBefore, place(), ratingBefore, rating)
		}
	}

	for user := range 12 {
		s.ok("POST /v1/ratings", fmt.Sprintf("a%d,hit,5\na%d,flop,1", user, user))
	}
	hit, flop, list := s.predict("a15", "hit"), s.predict("a15",
		"flop"), s.ok("GET /v1/recommend?user=a15&candidates=hit")
	if hit.Source != "new_item" || *hit.Rating < *flop.Rating+2 || len(list.Items) != 0 ||
		!slices.Equal(list.Unranked, []string{"hit"}) {
		t.Errorf("new items: %v and %v; %s", *hit.Rating, *flop.Rating, list.text)
	}
	if s.train(); !slices.Contains(s.ok("GET /v1/recommend?user=a15").ids(), "hit") {
		t.Error("the next run did not bring the new item into lists")
	}
}

func TestAUserWhoRatedAllButTwo(t *testing.T) {
	var more []string
	for n := 2; n < 60; n++ {
		more = append(more, fmt.Sprintf("keen,%c-%d,3", "abc"[n/20], n%20))
	}
	eachState(t, more, func(t *testing.T, s *site) {
		ids := s.ok("GET /v1/recommend?user=keen").ids()
		if !slices.Equal(slices.Sorted(slices.Values(ids)), []string{"a-0", "a-1"}) {
			t.Error(ids)
		}
	})
}

func TestABatchEqualsSingleLists(t *testing.T) {
	s, users := trainedSite(t, siteOptions{}), []string{"c3", "who", "a1", "c3"}
	results := s.ok("POST /v1/recommend/batch", `{"users":["c3","who","a1","c3"],"n":4,"offset":1}`).Results
	if !slices.EqualFunc(results, users, func(result entry, user string) bool {
		return result.User == user && slices.Equal(answer{Items: result.Items}.ids(),
			s.ok("GET /v1/recommend?n=4&offset=1&user="+user).ids())
	}) {
		t.Errorf("%+v", results)
	}
}

func TestEachListOfABatchNamesTheUnrankedCandidates(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	unknown := numbered("<new>", 9000) // longer than one write
	body := jsonOf(map[string]any{"users": []string{"a1", "who"}, "candidates": append(unknown, "c-1")})
	var batch struct{ Results []answer }
	must(t, json.Unmarshal([]byte(s.ok("POST /v1/recommend/batch", body).text), &batch))
	for i := range 2 {
		if got := batch.Results[i].Unranked; !slices.Equal(got, unknown) {
			t.Errorf("list %d names %d of %d", i, len(got), len(unknown))
		}
	}
}

func TestQueriesNeverMixTwoModels(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	var done atomic.Bool
	var readers sync.WaitGroup
	var lists sync.Map // by version
	for range 3 {
		readers.Go(func() {
			for !done.Load() {
				list := s.ok("GET /v1/recommend?user=a1&n=30")
				if first, _ := lists.LoadOrStore(list.Model, list.text); first != list.text {
					t.Errorf("model %d gave two lists for the same ratings", list.Model)
					return
				}
				time.Sleep(time.Millisecond) // leaves the cores to the fits
			}
		})
	}
	for round := range 6 {
		var lines []string
		for n := range 400 {
			lines = append(lines, fmt.Sprintf("u%d-%d,x%d-%d,%d", round, n%37, round, n%23, 4+n%2))
		}
		s.ok("POST /v1/ratings", lines...)
		s.ok(fmt.Sprint("POST /v1/train?wait=true&cold=", round%2 == 0))
	}
	done.Store(true)
	readers.Wait()
	if _, seen := lists.Load(uint64(3)); !seen {
		t.Error("the readers saw too few models")
	}
}

func TestImplicitFeedbackHasNoRatings(t *testing.T) {
	s := newSite(t, siteOptions{model: model.Options{Implicit: true}})
	var clicks []string
	for _, line := range tribes(20) {
		if cells := strings.Split(line, ","); cells[0][0] == cells[1][0] {
			clicks = append(clicks, cells[0]+","+cells[1])
		}
	}
	s.ok("POST /v1/ratings", clicks...)
	s.train()
	list, visitor := s.ok("GET /v1/recommend?user=b1&n=8"), s.ok("POST /v1/recommend",
		`{"ratings":[{"item":"c-1"},{"item":"c-2"}]}`)
	if !allOfKind(list.ids(), "b") || !allOfKind(visitor.ids(), "c") || strings.Contains(list.text, "rating") {
		t.Errorf("%s; the visitor %s", list.text, visitor.text)
	}
	s.refuses(400, "implicit", "GET /v1/recommend?user=b1&sort=rating", "")
}

func TestOutliers(t *testing.T) {
	var more []string
	for item := range 20 {
		more = append(more, fmt.Sprintf("odd,a-%d,%d", item, 5-4*(item/19)))
	}
	var found struct {
		Users []struct{ Outliers []entry }
	}
	s := trainedSite(t, siteOptions{model: model.Options{Robust: true}}, more...)
	must(t, json.Unmarshal([]byte(s.ok("GET /v1/outliers?user=odd").text), &found))
	if len(found.Users) != 1 || len(found.Users[0].Outliers) != 1 || found.Users[0].Outliers[0].Item != "a-19" ||
		!strings.Contains(s.ok("GET /v1/outliers").text, `"odd"`) {
		t.Errorf("%+v", found)
	}
	trainedSite(t, siteOptions{}).refuses(409, "robust", "GET /v1/outliers", "")
}
