package daemon

import (
	"context"
	"errors"
	"runtime/debug"
	"sync/atomic"
	"time"

	"fancl/internal/api"
	"fancl/internal/cluster/publish"
	"fancl/internal/kafka"
	"fancl/internal/support/wait"
)

const (
	checkModelsEvery = time.Minute // because the topic may have been deleted
	retryModelsAfter = 5 * time.Second
	retryFollowAfter = 500 * time.Millisecond
)

// modelsTopic writes a trainer's models to their topic. On a replica or a shard it serves those of the topic instead.
type modelsTopic struct {
	*core
	client   *kafka.Client
	follower *publish.Follower // nil on a trainer
	changed  signal            // another model has started to serve

	failure lastFailure
	read    atomic.Bool // the follower has reached the end of the topic
}

// publish keeps the served model in the topic until ctx ends.
func (t *modelsTopic) publish(ctx context.Context) {
	publisher := &publish.Publisher{Client: t.client, Topic: t.config.ModelsTopic, Keep: t.config.KeepModels}
	for ctx.Err() == nil {
		next := checkModelsEvery
		if err := t.publishServed(ctx, publisher); err != nil {
			next = retryModelsAfter
		}
		t.changed.wait(ctx, time.After(next))
	}
}

func (t *modelsTopic) publishServed(ctx context.Context, publisher *publish.Publisher) error {
	served := t.engine.View().Served()
	if served == nil {
		return nil
	}
	encode := func() ([]byte, error) { return t.models.Encoded(served.Version) }
	wrote, err := publisher.Publish(ctx, served.Model, encode)
	if wrote {
		t.log.Info().Uint64("model", served.Version).Msg("published to the models topic")
	}
	t.noteFailure(ctx, err, "cannot write the models topic; retrying")
	return err
}

// follow serves the topic's models until ctx ends. It raises adopted after each.
func (t *modelsTopic) follow(ctx context.Context, adopted signal) {
	const message = "cannot follow the models topic; the last whole model stays"
	t.follower.Superseded = func(data []byte, about api.Model) {
		if err := t.models.Keep(data, about); err != nil { // An old model must not hold up the latest one.
			t.log.Warn().Err(err).Uint64("model", about.Version).Msg("cannot keep an earlier model of the topic")
		}
	}
	t.follower.Adopt = func(data []byte, about api.Model) error {
		served := t.models.Serves(about)
		debug.FreeOSMemory() // The pieces of data are garbage now, and decoding needs as much memory again.
		if err := t.models.Adopt(data, about); err != nil || served {
			return err
		}
		t.log.Info().Uint64("model", about.Version).Msg("serving the topic's model")
		adopted.raise()
		return nil
	}
	t.follower.AtEnd = func(skipped error) {
		t.noteFailure(ctx, skipped, message)
		t.read.Store(true)
	}
	for ctx.Err() == nil {
		err := t.follower.Run(ctx)
		if t.sharded() && errors.Is(err, kafka.ErrNoTopic) { // there may be no trainer to make it
			err = t.follower.Create(ctx)
		}
		t.noteFailure(ctx, err, message)
		wait.Sleep(ctx, retryFollowAfter)
	}
}

// noteFailure sets or clears the topic's status, and logs each new failure once.
func (t *modelsTopic) noteFailure(ctx context.Context, err error, message string) {
	if ctx.Err() != nil {
		return
	}
	previous := t.failure.get()
	t.failure.set(err)
	if err != nil && err.Error() != previous {
		t.log.Error().Err(err).Msg(message)
	}
}
