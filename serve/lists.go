package serve

import (
	"errors"
	"fmt"

	"fancl/internal/recommend"
)

const (
	defaultN = 10
	// defaultMinCount keeps items that a few fans alone have rated off a list
	// sorted by rating.
	defaultMinCount = 5
	// entryBytes is about the memory that one place in a list takes.
	entryBytes = 96
)

// listFields shape a list. They have the same names in a query and in a body.
type listFields struct {
	N            int             `json:"n"`
	Offset       int             `json:"offset"`
	Sort         string          `json:"sort"`
	MinRating    *float64        `json:"min_rating"`
	MinCount     *int            `json:"min_count"`
	IncludeRated bool            `json:"include_rated"`
	Exclude      bounded[jsonID] `json:"exclude"`
	Category     oneOrMore       `json:"category"`
	Candidates   bounded[jsonID] `json:"candidates"`
}

// oneOrMore is an array of texts that may be written as its only element.
type oneOrMore bounded[jsonID]

func (o *oneOrMore) UnmarshalJSON(data []byte) error {
	if data[0] != '"' {
		return (*bounded[jsonID])(o).UnmarshalJSON(data)
	}
	*o = oneOrMore{""}
	return (*o)[0].UnmarshalJSON(data)
}

func (f *listFields) request() recommend.Request {
	request := recommend.Request{
		N: f.N, Offset: f.Offset, MinRating: f.MinRating, IncludeRated: f.IncludeRated,
		Exclude: texts(f.Exclude), Categories: texts(bounded[jsonID](f.Category)), Candidates: texts(f.Candidates),
	}
	if f.MinCount != nil {
		request.MinCount = *f.MinCount
	}
	return request
}

// listParams reads what every list takes, a list of similar items too.
func listParams(p *params) recommend.Request {
	return recommend.Request{
		N:          p.integer("n", defaultN, 1, maxN),
		Offset:     p.integer("offset", 0, 0, maxOffset),
		Exclude:    p.all("exclude"),
		Categories: p.all("category"),
	}
}

// completeList applies the sort order, checks the request wherever it came
// from, and reserves the memory that its list needs.
func (c *call) completeList(request *recommend.Request, sort string, hasMinCount bool) error {
	switch sort {
	case "", "score":
	case "rating":
		request.ByRating = true
		if !hasMinCount {
			request.MinCount = defaultMinCount
		}
	default:
		return badRequest("sort is %.64q: give score or rating", sort)
	}
	if c.backend.Engine.Implicit() && (request.ByRating || request.MinRating != nil) {
		return badRequest("with implicit feedback there are no predicted ratings: leave out sort=rating and min_rating")
	}
	if len(request.Categories) > maxCategories {
		return badRequest("%d categories are given: give at most %d", len(request.Categories), maxCategories)
	}
	var p params
	p.fail(checkRange("n", request.N, 1, maxN))
	p.fail(checkRange("offset", request.Offset, 0, maxOffset))
	p.fail(checkRange("min_count", request.MinCount, 0, maxCount))
	p.fail(checkIDs("exclude", request.Exclude))
	p.fail(checkIDs("candidates", request.Candidates))
	if p.err != nil {
		return p.err
	}
	// A short list is covered by the limit on queries in flight.
	if bytes := (request.Offset + request.N) * entryBytes; bytes > 16<<10 {
		return c.reserve(bytes)
	}
	return nil
}

func checkIDs(name string, ids []string) error {
	for i, id := range ids {
		if checkID("", id) != nil {
			return checkID(fmt.Sprintf("%s[%d]", name, i), id)
		}
	}
	return nil
}

func (c *call) sendList(view *recommend.View, list recommend.List) error {
	e := c.encode()
	e.whole(`{"model":`, view.Version())
	e.list(list)
	return e.finish("}")
}

func (c *call) recommend(request recommend.Request) error {
	view := c.backend.Engine.View()
	list := view.Recommend(request)
	c.countAnswer(list.Source)
	return c.sendList(view, list)
}

func recommendByQuery(c *call) error {
	p := c.params()
	request := listParams(&p)
	request.User = p.optionalID("user")
	request.IncludeRated = p.flag("include_rated")
	request.MinRating = p.number("min_rating")
	request.MinCount = p.integer("min_count", 0, 0, maxCount)
	request.Candidates = p.all("candidates")
	_, hasMinCount := p.lookup("min_count")
	sort := p.text("sort")
	if err := p.check(); err != nil {
		return err
	}
	if err := c.completeList(&request, sort, hasMinCount); err != nil {
		return err
	}
	return c.recommend(request)
}

type visitorRating struct {
	Item   jsonID   `json:"item"`
	Rating *float64 `json:"rating"`
}

func (c *call) checkVisitorRating(r visitorRating) (float32, error) {
	if err := checkID("item", string(r.Item)); err != nil {
		return 0, err
	}
	switch {
	case r.Rating == nil && c.backend.Events.Implicit:
		return 1, nil
	case r.Rating == nil:
		return 0, errors.New("the rating is missing")
	}
	if fault := c.backend.Events.CheckRating(*r.Rating); fault != nil {
		return 0, fault
	}
	return float32(*r.Rating), nil
}

func recommendByBody(c *call) error {
	body := struct {
		listFields
		User    *jsonID                `json:"user"`
		Ratings bounded[visitorRating] `json:"ratings"`
	}{listFields: listFields{N: defaultN}}
	if err := c.decode(&body); err != nil {
		return err
	}
	request := body.request()
	if body.User != nil {
		request.User = string(*body.User)
		if err := checkID("user", request.User); err != nil {
			return err
		}
	}
	for i, rating := range body.Ratings {
		value, err := c.checkVisitorRating(rating)
		if err != nil {
			return badRequest("ratings[%d]: %v", i, err)
		}
		request.Ratings = append(request.Ratings, recommend.Rating{Item: string(rating.Item), Value: value})
	}
	if err := c.completeList(&request, body.Sort, body.MinCount != nil); err != nil {
		return err
	}
	return c.recommend(request)
}

func recommendBatch(c *call) error {
	body := struct {
		listFields
		Users bounded[jsonID] `json:"users"`
	}{listFields: listFields{N: defaultN}}
	if err := c.decode(&body); err != nil {
		return err
	}
	users, request := texts(body.Users), body.request()
	if users == nil {
		return badRequest(`users is missing: send {"users": ["42", "43"]}`)
	}
	if err := checkIDs("users", users); err != nil {
		return err
	}
	if err := c.completeList(&request, body.Sort, body.MinCount != nil); err != nil {
		return err
	}
	if places := len(users) * (request.Offset + request.N); places > maxBatchItems {
		return tooLarge("the batch asks for %d places in lists, and the limit is %d: split it, or use /v1/export/recommendations", places, maxBatchItems)
	}
	view := c.backend.Engine.View()
	e := c.encode()
	e.whole(`{"model":`, view.Version())
	e.raw(`,"results":[`)
	for i, list := range view.RecommendEach(users, request) {
		if err := c.request.Context().Err(); err != nil {
			return err
		}
		c.countAnswer(list.Source)
		e.separate(i)
		e.text(`{"user":`, users[i])
		e.list(list)
		e.raw("}")
	}
	return e.finish("]}")
}

func similar(c *call) error {
	p := c.params()
	request, item := listParams(&p), p.id("item")
	request.MinCount = p.integer("min_count", 0, 0, maxCount)
	if err := p.check(); err != nil {
		return err
	}
	if err := c.completeList(&request, "", true); err != nil {
		return err
	}
	view := c.backend.Engine.View()
	list := view.Similar(item, request)
	c.countAnswer(list.Source)
	return c.sendList(view, list)
}
