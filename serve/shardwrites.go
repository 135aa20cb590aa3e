package serve

import (
	"context"
	"net/http"
	"slices"
	"time"

	"fancl/internal/api"
	"fancl/internal/cluster/shard"
	"fancl/store"
)

// These bound the wait for other shards to read a write. They read it later all the same.
const (
	eventsTimeout = 10 * time.Second
	modelTimeout  = time.Minute
)

// catchUp answers once this shard has read what a topic holds now.
func catchUp(c *call) error {
	p := c.params()
	models := p.flag("models")
	if err := p.check(); err != nil {
		return err
	}
	if c.backend.CatchUp == nil {
		return api.Conflictf("this daemon is not a shard, and has its own writes by the time that it answers them")
	}
	if err := c.backend.CatchUp(c.request.Context(), models); err != nil {
		return api.Unavailablef("cannot catch up: %v", err)
	}
	c.WriteHeader(http.StatusNoContent)
	return nil
}

// awaitEvents takes events that this shard has written and read back. It returns once the other shards that are up show them too.
func (r *routing) awaitEvents(events []store.Event, catchUp func(context.Context, bool) error) {
	if r.peers == nil {
		return
	}
	merges := slices.ContainsFunc(events, func(event store.Event) bool { return event.Op == store.OpMerge })
	if r.forwarded && !merges {
		return // they are this shard's alone
	}
	ctx, cancel := context.WithTimeout(r.request.Context(), eventsTimeout)
	defer cancel()
	concerned := r.peers.Concerned(events)
	r.awaitShards(ctx, concerned, "")
	if merges {
		// Each shard hands over the merged events as it catches up, and those are one more write.
		_ = catchUp(ctx, false) // it goes on trying by itself
		r.awaitShards(ctx, concerned, "")
	}
}

// awaitModel returns once the shards that are up serve the model that this one does.
func (r *routing) awaitModel() {
	if r.peers == nil {
		return
	}
	ctx, cancel := context.WithTimeout(r.request.Context(), modelTimeout)
	defer cancel()
	r.awaitShards(ctx, slices.Repeat([]bool{true}, r.peers.Count), "?models=true")
}

func (r *routing) awaitShards(ctx context.Context, concerned []bool, query string) {
	request := shard.Request{
		Method:        http.MethodPost,
		Target:        "/v1/shards/sync" + query,
		Authorization: r.request.Header.Get("Authorization"),
	}
	_ = r.onOtherShards(func(number int) (err error) { // One that is down reads the topic once it is back.
		if concerned[number] {
			_, err = r.peers.Call(ctx, number, request)
		}
		return err
	})
}

// onEveryShard wraps the handler of a write that each shard works out from its own
// users' events. A shard that is down later reads what the others have written.
func onEveryShard(handle handler) handler {
	return func(c *call) error {
		if !c.shards.mayForward() {
			return handle(c)
		}
		err := c.shards.onOtherShards(func(number int) error {
			answer, err := c.shards.passOn(number, nil)
			if err == nil && answer.Status >= http.StatusBadRequest {
				return refusalIn(answer)
			}
			return nil
		})
		if err != nil {
			return err
		}
		return handle(c)
	}
}
