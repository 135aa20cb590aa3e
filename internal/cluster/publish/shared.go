package publish

import (
	"context"
	"fmt"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/internal/support/wait"
)

// This file lets followers write too. Shards have no trainer, so any of them may
// append a model. Each serves only what it reads back, and so all end on the same one.

const checkProgressEvery = 5 * time.Millisecond

// progress is how far a Follower has dealt with the topic.
type progress struct {
	next        int64     // the offset after all that it has read
	manifests   manifests // of the whole models
	lastVersion uint64    // the highest that the topic has had
}

// Create makes the topic, unless it exists.
func (f *Follower) Create(ctx context.Context) error {
	_, err := f.Client.Ensure(ctx, f.Topic, 1, modelsTopicSettings)
	return err
}

// Sync waits until Run has dealt with all that the topic holds now.
func (f *Follower) Sync(ctx context.Context) error {
	layout, err := f.Client.Describe(ctx, f.Topic)
	if err != nil {
		return err
	}
	ends, err := f.Client.Offsets(ctx, layout, kafka.End)
	if err != nil {
		return err
	}
	for f.progressNow().next < ends[0] {
		if !wait.Sleep(ctx, checkProgressEvery) {
			return fmt.Errorf("the models topic is not read to its end: %w", ctx.Err())
		}
	}
	return nil
}

// LastVersion returns the highest version that the topic has had, even if that model was rolled back since.
func (f *Follower) LastVersion() uint64 { return f.progressNow().lastVersion }

// Append writes a model, and returns once Run has dealt with it. Call Sync first.
func (f *Follower) Append(ctx context.Context, about api.Model, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout(about))
	defer cancel()
	layout, err := f.Client.Ensure(ctx, f.Topic, 1, modelsTopicSettings)
	if err != nil {
		return err
	}
	read := f.progressNow()
	needed := read.manifests.firstNeeded(about.Version, f.Keep)
	if needed > 0 {
		_ = f.Client.Trim(ctx, layout, 0, needed) // old models only take room, and the next write tries again
	}
	m := manifest{Model: about, LastVersion: read.lastVersion}
	if _, err := write(ctx, f.Client, layout, m, data); err != nil {
		return err
	}
	return f.Sync(ctx)
}

func (f *Follower) progressNow() progress {
	read := f.progress.Load()
	if read != nil {
		return *read
	}
	return progress{}
}
