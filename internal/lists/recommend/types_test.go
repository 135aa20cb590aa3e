package recommend

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/users"
	"fancl/model"
	"fancl/store"
)

// shop is an engine over a store of typed events. Unlike fixture, it serves benchmarks too.
type shop struct {
	tb     testing.TB
	store  *store.Store
	engine *Engine
}

func newShop(tb testing.TB) *shop {
	weights := map[string]store.Weight{"view": {Factor: 1}, "cart": {Factor: 3}, "purchase": {Factor: 8}, "dislike": {Dislike: true}}
	s, err := store.OpenWith(tb.Context(), tb.TempDir(), store.Options{Repeats: store.SumRepeats, Weights: &weights})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { s.Close() })
	return &shop{tb: tb, store: s, engine: New(s, true)}
}

func typed(user, item, eventType string, at time.Duration) store.Event {
	event := loan(user, item, 1, libraryOpens+int64(at))
	event.Details = &store.Details{Type: eventType, Number: 1}
	return event
}

func (s *shop) write(events ...store.Event) {
	if err := s.store.Write(store.Batch{Events: events}); err != nil {
		s.tb.Fatal(err)
	}
}

// train fits a model with a ranker, but spares the search for λ.
func (s *shop) train(lambda float64) {
	all := s.store.Snapshot()
	ratings := model.Ratings{Users: all.Users, Items: all.Items, Index: all.Index, Values: all.Values, Times: all.Times}
	m, _, err := model.Train(s.tb.Context(), ratings, model.Options{Implicit: true, Lambda: lambda, MaxRounds: 4, OneOff: true})
	if err != nil {
		s.tb.Fatal(err)
	}
	s.engine.Serve(m, api.Model{Version: 1})
}

func (s *shop) request(kind Kind, query string) Request {
	values, err := url.ParseQuery(query)
	if err != nil {
		s.tb.Fatal(err)
	}
	r, err := Parse(kind, true, func(name string) []string { return values[name] })
	if err != nil {
		s.tb.Fatal(err)
	}
	return r
}

func (s *shop) list(kind Kind, query string) []string {
	return idsOf(s.engine.View().Recommend(s.request(kind, query)))
}

// stock describes so many items. Most have a family, and each has a brand.
func stock(items, families int) (events []store.Event) {
	for item := range items {
		attributes := map[string]any{"brand": []any{float64(item % 7)}}
		if item%10 != 0 {
			attributes["family"] = fmt.Sprint(item % families)
		}
		event := describe(fmt.Sprint(item), store.ItemChange{Attributes: &attributes})
		event.Time = libraryOpens
		events = append(events, event)
	}
	return events
}

// browsing has users who each keep to one of so many aisles. The low numbers of an aisle are the most taken.
func browsing(random *rand.Rand, events, shoppers, items, aisles int) (all []store.Event) {
	types := []string{"view", "view", "view", "view", "cart", "cart", "purchase", "purchase", "dislike"}
	for i := range events {
		user := random.IntN(shoppers)
		item := user%aisles + aisles*random.IntN(1+random.IntN(items/aisles))
		all = append(all, typed(fmt.Sprint("u", user), fmt.Sprint(item), types[random.IntN(len(types))], time.Duration(i)*time.Minute))
	}
	return all
}

// allowedByTypes applies exclude_types and only_types to one item, from the events as they were written.
func allowedByTypes(events []store.Event, item string, r Request) bool {
	var has, excluded, wanted, disliked bool
	for _, event := range events {
		if string(event.Item) == item {
			has = true
			excluded = excluded || slices.Contains(r.ExcludeTypes, event.Details.Type)
			wanted = wanted || slices.Contains(r.OnlyTypes, event.Details.Type)
			disliked = event.Details.Type == "dislike" // any later event ends it
		}
	}
	if !r.judgesTypes() {
		return !has
	}
	return !excluded && !disliked && (wanted || r.OnlyTypes == nil)
}

// limitWhole applies max_per to a whole list of the items of stock.
func limitWhole(ids []string, r Request, families int) []string {
	var within, surplus []string
	for _, id := range ids {
		fits := true
		for _, limit := range r.MaxPer {
			groupOf := func(id string) (item int) {
				_, _ = fmt.Sscan(id, &item)
				if limit.Attribute == "brand" {
					return item % 7
				}
				if item%10 == 0 {
					return -1 - item
				}
				return item % families
			}
			group, count := groupOf(id), 0
			for _, other := range within {
				if groupOf(other) == group {
					count++
				}
			}
			fits = fits && count < limit.Most
		}
		if fits {
			within = append(within, id)
		} else {
			surplus = append(surplus, id)
		}
	}
	return append(within, surplus...)
}

func TestListsUnderTypesAndLimitsEqualAPlainReference(t *testing.T) {
	const shoppers, items, families = 150, 300, 12
	random := rand.New(rand.NewPCG(5, 6))
	events := browsing(random, 6000, shoppers, items, 3)
	s := newShop(t)
	s.write(slices.Concat(events, stock(items, families))...)
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for _, stage := range []string{"before a fit", "after one"} {
		for range 60 {
			user := fmt.Sprint("u", random.IntN(shoppers))
			own := slices.DeleteFunc(slices.Clone(events), func(e store.Event) bool { return string(e.User) != user })
			kind := []Kind{Personal, Personal, Trending, Similar}[random.IntN(4)]
			base := "item=1&user=" + user + pick("", "&sort=taste")
			types := pick("", "&exclude_types=purchase", "&exclude_types=cart,Purchase") + pick("", "", "&only_types=cart")
			query := base + types + pick("", "&max_per=family:1", "&max_per=family:2&max_per=brand:3")
			r := s.request(kind, query)

			// The reference leaves the same items out by name, and asks for the whole list.
			reference := s.request(kind, base+"&include_rated&n=1000")
			all := idsOf(s.engine.View().Recommend(reference))
			allowed := slices.DeleteFunc(slices.Clone(all), func(id string) bool { return !allowedByTypes(own, id, r) })
			reference.IncludeRated = r.judgesTypes()
			reference.Exclude = slices.DeleteFunc(all, func(id string) bool { return slices.Contains(allowed, id) })
			if r.OnlyTypes != nil {
				reference.Candidates = append([]string{}, allowed...)
			}
			want := limitWhole(idsOf(s.engine.View().Recommend(reference)), r, families)
			if len(want) != len(allowed) {
				t.Fatalf("%s, %s: the reference has %d items, want %d", stage, query, len(want), len(allowed))
			}

			var pages []string
			r.N = 1 + random.IntN(25)
			for page := range 4 {
				r.Offset = page * r.N
				pages = append(pages, idsOf(s.engine.View().Recommend(r))...)
			}
			expectIDs(t, fmt.Sprint(stage, ", kind ", kind, ", ", query), pages, want[:min(len(want), 4*r.N)]...)
		}
		s.train(5)
	}
}

func smallShop(t *testing.T) *shop {
	s := newShop(t)
	s.write(browsing(rand.New(rand.NewPCG(1, 2)), 600, 40, 40, 2)...)
	s.train(2)
	return s
}

func TestOnlyTypesListsNewItemsAndAVisitors(t *testing.T) {
	s := smallShop(t)
	const later = 100 * time.Hour
	s.write(typed("ann", "1", "cart", later), typed("ann", "new", "cart", later), typed("ann", "2", "view", later),
		typed("ann", "3", "cart", later), typed("ann", "3", "dislike", later+1))
	expectIDs(t, "a cart", s.list(Personal, "user=ann&only_types=cart&sort=taste"), "1", "new")
	expectIDs(t, "dislikes", s.list(Personal, "user=ann&only_types=dislike"), "3")
	expectIDs(t, "nobody's", s.list(Personal, "only_types=cart"))
	if got := s.list(Personal, "user=ann&exclude_types=cart&rerank&candidates=unknown&candidates=1"); got[0] != "1" {
		t.Errorf("rerank heeds the user's past: %q", got)
	}
	r := s.request(Personal, "user=ann&only_types=cart&exclude_types=purchase")
	r.Ratings = []users.Rating{{Item: "1", Value: 8, Type: "purchase"}, {Item: "new", Value: -1}, {Item: "2", Value: 3, Type: "cart"}}
	r.Ratings = append(r.Ratings, users.Rating{Item: "4", Value: -1, Time: 2}, users.Rating{Item: "4", Value: 3, Time: 1, Type: "cart"})
	expectIDs(t, "a visitor's", idsOf(s.engine.View().Recommend(r)), "2")
}

func TestBoughtTogetherFollowsVisitsAndDeletions(t *testing.T) {
	s := smallShop(t)
	const start = 100 * time.Hour
	buy := func(user, item string, minute time.Duration) store.Event {
		return typed(user, item, "purchase", start+minute*time.Minute)
	}
	s.write(buy("ann", "pen", 0), typed("ann", "nib", "view", start+20*time.Minute), buy("ann", "ink", 40), buy("ann", "hat", 70),
		buy("bob", "pen", 0), buy("bob", "ink", 0), buy("bob", "pad", 1))
	expectIDs(t, "at first", s.list(Similar, "item=pen&by=purchase"), "ink", "pad")
	expectIDs(t, "for a user", s.list(Similar, "item=pen&by=purchase&user=ann"), "pad")
	s.write(buy("ann", "cap", 5), store.Event{Op: store.OpDeleteUser, User: []byte("bob"), Time: libraryOpens + int64(2*start)})
	expectIDs(t, "after changes", s.list(Similar, "item=pen&by=purchase"), "cap", "ink")
	if list := s.engine.View().Recommend(s.request(Similar, "item=hat&by=purchase")); list.Source != api.SourcePopular {
		t.Errorf("an item that was bought alone has the source %q", list.Source)
	}
}

func TestAudience(t *testing.T) {
	s := newShop(t)
	events := browsing(rand.New(rand.NewPCG(1, 2)), 1500, 100, 80, 2)
	for item := range 81 { // the last has no events
		change := store.ItemChange{Title: new([]string{"even", "odd"}[item%2]), Hidden: new(true)}
		events = append(events, store.Event{Op: store.OpItem, Item: fmt.Append(nil, item), Change: &change, Time: libraryOpens})
	}
	s.write(append(events, typed("viewer", "0", "view", time.Hour), typed("buyer", "0", "purchase", time.Hour))...)
	s.train(2)
	audience := func(r Request) (ids []string) {
		members, _ := s.engine.View().Audience(r)
		for _, member := range members {
			ids = append(ids, member.User)
		}
		return ids
	}
	for _, item := range []string{"40", "80"} {
		ids := audience(s.request(Audience, "n=20&item="+item))
		misfit := func(user string) bool {
			_, has := s.store.Events().Value(user, item)
			return has || strings.ContainsAny(user[len(user)-1:], "13579")
		}
		if len(ids) != 20 || slices.ContainsFunc(ids, misfit) {
			t.Errorf("item %s has the audience %q, want 20 even users who lack it", item, ids)
		}
	}
	for query, want := range map[string][2]bool{
		"": {false, false}, "include_rated": {true, true}, "exclude_types=purchase": {true, false}, "only_types=purchase": {false, true},
	} {
		ids := audience(s.request(Audience, "n=200&item=0&"+query))
		if got := [2]bool{slices.Contains(ids, "viewer"), slices.Contains(ids, "buyer")}; got != want {
			t.Errorf("%s lists the viewer and the buyer: %v, want %v", query, got, want)
		}
	}
	done := make(chan struct{})
	close(done)
	left := s.request(Audience, "item=0&include_rated")
	left.Done = done
	expectIDs(t, "after the client has left", audience(left))
}

// BenchmarkCostBesideAPlainList prints each kind of list's cost as a multiple of a plain one's. Both are ranked afresh
// for users who are already solved. An audience is set beside the top 10 of all users.
func BenchmarkCostBesideAPlainList(b *testing.B) {
	const shoppers, items = 4000, 100_000
	s := newShop(b)
	events := browsing(rand.New(rand.NewPCG(1, 2)), 100_000, shoppers, items, 200)
	for item := range items { // so that the model has every one
		events = append(events, typed(fmt.Sprint("u", item%shoppers), fmt.Sprint(item), "view", -time.Duration(item)*time.Minute))
	}
	s.write(slices.Concat(events, stock(items, 2000))...)
	s.train(10)
	view := s.engine.View()
	cost := func(r Request, user int) time.Duration {
		r.User = fmt.Sprint("u", user%500)
		view.Users.Get(r.User, true).PlainList.Store(nil)
		start := time.Now()
		view.Recommend(r)
		return time.Since(start)
	}
	plain := s.request(Personal, "")
	for user := range 500 {
		cost(plain, user)
	}
	for _, query := range []string{"exclude_types=purchase", "only_types=cart", "max_per=family:1", "max_per=brand:1"} {
		b.Run(query, func(b *testing.B) {
			r := s.request(Personal, query)
			var with, without time.Duration
			for user := 0; b.Loop(); user++ {
				with += cost(r, user)
				without += cost(plain, user+250)
			}
			b.ReportMetric(float64(with)/float64(without), "x-plain")
		})
	}
	b.Run("audience", func(b *testing.B) {
		start := time.Now()
		for range view.RecommendEach(s.store.Snapshot().Users, s.request(Export, "")) {
			continue
		}
		export := time.Since(start)
		for b.Loop() {
			view.Audience(s.request(Audience, "item=7"))
		}
		b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(export), "x-export")
	})
}
