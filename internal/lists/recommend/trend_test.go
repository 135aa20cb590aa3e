package recommend

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/model"
	"fancl/store"
)

func (f *fixture) trending(r Request) []string {
	r.Kind = Trending
	return f.list(r)
}

func TestANewItemIsListedWithinASecondOfTakingOff(t *testing.T) {
	f := libraryFixture(t)
	users := []string{reader(1), reader(2), "nobody"}
	for _, user := range users {
		f.list(Request{User: user, N: 10}) // so that it is remembered
	}
	f.writeTimed(hit("new", 12)...)
	time.Sleep(time.Second)
	for _, user := range users {
		if list := f.list(Request{User: user, N: 10}); !slices.Contains(list, "new") {
			t.Errorf("%s gets %q", user, list)
		}
	}
	if list := f.list(Request{User: reader(101), N: 10}); slices.Contains(list, "new") {
		t.Errorf("a user who had it gets %q", list)
	}
	hidden := true
	f.writeTimed(describe("new", store.ItemChange{Hidden: &hidden}))
	if list := f.list(Request{User: reader(1), N: 10}); slices.Contains(list, "new") {
		t.Errorf("once it is hidden: %q", list)
	}
}

func TestTrendingCountsRecentLikesAndTakesFilters(t *testing.T) {
	f := libraryFixture(t)
	panned := rush("panned", 200)
	for i := range panned {
		panned[i].Rating = 1
	}
	f.writeTimed(append(rush("new", 100), panned...)...)
	const bookOfTheWeek = (loans - 1) / 400
	second := book(bookOfTheWeek%genres, bookOfTheWeek*7%booksPerGenre)
	expectIDs(t, "anyone", f.trending(Request{N: 2}), "new", second)
	expectIDs(t, "a page", f.trending(Request{N: 1, Offset: 1}), second)
	expectIDs(t, "one who had it", f.trending(Request{User: "fan1", N: 1}), second)
	expectIDs(t, "excluded", f.trending(Request{Exclude: []string{"new"}, N: 1}), second)
	if all := f.trending(Request{N: 10_000}); len(all) != genres*booksPerGenre+1 || len(distinct(all)) != len(all) {
		t.Errorf("the whole list has %d places", len(all))
	}
}

func TestNoOneUserOwnsTheTrend(t *testing.T) {
	end := loanTime(loans)
	var bulk []store.Event
	for n := range 100_000 {
		bulk = append(bulk, loan("robot", fmt.Sprint("junk", n), 5, end+int64(n)*int64(time.Second)))
	}
	cases := map[string][]store.Event{
		"an event dated next year":    {loan("early", "junk", 5, end+int64(365*24*time.Hour))},
		"a user with countless items": bulk,
	}
	for name, events := range cases {
		t.Run(name, func(t *testing.T) {
			f := libraryFixture(t)
			trending, list := f.trending(Request{N: 3}), f.list(Request{User: reader(1), N: 3})
			f.writeTimed(events...)
			settle()
			expectIDs(t, "trending", f.trending(Request{N: 3}), trending...)
			expectIDs(t, "a list", f.list(Request{User: reader(1), N: 3}), list...)
			if top := f.list(Request{N: 10}); strings.Contains(strings.Join(top, " "), "junk") {
				t.Errorf("a new user gets %q", top)
			}
		})
	}
}

func TestDeletedUsersLeaveTheTrend(t *testing.T) {
	f := libraryFixture(t)
	before := f.engine.View().Recommend(Request{Kind: Trending, N: 50})
	events := rush("new", 100)
	f.writeTimed(events...)
	expectIDs(t, "with them", f.trending(Request{N: 1}), "new")
	for i, event := range events {
		events[i] = store.Event{Op: store.OpDeleteUser, User: event.User, Time: event.Time + 1}
	}
	f.writeTimed(events...)
	settle()
	expectAlike(t, "without them", f.engine.View().Recommend(Request{Kind: Trending, N: 50}), before)
}

// The events are years old, so a list that read the clock would also differ from run to run.
func TestListsDependOnTheModelAndTheStoredEventsAlone(t *testing.T) {
	events := append(libraryLoans(loans+2000), rush("new", 9)...)
	trainer := libraryFixture(t)
	for some := range slices.Chunk(events[loans:], 100) {
		trainer.writeTimed(some...)
		trainer.list(Request{User: reader(1), N: 10})
	}

	encoded, err := trainer.engine.View().Model().MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	decoded, err := model.Unmarshal(encoded)
	if err != nil {
		t.Fatal(err)
	}
	replica := newFixture(t)
	replica.serve(decoded) // ahead of its store
	rand.New(rand.NewPCG(7, 8)).Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
	for some := range slices.Chunk(events, 1000) {
		replica.writeTimed(some...)
		replica.list(Request{User: reader(1), N: 10})
	}
	settle()

	want := trainer.engine.View()
	views := map[string]*View{"a replica": replica.engine.View(), "a restart": trainer.serve(decoded)}
	for name, view := range views {
		expectAlike(t, name, view.Recommend(Request{Kind: Trending, N: 50}), want.Recommend(Request{Kind: Trending, N: 50}))
		for user := range 50 {
			request := Request{User: reader(user), N: 20}
			expectAlike(t, name, view.Recommend(request), want.Recommend(request))
		}
	}
}

func TestTheSameEventsGiveTheSameModelInAnyOrder(t *testing.T) {
	events := libraryLoans(loans / 4)
	encode := func() string {
		encoded, err := fixtureOf(t, events).engine.View().Model().MarshalBinary()
		if err != nil {
			t.Fatal(err)
		}
		return string(encoded)
	}
	forward := encode()
	slices.Reverse(events)
	if encode() != forward {
		t.Error("the models differ")
	}
}

func TestCrawlersDoNotCountInTheTrend(t *testing.T) {
	crawl := func(user string) (events []store.Event) {
		for n := range genres * booksPerGenre {
			events = append(events, loan(user, book(n%genres, n/genres), 5, loanTime(2000+n)))
		}
		return events
	}
	people := libraryLoans(2000)
	trainer := fixtureOf(t, append(crawl("robot"), people...))
	encoded, err := trainer.engine.View().Model().MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	m, err := model.Unmarshal(encoded)
	if err != nil {
		t.Fatal(err)
	}
	trainer.writeTimed(crawl("a later robot")...)
	clean := newFixture(t)
	clean.writeTimed(people...)
	request := Request{Kind: Trending, N: 50}
	expectAlike(t, "with crawlers", trainer.serve(m).Recommend(request), clean.serve(m).Recommend(request))
}
