package serve

import (
	"bytes"
	"encoding/json"
	"math"
	"net/http"

	"fancl/internal/cluster/shard"
	"fancl/internal/lists/recommend"
)

// sourceShardDown marks an answer that was made without its user's events, as their shard is down.
const sourceShardDown = "shard_down"

// checkShard refuses a request that another shard has passed to the wrong daemon.
// Passing it on again could go round in a circle, if their lists of shards disagree.
func (s *Server) checkShard(c *call) error {
	if s.shardName != nil {
		c.Header()[shard.Header] = s.shardName
	}
	meant := c.request.Header[shard.Header]
	c.forwarded = meant != nil
	if c.forwarded && (s.shardName == nil || meant[0] != s.shardName[0]) {
		return statusErrorf(http.StatusMisdirectedRequest,
			"this daemon is not shard %.20q: give every shard the same --shards, and its own --shard", meant[0])
	}
	return nil
}

// ownerOf returns the number of a user's shard, and whether the request must go there.
func (c *call) ownerOf(user string) (owner int, elsewhere bool) {
	peers := c.server.options.Peers
	if peers == nil || c.forwarded || user == "" {
		return 0, false
	}
	owner = peers.Owner(user)
	return owner, owner != peers.Number
}

// passOn sends the request to another shard with the caller's key, and with
// body as JSON unless that is nil. An error means that the shard is down.
func (c *call) passOn(number int, body any) (shard.Answer, error) {
	var encoded bytes.Buffer
	if body != nil {
		encoder := json.NewEncoder(&encoded)
		encoder.SetEscapeHTML(false) // or the body could outgrow its limit
		if err := encoder.Encode(body); err != nil {
			return shard.Answer{}, err
		}
	}
	return c.server.options.Peers.Call(c.request.Context(), number, shard.Request{
		Method:        c.request.Method,
		Target:        c.request.URL.RequestURI(),
		Authorization: c.request.Header.Get("Authorization"),
		Body:          encoded.Bytes(),
	})
}

// relay answers as another shard did.
func (c *call) relay(answer shard.Answer) error {
	switch {
	case answer.Status >= http.StatusBadRequest:
		return refusalIn(answer)
	case len(answer.Body) == 0:
		c.WriteHeader(answer.Status)
		return nil
	}
	return c.send(answer.Status, answer.Body)
}

// refusalIn returns the error that another shard answered with.
func refusalIn(answer shard.Answer) error {
	refusal := &statusError{Status: answer.Status, Message: http.StatusText(answer.Status)}
	_ = json.Unmarshal(answer.Body, refusal) // the status alone still tells
	return refusal
}

// routedBy wraps a handler, so that the shard of the user in a parameter answers.
// If that shard is down, the handler runs here with call.ownerDown set.
func routedBy(name string, handle handler) handler {
	return func(c *call) error {
		if c.server.options.Peers == nil {
			return handle(c)
		}
		p := c.params()
		return c.answerAtOwner(p.text(name), nil, handle)
	}
}

// answerAtOwner is routedBy for a user who is known, and a body that has been read.
func (c *call) answerAtOwner(user string, body any, handle handler) error {
	owner, elsewhere := c.ownerOf(user)
	if !elsewhere {
		return handle(c)
	}
	answer, err := c.passOn(owner, body)
	if err != nil {
		c.ownerDown = err
		return handle(c)
	}
	return c.relay(answer)
}

// withoutFallback wraps the handler of a route whose answer would be false without the user's events.
func withoutFallback(handle handler) handler {
	return func(c *call) error {
		if c.ownerDown != nil {
			return c.ownerDown
		}
		return handle(c)
	}
}

// sendTrend answers another shard with the recent events that it lacks.
func sendTrend(c *call) error {
	p := c.params()
	view := p.integer("view", 0, 0, maxCount)
	revision := p.integer("revision", 0, 0, math.MaxInt)
	if err := p.check(); err != nil {
		return err
	}
	if c.server.options.Peers == nil {
		return conflict("this daemon is not a shard: /v1/trending lists what is trending")
	}
	cursor := recommend.TrendCursor{View: uint64(view), Revision: uint64(revision)}
	return c.reply(http.StatusOK, c.backend.Engine.View().TrendSince(cursor))
}

// source returns the source that an answer names.
func (c *call) source(source string) string {
	if c.ownerDown != nil {
		return sourceShardDown
	}
	return source
}
