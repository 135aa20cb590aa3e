package recommend

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/model"
	"fancl/store"
)

// listsWith returns how many of the users have an item in their top ten.
func (f *fixture) listsWith(item string, users []string) (count int) {
	settle()
	for _, user := range users {
		if slices.Contains(f.list(Request{User: user, N: 10}), item) {
			count++
		}
	}
	return count
}

func numbered(prefix string, from, to int) (ids []string) {
	for number := from; number < to; number++ {
		ids = append(ids, fmt.Sprint(prefix, number))
	}
	return ids
}

func TestStrangersCannotPutAnItemOnKnownUsersLists(t *testing.T) {
	t.Parallel()
	f := libraryFixture(t)
	known := numbered("reader", 0, 100)
	f.writeTimed(rush("spam", 30)...)
	if count := f.listsWith("spam", known); count > 0 {
		t.Errorf("before a run, it is on %d lists", count)
	}
	f.serve(f.fit(libraryModel.model))
	if count := f.listsWith("spam", known); count > 0 {
		t.Errorf("after a run, it is on %d lists", count)
	}
}

func TestANewItemHasNeighboursBeforeAnyRun(t *testing.T) {
	t.Parallel()
	f := libraryFixture(t)
	// Over some days, a few readers take the first part of a new series and then the second.
	for number := range 12 {
		at := loanTime(loans + 10*number)
		f.writeTimed(loan(reader(number), "part 1", 5, at), loan(reader(number), "part 2", 5, at+int64(time.Minute)))
	}
	settle()
	expectIDs(t, "similar", f.list(Request{Kind: Similar, Items: []string{"part 1"}, N: 1}), "part 2")
	score := func(item string) float32 {
		list := f.engine.View().Recommend(Request{Ratings: visit(5, item), N: 1000})
		return list.Items[slices.Index(idsOf(list), "part 2")].Score
	}
	if after, otherwise := score("part 1"), score(book(0, 0)); after < 2*otherwise {
		t.Errorf("the second part scores %v after the first, and %v after another book", after, otherwise)
	}

	var deletions []store.Event
	for number := range 12 {
		deletions = append(deletions, store.Event{Op: store.OpDeleteUser, User: []byte(reader(number)), Time: loanTime(2 * loans)})
	}
	f.writeTimed(deletions...)
	settle()
	if similar := f.list(Request{Kind: Similar, Items: []string{"part 1"}, N: 10}); slices.Contains(similar, "part 2") {
		t.Errorf("with its readers deleted, it is still like %q", similar)
	}
}

// siteFixture has implicit feedback. Users en0… and hi0… each take eight of the 40 items of their own language.
// extra may add an event to a user's visit.
func siteFixture(t *testing.T, extra func(user string, at int64) []store.Event) *fixture {
	f := newFixture(t)
	f.engine = New(f.store, true)
	random := rand.New(rand.NewPCG(1, 2))
	var events []store.Event
	for visit := range 500 {
		language := []string{"en", "en", "en", "hi"}[visit%4]
		user, start := fmt.Sprint(language, visit), loanTime(6*visit)
		for click, item := range random.Perm(40)[:8] {
			events = append(events, loan(user, fmt.Sprint(language, "-", item), 1, start+int64(click)*int64(time.Minute)))
		}
		events = append(events, extra(user, start+int64(10*time.Minute))...)
	}
	f.writeTimed(events...)
	f.serveImplicit()
	return f
}

func noExtra(string, int64) []store.Event { return nil }

func (f *fixture) serveImplicit() {
	f.t.Helper()
	s := f.store.Snapshot()
	ratings := model.Ratings{Users: s.Users, Items: s.Items, Index: s.Index, Values: s.Values, Times: s.Times}
	m, _, err := model.Train(f.t.Context(), ratings, model.Options{Implicit: true, Threads: 1})
	if err != nil {
		f.t.Fatal(err)
	}
	f.serve(m)
}

// speakers returns the users of a language among those of some visits.
func speakers(language string, from, to int) (users []string) {
	for visit := from; visit < to; visit++ {
		if (visit%4 == 3) == (language == "hi") {
			users = append(users, fmt.Sprint(language, visit))
		}
	}
	return users
}

func TestAHitSpreadsWithinItsOwnAudienceAlone(t *testing.T) {
	t.Parallel()
	f := siteFixture(t, noExtra)
	for number, user := range speakers("hi", 0, 160) {
		f.writeTimed(loan(user, "hi-new", 1, loanTime(3000+number)))
	}
	own, other := speakers("hi", 300, 500), speakers("en", 300, 500)
	for _, when := range []string{"before", "after"} {
		if count := f.listsWith("hi-new", own); count < len(own)*9/10 {
			t.Errorf("%s a run, it is on %d of its audience's %d lists", when, count, len(own))
		}
		if count := f.listsWith("hi-new", other); count > len(other)/10 {
			t.Errorf("%s a run, it is on %d of the other audience's %d lists", when, count, len(other))
		}
		f.serveImplicit()
	}
}

func TestAWeightFarBelowTheUsualCountsForLittle(t *testing.T) {
	t.Parallel()
	f := siteFixture(t, func(user string, at int64) []store.Event {
		if strings.ContainsAny(user[len(user)-1:], "01234") {
			return []store.Event{loan(user, "left at once", 0.02, at)}
		}
		return nil
	})
	if trending := f.trending(Request{N: 10}); slices.Contains(trending, "left at once") {
		t.Errorf("trending is %q", trending)
	}
	users := speakers("en", 300, 500)
	if count := f.listsWith("left at once", users); count > len(users)/10 {
		t.Errorf("it is on %d of %d lists", count, len(users))
	}
}

func TestDescriptionsGiveWayAsEventsComeIn(t *testing.T) {
	t.Parallel()
	f := siteFixture(t, noExtra)
	for _, item := range append(numbered("hi-", 0, 40), "new") {
		f.writeTimed(describe(item, store.ItemChange{Categories: &[]string{"Hindi"}}))
	}
	expect := func(what string, r Request, language, source string) {
		t.Helper()
		settle()
		r.N = 10
		list := f.engine.View().Recommend(r)
		inLanguage := slices.DeleteFunc(idsOf(list), func(id string) bool { return !strings.HasPrefix(id, language) })
		if len(inLanguage) < 9 || list.Source != source {
			t.Errorf("%s: %q, by %s", what, idsOf(list), list.Source)
		}
	}
	similar := Request{Kind: Similar, Items: []string{"new"}}

	f.writeTimed(loan("stranger", "new", 1, loanTime(3000)))
	f.serveImplicit()
	expect("like it, after one click", similar, "hi", api.SourceContent)
	expect("for that visitor", Request{User: "stranger"}, "hi", api.SourceContent)

	// Its description was wrong.
	for number, user := range speakers("en", 0, 20) {
		f.writeTimed(loan(user, "new", 1, loanTime(3001+number)))
	}
	expect("like it, after many", similar, "en", api.SourceModel)
}
