package daemon

import (
	"context"
	"errors"
	"runtime/debug"
	"sync"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
)

// caughtUpBlob marks the store of a replica or a shard that has been ready once. After a
// restart it serves at once, even with the brokers down.
const caughtUpBlob = "caught-up"

const (
	retryFollowAfter = 500 * time.Millisecond
	checkReadyEvery  = 20 * time.Millisecond
)

// startFollowing follows the models topic, and keeps a new replica or shard unready until it has read its topics.
func (d *Daemon) startFollowing(ctx context.Context, workers *sync.WaitGroup) {
	workers.Go(func() { d.followModels(ctx) })

	_, err := d.store.Blob(caughtUpBlob)
	if err == nil && d.engine.View().Model() != nil {
		return
	}
	d.server.SetUnready(d.whyUnready())
	workers.Go(func() { d.becomeReady(ctx) })
}

// followModels serves the topic's models until ctx ends.
func (d *Daemon) followModels(ctx context.Context) {
	const message = "cannot follow the models topic; the last whole model stays"
	follower := d.kafka.follower
	follower.Adopt = d.adoptModel
	follower.AtEnd = func(skipped error) {
		d.noteModelsFailure(ctx, skipped, message)
		d.kafka.modelsRead.Store(true)
	}
	for ctx.Err() == nil {
		err := follower.Run(ctx)
		if d.sharded() && errors.Is(err, kafka.ErrNoTopic) { // there may be no trainer to make it
			err = follower.Create(ctx)
		}
		d.noteModelsFailure(ctx, err, message)
		kafka.Pause(ctx, retryFollowAfter)
	}
}

func (d *Daemon) adoptModel(data []byte, about api.Model) error {
	if d.models.Serves(about) {
		return nil
	}
	debug.FreeOSMemory() // of the buffers in which data was gathered, before the model needs as much again
	if err := d.models.Adopt(data, about); err != nil {
		return err
	}
	d.log.Info().Uint64("model", about.Version).Msg("serving the topic's model")
	d.kafka.listsDue.raise()
	return nil
}

// becomeReady keeps the reason of the readiness probe current until there is none.
func (d *Daemon) becomeReady(ctx context.Context) {
	for kafka.Pause(ctx, checkReadyEvery) {
		reason := d.whyUnready()
		if reason == "" {
			_ = d.store.PutBlob(caughtUpBlob, nil) // without it, the next start only waits again
			d.server.SetUnready("")
			return
		}
		d.server.SetUnready(reason)
	}
}

// whyUnready is "" once the daemon is ready. A shard needs no model, or the first could not be published to it.
func (d *Daemon) whyUnready() string {
	subject := "the " + d.role()
	status := d.kafka.consumer.Status()
	if !status.CaughtUp {
		return subject + " is catching up on the events topic. " + status.Error
	}
	if d.kafka.items != nil {
		if items := d.kafka.items.Status(); !items.CaughtUp {
			return subject + " is catching up on the topic of items. " + items.Error
		}
	}
	modelsRead := d.kafka.modelsRead.Load()
	switch {
	case d.replica() && (!modelsRead || d.engine.View().Model() == nil):
		return "the replica is waiting for a model from the trainer. " + d.kafka.modelsFailure.get()
	case !modelsRead:
		return "the shard is reading the models topic. " + d.kafka.modelsFailure.get()
	}
	return ""
}
