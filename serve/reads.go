package serve

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"fancl/internal/api"
	"fancl/internal/lists/catalog"
	"fancl/store"
)

const (
	defaultPage    = 100
	defaultMatches = 20 // of a search
)

func getRatings(c *call) error {
	p := c.params()
	user := p.id("user")
	n := p.integer("n", maxCount, 1, maxCount)
	offset := p.integer("offset", 0, 0, maxCount)
	events := p.flag("events")
	if err := p.check(); err != nil {
		return err
	}
	if events {
		return sendEvents(c, user, n, offset)
	}
	ratings := c.backend.Store.Ratings(user)
	ids := c.backend.Store.ItemIDs() // read second, so that it covers the ratings
	order := newestFirst(&ratings, ids)

	e := c.encode()
	e.whole(`{"total":`, uint64(len(order)))
	e.raw(`,"ratings":[`)
	for i, at := range pageOf(order, offset, n) {
		e.separate(i)
		e.storedItem(ids, ratings.Items[at])
		e.number(`,"rating":`, ratings.Values[at])
		e.time(`,"timestamp":`, ratings.Times[at])
		e.raw("}")
	}
	return e.finish("]}")
}

// sendEvents answers with a page of a user's events, by falling time and then by the item's id.
func sendEvents(c *call, user string, n, offset int) error {
	events := c.backend.Store.Events().Of(user)
	ids := c.backend.Store.ItemIDs() // read second, so that it covers the events
	slices.SortFunc(events, func(a, b store.StoredEvent) int {
		return cmp.Or(cmp.Compare(b.Time, a.Time), strings.Compare(ids[a.Item], ids[b.Item]),
			strings.Compare(a.Type, b.Type), strings.Compare(a.ID, b.ID), cmp.Compare(a.Number, b.Number))
	})

	e := c.encode()
	e.whole(`{"total":`, uint64(len(events)))
	e.raw(`,"events":[`)
	for i, event := range pageOf(events, offset, n) {
		e.separate(i)
		e.storedItem(ids, event.Item)
		e.number(`,"rating":`, event.Value)
		e.time(`,"timestamp":`, event.Time)
		if event.Type != "" {
			e.text(`,"type":`, event.Type)
			e.number(`,"unweighted":`, event.Number)
		}
		if event.Revenue != 0 {
			e.raw(`,"revenue":` + strconv.FormatFloat(event.Revenue, 'f', -1, 64))
		}
		if event.ID != "" {
			e.text(`,"event_id":`, event.ID)
		}
		e.raw("}")
	}
	return e.finish("]}")
}

// newestFirst returns the indexes of a user's ratings by falling time, then by the item's id.
func newestFirst(ratings *store.Ratings, ids []string) []int {
	order := make([]int, len(ratings.Items))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int {
		if ratings.Times[a] != ratings.Times[b] {
			return cmp.Compare(ratings.Times[b], ratings.Times[a])
		}
		return strings.Compare(ids[ratings.Items[a]], ids[ratings.Items[b]])
	})
	return order
}

// pageOf returns up to n elements, from an offset on.
func pageOf[T any](all []T, offset, n int) []T {
	rest := all[min(offset, len(all)):]
	return rest[:min(n, len(rest))]
}

// pageParams reads the size of a page of users, and where it starts.
func pageParams(p *params) (n, cursor int) {
	return p.integer("n", defaultPage, 1, maxPage), p.integer("cursor", 0, 0, maxCount)
}

// userPage is the answer of GET /v1/users.
type userPage struct {
	Users []store.User `json:"users"`
	Next  int          `json:"next,omitempty"`
}

func listUsers(c *call) error {
	p := c.params()
	n, cursor := pageParams(&p)
	if err := p.check(); err != nil {
		return err
	}
	users, next := c.backend.Store.Users(cursor, n)
	return c.reply(http.StatusOK, userPage{Users: orEmpty(users), Next: next})
}

func getItems(c *call) error {
	p := c.params()
	text, given := p.lookup("search")
	if given {
		return searchItems(c, &p, text)
	}
	wanted := p.all("item")
	if wanted == nil {
		p.fail(api.CheckID("item", ""))
	}
	p.fail(api.CheckIDs("item", wanted))
	if err := p.check(); err != nil {
		return err
	}
	return sendItems(c, wanted)
}

// searchItems answers GET /v1/items?search=TEXT.
func searchItems(c *call, p *params, text string) error {
	n := p.integer("n", defaultMatches, 1, maxPage)
	if len(p.all("item")) > 0 {
		p.failf("both search and item are given: give one of them")
	}
	if err := p.check(); err != nil {
		return err
	}
	ids, err := catalog.Search(c.request.Context(), c.backend.Store, text, n)
	if err != nil {
		return err
	}
	return sendItems(c, ids)
}

// sendItems answers with what the store knows of each id. It leaves out those that are unknown or deleted.
func sendItems(c *call, ids []string) error {
	e := c.encode()
	e.raw(`{"items":[`)
	sent := 0
	for _, id := range ids {
		item := c.backend.Store.Item(id)
		description := c.backend.Store.Description(item.Number)
		if item.Number < 0 || description != nil && description.Deleted {
			continue
		}
		e.separate(sent)
		e.item(catalog.NewItem(id, description))
		e.whole(`,"ratings":`, uint64(item.Count))
		if item.Count > 0 {
			e.number(`,"mean":`, float32(item.Mean))
		}
		e.boolean(`,"hidden":`, description != nil && description.Hidden)
		if description != nil {
			e.attributes(description)
		}
		e.raw("}")
		sent++
	}
	return e.finish("]}")
}

// attributes adds an item's attributes, start and expiry, if it has them, to an open object.
func (e *encoder) attributes(description *store.Description) {
	if len(description.Attributes) > 0 {
		object, _ := json.Marshal(description.Attributes) // they came from JSON
		e.raw(`,"attributes":`)
		e.encoded(object)
	}
	if description.Starts != 0 {
		e.time(`,"starts":`, description.Starts)
	}
	if description.Expires != 0 {
		e.time(`,"expires":`, description.Expires)
	}
}

func listRejected(c *call) error {
	p := c.params()
	n := p.integer("n", defaultPage, 1, maxPage)
	if err := p.check(); err != nil {
		return err
	}
	rejects, total, err := c.backend.Store.Rejects(n)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, map[string]any{"total": total, "rejected": rejects})
}
