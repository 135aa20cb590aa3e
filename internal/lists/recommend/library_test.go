package recommend

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/live"
	"fancl/internal/lists/users"
	"fancl/model"
	"fancl/store"
)

// The library has genres of books that come in series. A reader keeps to one
// genre, tends to go on with a series, and now and then reads the book of the week.
const (
	genres        = 8
	booksPerGenre = 80
	seriesLength  = 4
	readers       = 900
	loans         = 16_000
)

var libraryOpens = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()

func book(genre, number int) string { return fmt.Sprintf("g%d-%d", genre, number) }

func reader(number int) string { return fmt.Sprint("reader", number) }

func loan(user, item string, stars float32, at int64) store.Event {
	event := rate(user, item, stars)
	event.Time = at
	return event
}

// loanTime returns the time of the library's nth loan.
func loanTime(n int) int64 { return libraryOpens + int64(n)*int64(10*time.Minute) }

// libraryLoans returns the first n loans, in order.
func libraryLoans(n int) []store.Event {
	random := rand.New(rand.NewPCG(1, 2))
	last := make([]int, readers)
	read := map[[2]string]bool{}
	var events []store.Event
	for len(events) < n {
		user := random.IntN(readers)
		genre, number := user%genres, random.IntN(booksPerGenre)
		stars := float32(4 + random.IntN(2))
		switch draw := random.Float64(); {
		case draw < 0.15:
			genre = (genre + 1 + random.IntN(genres-1)) % genres
			stars = float32(1 + random.IntN(2))
		case draw < 0.3:
			week := len(events) / 400
			genre, number = week%genres, week*7%booksPerGenre
		case draw < 0.75 && (last[user]+1)%seriesLength != 0:
			number = last[user] + 1
			fallthrough
		default:
			last[user] = number
		}
		if pair := [2]string{reader(user), book(genre, number)}; !read[pair] {
			read[pair] = true
			events = append(events, loan(pair[0], pair[1], stars, loanTime(len(events))))
		}
	}
	return events
}

// writeTimed stores events with the times that they have.
func (f *fixture) writeTimed(events ...store.Event) {
	f.t.Helper()
	if err := f.store.Write(store.Batch{Events: events}); err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) fit(previous *model.Model) *model.Model {
	f.t.Helper()
	s := f.store.Snapshot()
	ratings := model.Ratings{Users: s.Users, Items: s.Items, Index: s.Index, Values: s.Values, Times: s.Times}
	m, report, err := model.Train(f.t.Context(), ratings, model.Options{Previous: previous})
	if err != nil || report.Refusal != "" {
		f.t.Fatalf("error %v, refusal %q", err, report.Refusal)
	}
	return m
}

func (f *fixture) serve(m *model.Model) *View {
	f.engine.Serve(m, api.Model{Version: f.engine.View().Version() + 1})
	return f.engine.View()
}

// fixtureOf returns a fixture that holds the events, and serves a model of them.
func fixtureOf(t *testing.T, events []store.Event) *fixture {
	t.Helper()
	f := newFixture(t)
	f.writeTimed(events...)
	f.serve(f.fit(nil))
	return f
}

var libraryModel struct {
	once  sync.Once
	model *model.Model
}

// libraryFixture is fixtureOf the library's loans. All tests share one fit.
func libraryFixture(t *testing.T) *fixture {
	t.Helper()
	f := newFixture(t)
	f.writeTimed(libraryLoans(loans)...)
	libraryModel.once.Do(func() { libraryModel.model = f.fit(nil) })
	f.serve(libraryModel.model)
	return f
}

// settle waits until no list may lag the store any more.
func settle() { time.Sleep(3 * live.TrendMaxAge) }

// visit returns a visitor's ratings, which have no times.
func visit(stars float32, items ...string) (ratings []users.Rating) {
	for _, item := range items {
		ratings = append(ratings, users.Rating{Item: item, Value: stars})
	}
	return ratings
}

// likesBy returns likes of one item by so many users, which follow the library's loans.
func likesBy(user func(number int) string, item string, users int) (events []store.Event) {
	for number := range users {
		events = append(events, loan(user(number), item, 5, loanTime(loans)+int64(number)*int64(time.Second)))
	}
	return events
}

// rush is likesBy new users.
func rush(item string, users int) []store.Event {
	return likesBy(func(number int) string { return fmt.Sprint("fan", number) }, item, users)
}

// hit is likesBy readers of all genres, from the hundredth on.
func hit(item string, users int) []store.Event {
	return likesBy(func(number int) string { return reader(100 + number) }, item, users)
}

// expectAlike fails unless two lists have the same items, with the same scores to rounding.
func expectAlike(t *testing.T, what string, got, want List) {
	t.Helper()
	alike := func(a, b Entry) bool {
		return a.ID == b.ID && math.Abs(float64(a.Score-b.Score)) <= 0.001*math.Abs(float64(b.Score))
	}
	if len(want.Items) == 0 || !slices.EqualFunc(got.Items, want.Items, alike) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got.Items, want.Items)
	}
}
