package daemon

import (
	"context"
	"sync"
	"time"

	"fancl/internal/support/wait"
	"fancl/serve"
)

// caughtUpBlob marks the store of a replica or a shard that has been ready once. After a
// restart it serves at once, even with the brokers down.
const caughtUpBlob = "caught-up"

const checkReadyEvery = 20 * time.Millisecond

// delayReadiness keeps a new replica or shard unready until it has read its topics.
// Meanwhile it keeps the probe's reason up to date.
func (k *kafkaLink) delayReadiness(ctx context.Context, workers *sync.WaitGroup, server *serve.Server) {
	_, err := k.store.Blob(caughtUpBlob)
	if err == nil && k.engine.View().Model() != nil {
		return
	}
	server.SetUnready(k.whyUnready())
	workers.Go(func() {
		for wait.Sleep(ctx, checkReadyEvery) {
			reason := k.whyUnready()
			if reason == "" {
				_ = k.store.PutBlob(caughtUpBlob, nil) // without it, the next start only waits again
				server.SetUnready("")
				return
			}
			server.SetUnready(reason)
		}
	})
}

// whyUnready is "" once the daemon is ready. A shard needs no model, or the first could not be published to it.
func (k *kafkaLink) whyUnready() string {
	subject := "the " + k.role()
	status := k.events.Status()
	if !status.CaughtUp {
		return subject + " is catching up on the events topic. " + status.Error
	}
	if k.items != nil {
		items := k.items.Status()
		if !items.CaughtUp {
			return subject + " is catching up on the topic of items. " + items.Error
		}
	}
	modelsRead := k.modelsTopic.read.Load()
	switch {
	case k.replica() && (!modelsRead || k.engine.View().Model() == nil):
		return "the replica is waiting for a model from the trainer. " + k.modelsTopic.failure.get()
	case !modelsRead:
		return "the shard is reading the models topic. " + k.modelsTopic.failure.get()
	}
	return ""
}
