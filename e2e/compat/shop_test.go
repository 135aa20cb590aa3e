//go:build compat

package compat

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
)

// This file makes up a shop's data, which uses all that the first release lacks, and checks that a daemon has it.

const firstRelease = "bc3630b667d72b11cd13c68108d352a6c41b8dd3"

func skipTheFirstRelease(t *testing.T) {
	if *commit == firstRelease {
		t.Skip("the first release has no event types, merges, attributes, images, shards or ranker")
	}
}

const (
	shopUsers = 2500
	shopItems = 160
	shopOpens = 1_700_000_000 // in Unix seconds

	// rounds is how often a test calls edit. A store is in another state each time.
	rounds = 3
)

// shop is the kind of feedback that a shop gives: ratings, or events with types.
type shop struct{ typed bool }

var shops = map[string]shop{"ratings": {typed: false}, "event types": {typed: true}}

func (s shop) flags() []string {
	if s.typed {
		return []string{"--feedback", "implicit", "--event-types", "view=1,purchase=8"}
	}
	return []string{"--feedback", "explicit"}
}

// event returns a purchase or five stars if the item is liked, and else a view or two stars.
func (s shop) event(user, item string, liked bool, minute int) string {
	values := map[bool]string{true: `"rating":5`, false: `"rating":2`}
	if s.typed {
		values = map[bool]string{true: `"type":"purchase"`, false: `"type":"view"`}
	}
	return fmt.Sprintf(`{"user":%q,"item":%q,%s,"timestamp":%d}`, user, item, values[liked], shopOpens+60*minute)
}

// history returns events, a minute apart. A user takes an item that is in fashion, one of their own
// taste, or the one after their last. No single source can tell which, so a ranker has to blend them.
func (s shop) history(count int) []string {
	random := rand.New(rand.NewPCG(1, 2))
	last := make([]int, shopUsers)
	events := make([]string, count)
	for minute := range events {
		user := random.IntN(shopUsers)
		switch random.IntN(3) {
		case 0:
			last[user] = (minute/1500*37 + random.IntN(6)) % shopItems
		case 1:
			last[user] = user%8 + 8*random.IntN(shopItems/8)
		default:
			last[user] = (last[user] + 1) % shopItems
		}
		events[minute] = s.event(fmt.Sprint("u", user), fmt.Sprint("i", last[user]), random.IntN(4) > 0, minute)
	}
	return events
}

// edits names the users and items of one round of edits.
type edits struct {
	visitor, account, buyer     string
	deleted, described, expired string
}

func editsOf(round int) edits {
	return edits{
		visitor:   fmt.Sprint("visitor", round),
		account:   fmt.Sprint("account", round),
		buyer:     fmt.Sprint("buyer", round),
		deleted:   fmt.Sprint("i", 10+round),
		described: fmt.Sprint("i", 20+round),
		expired:   fmt.Sprint("i", 30+round),
	}
}

// edit stores a merge, an item's deletion, attributes, an expiry, and two events of one pair.
func (s shop) edit(d *daemon, round int) {
	e := editsOf(round)
	d.post("/v1/ratings", s.event(e.visitor, "i1", true, 10)+s.event(e.account, "i2", true, 10))
	d.post("/v1/users/merge?user="+e.account+"&from="+e.visitor, "")

	d.post("/v1/ratings", s.event(e.buyer, "i1", false, 10)+s.event(e.buyer, "i1", true, 20))
	d.post("/v1/ratings", s.event(e.buyer, e.deleted, true, 30))
	d.post("/v1/items", fmt.Sprintf(`{"item":%q,"title":"Withdrawn"}`, e.deleted))
	d.call(http.MethodDelete, "/v1/items?item="+e.deleted, "")

	const description = `{"item":%q,"title":"Kettle","attributes":{"round":%d,"regions":["de","at"]},"expires":%q}`
	d.post("/v1/items", fmt.Sprintf(description, e.described, round, "2200-01-01T00:00:00Z"))
	d.post("/v1/items", fmt.Sprintf(description, e.expired, round, "2001-01-01T00:00:00Z"))
}

// expectEdits checks that a daemon shows every round of edit.
func (s shop) expectEdits(d *daemon) {
	d.t.Helper()
	for round := range rounds {
		e := editsOf(round)
		d.expectRatings(e.visitor, "")
		d.expectRatings(e.account, s.either("i1=5 i2=5", "i1=8 i2=8"))
		d.expectRatings(e.buyer, s.either("i1=5", "i1=9"))
		if strings.Contains(d.get("/v1/items?item="+e.deleted), "Withdrawn") {
			d.t.Errorf("the deleted item %s has its title", e.deleted)
		}
		filter := url.QueryEscape(fmt.Sprintf(`round == %d && "at" in regions`, round))
		listed := d.items("/v1/recommend?user=u0&include_rated=true&filter=" + filter)
		if len(listed) != 1 || listed[0].Item != e.described {
			d.t.Errorf("a filter on attributes lists %v, want %s and not the expired %s", listed, e.described, e.expired)
		}
	}
}

// expectEditsToHold sends late and repeated events. They meet what a store remembers
// but does not show: its merges, its deleted items, and each pair's earlier events.
func (s shop) expectEditsToHold(d *daemon) {
	d.t.Helper()
	for round := range rounds {
		e := editsOf(round)
		d.post("/v1/ratings", s.event(e.visitor, "i3", true, 5)+s.event(e.buyer, e.deleted, true, 30))
		d.post("/v1/ratings", s.event(e.buyer, "i1", false, 10)+s.event(e.buyer, "i1", false, 15))
		d.waitUntil("the visitor's late event has reached the account", func() bool {
			return d.ratingsOf(e.account) == s.either("i1=5 i2=5 i3=5", "i1=8 i2=8 i3=8")
		})
		d.expectRatings(e.buyer, s.either("i1=5", "i1=10"))
	}
}

func (s shop) either(withRatings, withTypes string) string {
	if s.typed {
		return withTypes
	}
	return withRatings
}

// entry is an item of a list, or one of a user's ratings.
type entry struct {
	Item          string
	Score, Rating float64
}

func (d *daemon) decode(query string, into any) {
	d.t.Helper()
	must(d.t, json.Unmarshal([]byte(d.get(query)), into))
}

func (d *daemon) items(query string) []entry {
	d.t.Helper()
	var answer struct{ Items []entry }
	d.decode(query, &answer)
	return answer.Items
}

// ratingsOf returns a user's ratings, as in "i1=5 i2=4".
func (d *daemon) ratingsOf(user string) string {
	d.t.Helper()
	var answer struct{ Ratings []entry }
	d.decode("/v1/ratings?user="+user, &answer)
	var ratings []string
	for _, r := range answer.Ratings {
		ratings = append(ratings, fmt.Sprint(r.Item, "=", r.Rating))
	}
	slices.Sort(ratings)
	return strings.Join(ratings, " ")
}

func (d *daemon) expectRatings(user, want string) {
	d.t.Helper()
	got := d.ratingsOf(user)
	if got != want {
		d.t.Errorf("%s has the ratings %q, want %q", user, got, want)
	}
}
