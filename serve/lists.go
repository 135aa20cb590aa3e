package serve

import (
	"cmp"
	"maps"

	"fancl/internal/api"
	"fancl/internal/lists/placement"
	"fancl/internal/lists/recommend"
)

const (
	// entryBytes is about the memory that one place in a list takes.
	entryBytes = 96
	// smallListBytes is the most that a list may take without reserving it. The quota of queries bounds those.
	smallListBytes = 16 << 10
)

// listByQuery returns the handler of a route that takes the parameters of a kind of list in its URL.
func listByQuery(kind recommend.Kind) handler {
	return func(c *call) error {
		p := c.params()
		request, err := parseList(c, kind, p.all)
		p.fail(err)
		if err := p.check(); err != nil {
			return err
		}
		return sendList(c, request)
	}
}

// listByBody is listByQuery for a JSON body, which may hold a visitor's ratings too.
func listByBody(kind recommend.Kind) handler {
	return func(c *call) error {
		body := listBody{kind: kind}
		if err := c.decode(&body); err != nil {
			return err
		}
		request, err := parseList(c, body.kind, body.given)
		if err != nil {
			return err
		}
		request.Ratings, err = visitorRatings(body.ratings, &c.backend.Events)
		if err != nil {
			return err
		}
		return answerAtOwner(c, request.User, body.fields, func(c *call) error { return sendList(c, request) })
	}
}

func parseList(c *call, kind recommend.Kind, given placement.Given) (placement.Choice, error) {
	choice, err := c.backend.Placements.File().Parse(kind, c.backend.Engine.Implicit(), given)
	return choice, cmp.Or(err, recommend.CheckTypes(kind, c.backend.Engine.Implicit(), given, c.backend.Events.EventTypes))
}

func parseSplit(c *call, kind recommend.Kind, given placement.Given) (*placement.Split, error) {
	split, err := c.backend.Placements.File().ParseSplit(kind, c.backend.Engine.Implicit(), given)
	return split, cmp.Or(err, recommend.CheckTypes(kind, c.backend.Engine.Implicit(), given, c.backend.Events.EventTypes))
}

// prepareSplit is prepareList for many users' lists.
func prepareSplit(c *call, split *placement.Split) error {
	if err := reserveList(c, split.Places()); err != nil {
		return err
	}
	return split.Prepare(c.backend.Engine, c.request.Context().Done())
}

// prepareList ties a request to its call, reserves the memory of its list, and returns the view of the model that it asks for.
func prepareList(c *call, request *recommend.Request) (*recommend.View, error) {
	request.Done = c.request.Context().Done()
	if err := reserveList(c, request.Places()); err != nil {
		return nil, err
	}
	return c.backend.Engine.ViewOf(uint64(request.Model))
}

func reserveList(c *call, places int) error {
	if places*entryBytes <= smallListBytes {
		return nil
	}
	return c.reserve(places * entryBytes)
}

func sendList(c *call, request placement.Choice) error {
	view, err := prepareList(c, &request.Request)
	if err != nil {
		return err
	}
	list := view.Recommend(request.Request)
	if err := c.request.Context().Err(); err != nil {
		return err // the list may be partial
	}
	list.Source = c.shards.source(list.Source)
	c.countAnswer(list.Source)
	c.record(request.User, &request, list.Items)
	e := c.encode()
	e.whole(`{"model":`, view.Version())
	e.variant(&request)
	e.list(list)
	e.encoded(unrankedField(list.Unranked))
	return e.finish("}")
}

// record stores a list as shown if its placement asks for that, unless no user will see it.
func (c *call) record(user string, choice *placement.Choice, items []recommend.Entry) {
	if !isPreview(c.request) {
		c.backend.Recorder.Record(user, choice, items)
	}
}

func recommendBatch(c *call) error {
	body := listBody{kind: recommend.Batch}
	if err := c.decode(&body); err != nil {
		return err
	}
	if body.users == nil {
		return badRequest(`users is missing: send {"users": ["42", "43"]}`)
	}
	if err := api.CheckIDs("users", body.users); err != nil {
		return err
	}
	split, err := parseSplit(c, body.kind, body.given)
	if err != nil {
		return err
	}
	if err := prepareSplit(c, split); err != nil {
		return err
	}
	places := len(body.users) * split.Places()
	if places > maxBatchItems {
		return tooLarge("the batch asks for %d places in lists, and the limit is %d: "+
			"split it, or use /v1/export/recommendations", places, maxBatchItems)
	}
	held := min(places, split.PlacesAtOnce())
	if c.shards.mayForward() {
		held = places // other shards' lists come whole
	}
	if err := reserveList(c, held); err != nil {
		return err
	}
	others, err := scatter(&c.shards, body.users, func(user string) string { return user }, func(users []string) any {
		fields := maps.Clone(body.fields)
		fields["users"] = users
		return fields
	})
	if err != nil {
		return err
	}
	return sendBatch(c, split, unanswered(others, body.users), others)
}

// sendBatch streams the users' lists as they are computed, among those that other shards gave.
func sendBatch(c *call, split *placement.Split, users []string, others gathered) error {
	e := c.encode()
	e.whole(`{"model":`, split.Version())
	e.raw(`,"results":[`)
	unranked := map[*placement.Choice][]byte{} // it is the same for every user of a variant
	place := e.remote(others, 0, split.Version())
	for i, list := range split.Each(users) {
		if unranked[list.Choice] == nil {
			unranked[list.Choice] = unrankedField(list.Unranked)
		}
		list.Source = others.source(place, list.Source)
		c.countAnswer(list.Source)
		c.record(users[i], list.Choice, list.Items)
		e.separate(place)
		e.text(`{"user":`, users[i])
		if list.Version != split.Version() {
			e.whole(`,"model":`, list.Version)
		}
		e.variant(list.Choice)
		e.list(list.List)
		e.encoded(unranked[list.Choice])
		e.raw("}")
		place = e.remote(others, place+1, split.Version())
	}
	if err := c.request.Context().Err(); err != nil {
		return err // the lists ended early
	}
	return e.finish("]}")
}
