package daemon

import (
	"context"
	"sync/atomic"
	"time"

	"fancl/internal/cluster/publish"
	"fancl/internal/lists/export"
	"fancl/internal/lists/recommend"
)

const (
	checkModelsEvery = time.Minute // because the topic may have been deleted
	retryModelsAfter = 5 * time.Second
	retryListsAfter  = time.Minute
)

// publishModels keeps the served model in the models topic until ctx ends.
func (d *Daemon) publishModels(ctx context.Context) {
	publisher := &publish.Publisher{Client: d.kafka.client, Topic: d.config.ModelsTopic}
	for ctx.Err() == nil {
		next := checkModelsEvery
		if err := d.publishServedModel(ctx, publisher); err != nil {
			next = retryModelsAfter
		}
		d.kafka.modelChanged.wait(ctx, time.After(next))
	}
}

func (d *Daemon) publishServedModel(ctx context.Context, publisher *publish.Publisher) error {
	served := d.engine.View().Served()
	if served == nil {
		return nil
	}
	encode := func() ([]byte, error) { return d.models.Encoded(served.Version) }
	wrote, err := publisher.Publish(ctx, served.Model, encode)
	if wrote {
		d.log.Info().Uint64("model", served.Version).Msg("published to the models topic")
	}
	d.noteModelsFailure(ctx, err, "cannot write the models topic; retrying")
	return err
}

// noteModelsFailure sets or clears the status of the models topic, and logs each new failure once.
func (d *Daemon) noteModelsFailure(ctx context.Context, err error, message string) {
	if ctx.Err() != nil {
		return
	}
	previous := d.kafka.modelsFailure.get()
	d.kafka.modelsFailure.set(err)
	if err != nil && err.Error() != previous {
		d.log.Error().Err(err).Msg(message)
	}
}

// publishLists writes the top topic after each nightly run, or on a shard after each new model, until ctx ends.
func (d *Daemon) publishLists(ctx context.Context) {
	var retry <-chan time.Time // nil unless the last try failed
	for {
		d.kafka.listsDue.wait(ctx, retry)
		if ctx.Err() != nil {
			return
		}
		retry = nil
		err := d.writeLists(ctx)
		if err != nil && ctx.Err() == nil {
			d.log.Error().Err(err).Msg("cannot write the top topic; retrying in a minute")
			retry = time.After(retryListsAfter)
		}
	}
}

func (d *Daemon) writeLists(ctx context.Context) error {
	if d.sharded() {
		d.kafka.consumer.Sync(ctx) // a new shard would delete the lists of the users whom it has not read yet
	}
	view := d.engine.View()
	lists := func(write func(user string, list []byte) error) error {
		return export.EachList(ctx, d.store, view, d.config.TopN, func(user string, list recommend.List) error {
			value, err := export.ListJSON(user, view.Version(), list)
			if err != nil {
				return err
			}
			return write(user, value)
		})
	}
	if err := publish.WriteLists(ctx, d.kafka.client, d.config.TopTopic, d.shards.Owns, lists); err != nil {
		return err
	}
	d.log.Info().Uint64("model", view.Version()).Msg("wrote every user's list to the top topic")
	return nil
}

// signal wakes one goroutine. Signals that it has not seen yet count as one.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// wait returns once the signal is raised, timeout fires, or ctx ends.
func (s signal) wait(ctx context.Context, timeout <-chan time.Time) {
	select {
	case <-s:
	case <-timeout:
	case <-ctx.Done():
	}
}

// lastFailure holds the latest error of something that is retried, or "" after a success.
type lastFailure struct{ reason atomic.Pointer[string] }

func (f *lastFailure) get() string {
	reason := f.reason.Load()
	if reason == nil {
		return ""
	}
	return *reason
}

func (f *lastFailure) set(err error) {
	if err == nil {
		f.reason.Store(nil)
	} else {
		f.reason.Store(new(err.Error()))
	}
}
