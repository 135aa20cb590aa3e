package serve

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"fancl/internal/recommend"
	"fancl/store"
)

const defaultPage = 100

func getRatings(c *call) error {
	p := c.params()
	user, n, offset := p.id("user"), p.integer("n", maxCount, 1, maxCount), p.integer("offset", 0, 0, maxCount)
	if err := p.check(); err != nil {
		return err
	}
	ratings := c.backend.Store.Ratings(user)
	ids, order := c.backend.Store.ItemIDs(), make([]int, len(ratings.Items))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(ratings.Times[b], ratings.Times[a]), strings.Compare(ids[ratings.Items[a]], ids[ratings.Items[b]]))
	})
	e := c.encode()
	e.whole(`{"total":`, uint64(len(order)))
	e.raw(`,"ratings":[`)
	order = order[min(offset, len(order)):]
	for i, at := range order[:min(n, len(order))] {
		e.separate(i)
		e.item(c.backend.Engine.Describe(ids, ratings.Items[at]))
		e.number(`,"rating":`, ratings.Values[at])
		e.text(`,"timestamp":`, time.Unix(0, ratings.Times[at]).UTC().Format(time.RFC3339Nano))
		e.raw("}")
	}
	return e.finish("]}")
}

func pageParams(p *params) (n, cursor int) {
	return p.integer("n", defaultPage, 1, maxPage), p.integer("cursor", 0, 0, maxCount)
}

func listUsers(c *call) error {
	p := c.params()
	n, cursor := pageParams(&p)
	if err := p.check(); err != nil {
		return err
	}
	users, next := c.backend.Store.Users(cursor, n)
	return c.reply(http.StatusOK, struct {
		Users []store.User `json:"users"`
		Next  int          `json:"next,omitempty"`
	}{append([]store.User{}, users...), next})
}

func getItems(c *call) error {
	p := c.params()
	wanted := p.all("item")
	if len(wanted) == 0 {
		p.fail(checkID("item", ""))
	}
	if err := cmp.Or(p.check(), checkIDs("item", wanted)); err != nil {
		return err
	}
	e, count := c.encode(), 0
	e.raw(`{"items":[`)
	for _, id := range wanted {
		item := c.backend.Store.Item(id)
		if item.Number < 0 {
			continue
		}
		e.separate(count)
		e.item(c.backend.Engine.Describe(c.backend.Store.ItemIDs(), item.Number))
		if e.whole(`,"ratings":`, uint64(item.Count)); item.Count > 0 {
			e.number(`,"mean":`, float32(item.Mean))
		}
		if d := c.backend.Store.Description(item.Number); d != nil && d.Hidden {
			e.raw(`,"hidden":true}`)
		} else {
			e.raw(`,"hidden":false}`)
		}
		count++
	}
	return e.finish("]}")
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

type flaggedUser struct {
	store.User
	Flagged  int                 `json:"flagged"`
	Share    float64             `json:"share"`
	Suspect  bool                `json:"suspect"`
	Outliers []recommend.Outlier `json:"outliers"`
}

func outliers(c *call) error {
	const examined, listed, suspectCount, suspectShare = 5000, 100, 3, 0.2
	p := c.params()
	n, cursor := pageParams(&p)
	only, minShare := p.optionalID("user"), *cmp.Or(p.number("min_share"), new(0.0))
	if err := p.check(); err != nil {
		return err
	}
	view := c.backend.Engine.View()
	if served := view.Served(); served == nil || !served.Robust {
		return statusErrorf(http.StatusConflict, "the served model flags no outliers: set robust to true, and train")
	}
	answer := struct {
		Model uint64        `json:"model"`
		Users []flaggedUser `json:"users"`
		Next  int           `json:"next,omitempty"`
	}{view.Version(), []flaggedUser{}, cursor}
	for range examined {
		var users []store.User
		if only != "" {
			users, answer.Next = []store.User{{ID: only, Ratings: len(c.backend.Store.Ratings(only).Items)}}, 0
		} else {
			users, answer.Next = c.backend.Store.Users(answer.Next, 1)
		}
		for _, user := range users {
			found := view.Outliers(user.ID)
			if share := float64(len(found)) / float64(max(1, user.Ratings)); len(found) > 0 && share >= minShare {
				suspect := len(found) >= suspectCount && share >= suspectShare
				answer.Users = append(answer.Users, flaggedUser{user, len(found), share, suspect, found[:min(listed, len(found))]})
			}
		}
		if answer.Next == 0 || len(answer.Users) == n || c.request.Context().Err() != nil {
			break
		}
	}
	return c.reply(http.StatusOK, answer)
}
