package serve

import (
	"net/http"
	"slices"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
)

// audience answers with the users who are most likely to take an item. Each shard ranks its own users, and the one
// that was asked merges them and cuts the page. It fails if a shard is down, as the answer would lack that one's users.
func audience(c *call) error {
	p := c.params()
	choice, err := parseList(c, recommend.Audience, p.all)
	p.fail(err)
	if err := p.check(); err != nil {
		return err
	}
	request := choice.Request
	view, err := prepareList(c, &request)
	if err != nil {
		return err
	}
	if view.Model() == nil {
		return errNoModel
	}
	answer := api.Audience{Model: view.Version()}
	answer.Users, answer.Source = view.Audience(request)
	if err := c.request.Context().Err(); err != nil {
		return err // it may be partial
	}
	if c.shards.mayForward() {
		if err := addOtherShards(c, &answer, request.Places()); err != nil {
			return err
		}
	}
	if !c.shards.forwarded {
		answer.Users = pageOf(answer.Users, request.Offset, request.N)
	}
	answer.Users = orEmpty(answer.Users)
	if answer.Source == api.SourceNoData {
		answer.Warnings = []string{"no item is known to be like this one: check its id, or describe it"}
	}
	return c.reply(http.StatusOK, answer)
}

// addOtherShards merges the other shards' best users into an audience. Each sends as many as there are places.
func addOtherShards(c *call, whole *api.Audience, places int) error {
	count := c.shards.peers.Count
	if err := reserveList(c, places*(count-1)); err != nil {
		return err
	}
	parts := make([]api.Audience, count)
	err := c.shards.onOtherShards(func(number int) error {
		answer, err := c.shards.passOn(number, nil)
		if err != nil {
			return err
		}
		return decodeAnswer(number, answer, &parts[number])
	})
	for _, part := range parts {
		whole.Users = append(whole.Users, part.Users...)
		if whole.Source == api.SourceNoData && part.Source != "" {
			whole.Source = part.Source
		}
	}
	slices.SortFunc(whole.Users, api.CompareMembers)
	return err
}
