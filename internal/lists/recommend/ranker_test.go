package recommend

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/predict"
	"fancl/internal/lists/quality"
	"fancl/internal/lists/users"
	"fancl/model"
	"fancl/store"
)

func TestASequelFollowsTheLatestBook(t *testing.T) {
	f := libraryFixture(t)
	visits := map[string]func(earlier, latest string) []users.Rating{
		"the last rating is the latest": func(earlier, latest string) []users.Rating { return visit(5, earlier, latest) },
		"times outweigh the order": func(earlier, latest string) []users.Rating {
			return []users.Rating{{Item: latest, Value: 5, Time: loanTime(loans)}, {Item: earlier, Value: 5, Time: loanTime(loans - 500)}}
		},
	}
	score := func(ratings []users.Rating, item string) float32 {
		return f.engine.View().Recommend(Request{Ratings: ratings, N: 1, Candidates: []string{item}}).Items[0].Score
	}
	for name, ratings := range visits {
		var next, later float32
		for start := 0; start < booksPerGenre; start += seriesLength {
			first, sequel, other := book(2, start), book(2, start+1), book(2, (start+40)%booksPerGenre)
			next += score(ratings(other, first), sequel)
			later += score(ratings(first, other), sequel)
		}
		if next < 1.3*later {
			t.Errorf("%s: sequels score %v in all right after their book, and %v a book later", name, next, later)
		}
	}
}

func TestExplanationsNameTheEvidence(t *testing.T) {
	f := libraryFixture(t)
	f.writeTimed(append(hit("new", 40), loan("ann", book(2, 40), 5, loanTime(loans)))...)
	texts := func(item string) (texts []string) {
		for _, source := range f.engine.View().Sources("ann", item) {
			texts = append(texts, source.Text)
		}
		return texts
	}
	if got := texts(book(2, 41)); !slices.Contains(got, "often follows "+book(2, 40)) {
		t.Errorf("a sequel is explained by %q", got)
	}
	expectIDs(t, "a new item", texts("new"), "trending")
	expectIDs(t, "an unknown item", texts("unheard of"))
}

func TestAnExplanationCitesNoLowRating(t *testing.T) {
	f := libraryFixture(t)
	for _, stars := range []float32{2.5, 5} {
		user := fmt.Sprint("gave", stars)
		f.writeTimed(loan(user, book(2, 40), stars, loanTime(loans)))
		cited := slices.ContainsFunc(f.engine.View().Sources(user, book(2, 41)), func(c predict.Contribution) bool {
			return c.Because != nil
		})
		if cited != (stars == 5) {
			t.Errorf("after %v stars, citing the book is %v", stars, cited)
		}
	}
}

func TestLowRatingsBringNoMoreOfTheSame(t *testing.T) {
	unordered := newFixture(t)
	unordered.write(libraryLoans(loans)...)
	unordered.serve(unordered.fit(nil))
	for name, f := range map[string]*fixture{"in order": libraryFixture(t), "at one instant": unordered} {
		ratings := append(visit(5, book(1, 0)), visit(2, book(5, 0), book(5, 4), book(5, 8))...)
		list := f.list(Request{Ratings: ratings, N: 10})
		genres := map[string]int{}
		for _, id := range list {
			genres[id[:len("g1")]]++
		}
		if genres["g5"] > 1 || genres["g1"] < 5 {
			t.Errorf("with events %s, one liked g1 and three disliked g5 give %q", name, list)
		}
	}
}

func TestPagesNeverOverlapAndScoresFall(t *testing.T) {
	f := libraryFixture(t)
	f.writeTimed(hit("new", 6)...)
	settle()
	view := f.engine.View()
	for _, user := range []string{reader(1), "nobody"} {
		whole := view.Recommend(Request{User: user, N: 10_000}).Items
		if want := genres*booksPerGenre + 1 - len(f.store.Ratings(user).Items); len(whole) != want {
			t.Fatalf("%s has a list of %d items, and %d are left", user, len(whole), want)
		}
		for place, entry := range whole {
			if !(entry.Score > 0) || place > 0 && entry.Score > whole[place-1].Score {
				t.Fatalf("%s: the score at place %d is %v", user, place, entry.Score)
			}
		}
		const n = 7
		for offset := 0; offset < len(whole); offset += n {
			got := view.Recommend(Request{User: user, N: n, Offset: offset})
			expectAlike(t, fmt.Sprint("offset ", offset), got, List{Items: whole[offset:min(offset+n, len(whole))]})
		}
	}
}

func TestPastThePoolTheOrderOfTasteGoesOn(t *testing.T) {
	f := libraryFixture(t)
	tail := f.list(Request{User: reader(1), N: 10_000, Offset: 450})
	taste := f.list(Request{User: reader(1), N: 10_000, Sort: ByTaste})
	taste = slices.DeleteFunc(taste, func(id string) bool { return !slices.Contains(tail, id) })
	if len(tail) < 100 || !slices.Equal(tail, taste) {
		t.Errorf("the list ends in %q, which taste orders as %q", tail, taste)
	}
}

func TestFiltersApplyInsideEachSource(t *testing.T) {
	f := libraryFixture(t)
	view := f.engine.View()
	request := Request{User: reader(1), N: 10}
	request.Exclude = f.list(Request{User: request.User, N: 450}) // more than the pool
	list := view.Recommend(request)
	excluded := func(id string) bool { return slices.Contains(request.Exclude, id) }
	if len(list.Items) != request.N || slices.ContainsFunc(idsOf(list), excluded) {
		t.Fatalf("a narrow filter leaves %v", list.Items)
	}
	// Candidates are all scored by the network, so these were too.
	expectAlike(t, "as candidates", view.Recommend(Request{User: request.User, N: 10, Candidates: idsOf(list)}), list)
}

func TestTasteIsTheOrderOfTheFactorsAlone(t *testing.T) {
	f := libraryFixture(t)
	s := f.store.Snapshot()
	untimed := model.Ratings{Users: s.Users, Items: s.Items, Index: s.Index, Values: s.Values}
	plain, _, err := model.Train(t.Context(), untimed, model.Options{})
	if err != nil {
		t.Fatal(err)
	}
	ranked := f.list(Request{User: reader(1), N: 50})
	taste := f.engine.View().Recommend(Request{User: reader(1), N: 50, Sort: ByTaste})
	if slices.Equal(ranked, idsOf(taste)) {
		t.Error("the ranker changes nothing")
	}
	f.writeTimed(hit("new", 40)...)
	expectAlike(t, "a model with no ranker", f.serve(plain).Recommend(Request{User: reader(1), N: 50}), taste)
}

func TestAStoreOfFewExamplesIsServedByTaste(t *testing.T) {
	f := fixtureOf(t, libraryLoans(500))
	for user := range 20 {
		request := Request{User: reader(user), N: 10}
		ranked := f.list(request)
		request.Sort = ByTaste
		expectIDs(t, request.User, ranked, f.list(request)...)
	}
}

func TestAUsersOldestItemsStayOffTheirList(t *testing.T) {
	f := libraryFixture(t)
	favourite := f.list(Request{N: 1})[0]
	events := []store.Event{loan("keen", favourite, 5, libraryOpens)}
	for n := range 5000 { // more than a history holds
		events = append(events, loan("keen", fmt.Sprint("pamphlet", n), 5, loanTime(n+1)))
	}
	f.writeTimed(events...)
	settle()
	for _, id := range f.list(Request{User: "keen", N: 1000}) {
		if id == favourite || strings.HasPrefix(id, "pamphlet") {
			t.Fatalf("%s is listed again", id)
		}
	}
}

func TestTimesThatCarryNoOrderAreNotLearnedFrom(t *testing.T) {
	stamps := map[string]func(row int) int64{
		"one time for a whole file": func(int) int64 { return libraryOpens },
		"a quick dump":              func(row int) int64 { return libraryOpens + int64(row)*int64(10*time.Microsecond) },
		"a slow dump":               func(row int) int64 { return libraryOpens + int64(row)*int64(20*time.Millisecond) },
	}
	for name, stamp := range stamps {
		t.Run(name, func(t *testing.T) {
			events := libraryLoans(loans / 2)
			slices.SortStableFunc(events, func(a, b store.Event) int { return slices.Compare(a.User, b.User) })
			for row := range events {
				events[row].Time = stamp(row)
			}
			view := fixtureOf(t, events).engine.View()
			forward := view.Recommend(Request{Ratings: visit(5, book(2, 8), book(3, 40)), N: 20})
			backward := view.Recommend(Request{Ratings: visit(5, book(3, 40), book(2, 8)), N: 20})
			expectAlike(t, "the order of a visitor's ratings", backward, forward)
		})
	}
}

// If a training example were known to its sources, the network would learn to trust them, and give its favourites high chances.
func TestOnRandomEventsNoScoreBeatsChance(t *testing.T) {
	const users, items, perRun = 1500, 300, 6000
	random := rand.New(rand.NewPCG(5, 6))
	f := newFixture(t)
	var m *model.Model
	monitor := &quality.Monitor{Served: f.engine.Live}
	written := 0
	for _, count := range []int{4 * perRun, perRun} { // a cold run, and a warm one
		var events []store.Event
		for range count {
			events = append(events, loan(reader(random.IntN(users)), fmt.Sprint(random.IntN(items)), 5, loanTime(written)))
			written++
		}
		f.writeTimed(events...)
		m = f.fit(m)
		view := f.serve(m)
		monitor.Score()

		var spread float64
		const asked = 100
		for user := range asked {
			list := view.Recommend(Request{User: reader(user), N: 100}).Items
			spread += math.Log2(float64(list[0].Score/list[99].Score)) / asked
		}
		if spread > 1 {
			t.Errorf("after %d events, the first item is held %.1f times as likely as the hundredth", written, math.Exp2(spread))
		}
	}
	const chance = 4.544 / items // the sum of the gains of ten places
	live := monitor.Status()
	if live.Asks < 100 || max(live.NDCG, live.TrendingNDCG) > 3*chance {
		t.Errorf("%+v, where chance is %.3f", live, chance)
	}
}

func TestLiveQualityScoresOnlyWhatTheModelHasNotSeen(t *testing.T) {
	f := libraryFixture(t)
	monitor := &quality.Monitor{Served: f.engine.Live}
	scored := func() api.Live {
		monitor.Score()
		return monitor.Status()
	}
	if live := scored(); live.Asks != 0 {
		t.Fatalf("with no new event: %+v", live)
	}
	f.writeTimed(libraryLoans(loans + 240)[loans:]...)
	if live := monitor.Status(); live.Asks != 0 {
		t.Fatalf("reading the status scored events: %+v", live)
	}
	live := scored()
	if live.Asks < 80 || live.Asks > 240 || live.TrendingNDCG < 0.05 || live.NDCG < 2*live.TrendingNDCG {
		t.Fatalf("after 240 loans: %+v", live)
	}
	late := loanTime(loans+100) + 1
	f.writeTimed(loan("late", book(1, 1), 5, late), loan("late", book(1, 2), 5, late+1))
	before := live.Asks
	live = scored()
	if live.Asks != before+2 {
		t.Fatalf("two loans that came late took the asks from %d to %d", before, live.Asks)
	}
	f.serve(f.fit(f.engine.View().Model()))
	monitor.Score() // the retired model's last events
	if again := scored(); again != live {
		t.Errorf("a run with no new event changed %+v to %+v", live, again)
	}
}

func TestSimilarItemsOfARareBookAreItsSeries(t *testing.T) {
	events := libraryLoans(loans / 2)
	for user := range 3 {
		events = append(events, loan(reader(user), "rare-1", 5, loanTime(loans)), loan(reader(user), "rare-2", 5, loanTime(loans+1)))
	}
	f := fixtureOf(t, events)
	expectIDs(t, "similar", idsOf(f.engine.View().Recommend(Request{Kind: Similar, Items: []string{"rare-1"}, N: 1})), "rare-2")
}

func TestAUserWithOnlyTheLowestRatingsGetsThePopularSource(t *testing.T) {
	view := libraryFixture(t).engine.View()
	for stars, want := range map[float32]string{1: api.SourcePopular, 4: api.SourceModel} {
		if got := view.Recommend(Request{Ratings: visit(stars, book(1, 0)), N: 1}).Source; got != want {
			t.Errorf("%v stars: the source is %q, want %q", stars, got, want)
		}
	}
}
