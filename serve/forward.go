package serve

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"
	"net/http"
	"sync"

	"fancl/internal/api"
	"fancl/internal/cluster/shard"
	"fancl/internal/lists/live"
	"fancl/model"
)

// routing passes a call on to the other shards. It touches them and the request, and neither the answer nor the backend.
type routing struct {
	peers   *shard.Peers // nil unless this daemon is a shard
	request *http.Request

	forwarded bool  // another shard passed the request on, so it goes no further
	ownerDown error // why the shard of its user could not answer it
}

func (r *routing) mayForward() bool { return r.peers != nil && !r.forwarded }

// checkShard refuses a request that another shard has passed to the wrong daemon.
// Passing it on again could go round in a circle, if their lists of shards disagree.
func (s *Server) checkShard(c *call) error {
	if s.shardName != nil {
		c.Header()[shard.Header] = s.shardName
	}
	meant := c.request.Header[shard.Header]
	c.shards.forwarded = meant != nil
	if c.shards.forwarded && (s.shardName == nil || meant[0] != s.shardName[0]) {
		return statusErrorf(http.StatusMisdirectedRequest,
			"this daemon is not shard %.20q: give every shard the same --shards, and its own --shard", meant[0])
	}
	return nil
}

// ownerOf returns the number of a user's shard, and whether the request must go there.
func (r *routing) ownerOf(user string) (owner int, elsewhere bool) {
	if !r.mayForward() || user == "" {
		return 0, false
	}
	owner = r.peers.Owner(user)
	return owner, owner != r.peers.Number
}

// passOn sends the request to another shard with the caller's key, and with
// body as JSON unless that is nil. An error means that the shard is down.
func (r *routing) passOn(number int, body any) (shard.Answer, error) {
	var encoded bytes.Buffer
	if body != nil {
		encoder := json.NewEncoder(&encoded)
		encoder.SetEscapeHTML(false) // or the body could outgrow its limit
		if err := encoder.Encode(body); err != nil {
			return shard.Answer{}, err
		}
	}
	return r.peers.Call(r.request.Context(), number, shard.Request{
		Method:        r.request.Method,
		Target:        r.request.URL.RequestURI(),
		Authorization: r.request.Header.Get("Authorization"),
		Preview:       isPreview(r.request),
		Body:          encoded.Bytes(),
	})
}

// onOtherShards calls visit with each other shard's number, all at once. It waits for all, and returns the first one's error.
func (r *routing) onOtherShards(visit func(number int) error) error {
	failures := make([]error, r.peers.Count)
	var calls sync.WaitGroup
	for number := range r.peers.Count {
		if number != r.peers.Number {
			calls.Go(func() { failures[number] = visit(number) })
		}
	}
	calls.Wait()
	return cmp.Or(failures...)
}

// decodeAnswer reads another shard's JSON into target, or returns that shard's refusal.
func decodeAnswer(number int, answer shard.Answer, target any) error {
	if answer.Status != http.StatusOK {
		return refusalIn(answer)
	}
	if json.Unmarshal(answer.Body, target) != nil {
		return unreadableAnswer(number)
	}
	return nil
}

func unreadableAnswer(number int) error {
	return api.Unavailablef("shard %d gave an answer that this one cannot read: run one version on all", number)
}

// relay answers as another shard did.
func (x *exchange) relay(answer shard.Answer) error {
	switch {
	case answer.Status >= http.StatusBadRequest:
		return refusalIn(answer)
	case len(answer.Body) == 0:
		x.WriteHeader(answer.Status)
		return nil
	}
	return x.send(answer.Status, answer.Body)
}

// refusalIn returns the error that another shard answered with.
func refusalIn(answer shard.Answer) error {
	refusal := &statusError{Status: answer.Status, Message: http.StatusText(answer.Status)}
	_ = json.Unmarshal(answer.Body, refusal) // the status alone still tells
	return refusal
}

// routedBy wraps a handler, so that the shard of the user in a parameter answers.
// If that shard is down, the handler runs here with routing.ownerDown set.
func routedBy(name string, handle handler) handler {
	return func(c *call) error {
		if c.shards.peers == nil {
			return handle(c)
		}
		p := c.params()
		return answerAtOwner(c, p.text(name), nil, handle)
	}
}

// answerAtOwner is routedBy for a user who is known, and a body that has been read.
func answerAtOwner(c *call, user string, body any, handle handler) error {
	owner, elsewhere := c.shards.ownerOf(user)
	if !elsewhere {
		return handle(c)
	}
	answer, err := c.shards.passOn(owner, body)
	if err != nil {
		c.shards.ownerDown = err
		return handle(c)
	}
	return c.relay(answer)
}

// withoutFallback wraps the handler of a route whose answer would be false without the user's events.
func withoutFallback(handle handler) handler {
	return func(c *call) error {
		if c.shards.ownerDown != nil {
			return c.shards.ownerDown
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
	if c.shards.peers == nil {
		return api.Conflictf("this daemon is not a shard: /v1/trending lists what is trending")
	}
	served := c.backend.Engine.View().Live
	if served == nil {
		return c.reply(http.StatusOK, live.TrendUpdate{Users: map[int32][]model.TrendEvent{}})
	}
	return c.reply(http.StatusOK, served.Trends.Since(live.TrendCursor{View: uint64(view), Revision: uint64(revision)}))
}

// source returns the source that an answer names: the given one, unless the user's shard is down.
func (r *routing) source(source string) string {
	if r.ownerDown != nil {
		return api.SourceShardDown
	}
	return source
}
