package daemon

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/internal/publish"
)

// caughtUpBlob marks the store of a replica that has been ready once. After a
// restart it serves at once, even with the brokers down.
const caughtUpBlob = "caught-up"

const (
	retryFollowAfter = 500 * time.Millisecond
	checkReadyEvery  = 20 * time.Millisecond
)

// startReplica follows the models topic, and keeps a new replica unready until it has read its topics.
func (d *Daemon) startReplica(ctx context.Context, workers *sync.WaitGroup) {
	var modelsRead atomic.Bool
	workers.Go(func() { d.followModels(ctx, &modelsRead) })

	_, err := d.store.Blob(caughtUpBlob)
	if err == nil && d.engine.View().Model() != nil {
		return
	}
	d.server.SetUnready(d.whyReplicaIsUnready(false))
	workers.Go(func() { d.becomeReady(ctx, &modelsRead) })
}

// followModels serves the trainer's models until ctx ends. It sets modelsRead at the topic's end.
func (d *Daemon) followModels(ctx context.Context, modelsRead *atomic.Bool) {
	const message = "cannot follow the models topic; the last whole model stays"
	follower := publish.Follower{
		Client: d.kafka.client,
		Topic:  d.config.ModelsTopic,
		Adopt:  d.adoptModel,
		AtEnd: func(skipped error) {
			d.noteModelsFailure(ctx, skipped, message)
			modelsRead.Store(true)
		},
	}
	for ctx.Err() == nil {
		err := follower.Run(ctx)
		d.noteModelsFailure(ctx, err, message)
		kafka.Pause(ctx, retryFollowAfter)
	}
}

func (d *Daemon) adoptModel(data []byte, about api.Model) error {
	if err := d.models.Adopt(data, about); err != nil {
		return err
	}
	d.log.Info().Uint64("model", about.Version).Msg("serving the trainer's model")
	return nil
}

// becomeReady keeps the reason of the readiness probe current until there is none.
func (d *Daemon) becomeReady(ctx context.Context, modelsRead *atomic.Bool) {
	for kafka.Pause(ctx, checkReadyEvery) {
		reason := d.whyReplicaIsUnready(modelsRead.Load())
		if reason == "" {
			_ = d.store.PutBlob(caughtUpBlob, nil) // without it, the next start only waits again
			d.server.SetUnready("")
			return
		}
		d.server.SetUnready(reason)
	}
}

// whyReplicaIsUnready is "" once the replica is ready.
func (d *Daemon) whyReplicaIsUnready(modelsRead bool) string {
	status := d.kafka.consumer.Status()
	if !status.CaughtUp {
		return "the replica is catching up on the events topic. " + status.Error
	}
	if d.kafka.items != nil {
		if items := d.kafka.items.Status(); !items.CaughtUp {
			return "the replica is catching up on the topic of items. " + items.Error
		}
	}
	if !modelsRead || d.engine.View().Model() == nil {
		return "the replica is waiting for a model from the trainer. " + d.kafka.modelsFailure.get()
	}
	return ""
}
