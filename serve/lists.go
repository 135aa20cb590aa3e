package serve

import (
	"fancl/internal/lists/recommend"
)

func recommendByQuery(c *call) error {
	p := c.params()
	user := p.optionalID("user")
	fields := filterParams(&p)
	fields.Sort = p.text("sort")
	fields.Explore = p.number("explore")
	if err := p.check(); err != nil {
		return err
	}
	view, request, err := c.prepareList(&fields)
	if err != nil {
		return err
	}
	request.User = user
	return c.sendList(view, view.Recommend(request))
}

// recommendBody is the body of POST /v1/recommend.
type recommendBody struct {
	listFields
	User    *jsonID                `json:"user"`
	Ratings bounded[visitorRating] `json:"ratings"`
}

func recommendByBody(c *call) error {
	var body recommendBody
	body.N = defaultN
	if err := c.decode(&body); err != nil {
		return err
	}
	if body.User == nil || c.server.options.Peers == nil {
		return body.answer(c)
	}
	return c.answerAtOwner(string(*body.User), &body, body.answer)
}

func (body *recommendBody) answer(c *call) error {
	view, request, err := c.prepareList(&body.listFields)
	if err != nil {
		return err
	}
	if body.User != nil {
		request.User = string(*body.User)
		if err := checkID("user", request.User); err != nil {
			return err
		}
	}
	request.Ratings, err = c.visitorRatings(body.Ratings)
	if err != nil {
		return err
	}
	return c.sendList(view, view.Recommend(request))
}

// batchBody is the body of POST /v1/recommend/batch.
type batchBody struct {
	listFields
	Users idList `json:"users"`
}

func recommendBatch(c *call) error {
	var body batchBody
	body.N = defaultN
	if err := c.decode(&body); err != nil {
		return err
	}
	if body.Users == nil {
		return badRequest(`users is missing: send {"users": ["42", "43"]}`)
	}
	if err := checkIDs("users", body.Users); err != nil {
		return err
	}
	view, request, err := c.prepareList(&body.listFields)
	if err != nil {
		return err
	}
	places := len(body.Users) * (request.Offset + request.N)
	if places > maxBatchItems {
		return tooLarge("the batch asks for %d places in lists, and the limit is %d: "+
			"split it, or use /v1/export/recommendations", places, maxBatchItems)
	}
	held := min(places, recommend.PlacesAtOnce)
	if c.server.options.Peers != nil && !c.forwarded {
		held = places // other shards' lists come whole
	}
	if err := c.reserveList(held); err != nil {
		return err
	}
	others, err := scatter(c, body.Users, func(user string) string { return user }, func(users []string) any {
		return batchBody{listFields: body.listFields, Users: users}
	})
	if err != nil {
		return err
	}
	return c.sendBatch(view, leftOver(others, body.Users), request, others)
}

// sendBatch streams the users' lists as they are computed, among those that other shards gave.
func (c *call) sendBatch(view *recommend.View, users []string, request recommend.Request, others gathered) error {
	e := c.encode()
	e.whole(`{"model":`, view.Version())
	e.raw(`,"results":[`)
	var unranked []byte
	place := e.remote(others, 0, view.Version())
	for i, list := range view.RecommendEach(users, request) {
		if i == 0 {
			unranked = unrankedField(list.Unranked) // it is the same for every user
		}
		list.Source = others.source(place, list.Source)
		c.countAnswer(list.Source)
		e.separate(place)
		e.text(`{"user":`, users[i])
		e.list(list)
		e.encoded(unranked)
		e.raw("}")
		place = e.remote(others, place+1, view.Version())
		if c.request.Context().Err() != nil {
			break
		}
	}
	if err := c.request.Context().Err(); err != nil {
		return err // the lists ended early
	}
	return e.finish("]}")
}

func similar(c *call) error {
	p := c.params()
	basket := p.ids("item")
	if len(basket) > maxBasket {
		p.failf("%d items are given: give at most %d", len(basket), maxBasket)
	}
	fields := commonListParams(&p)
	if err := p.check(); err != nil {
		return err
	}
	view, request, err := c.prepareList(&fields)
	if err != nil {
		return err
	}
	return c.sendList(view, view.Basket(basket, request))
}

func trending(c *call) error {
	p := c.params()
	user := p.optionalID("user")
	fields := filterParams(&p)
	if err := p.check(); err != nil {
		return err
	}
	view, request, err := c.prepareList(&fields)
	if err != nil {
		return err
	}
	request.User = user
	return c.sendList(view, view.Reordered(request, view.Trending))
}

func (c *call) sendList(view *recommend.View, list recommend.List) error {
	if err := c.request.Context().Err(); err != nil {
		return err // the list may be partial
	}
	list.Source = c.source(list.Source)
	c.countAnswer(list.Source)
	e := c.encode()
	e.whole(`{"model":`, view.Version())
	e.list(list)
	e.encoded(unrankedField(list.Unranked))
	return e.finish("}")
}
