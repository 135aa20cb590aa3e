package daemon

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"fancl/config"
	"fancl/internal/api"
	"fancl/internal/export"
	"fancl/internal/kafka"
	"fancl/internal/publish"
	"fancl/internal/recommend"
)

func connect(c config.Config) (*kafka.Client, error) {
	err := kafka.CheckTopicName("topic", c.Topic)
	for setting, name := range map[string]string{"dead_letter_topic": c.DeadLetterTopic, "models_topic": c.ModelsTopic, "top_topic": c.TopTopic} {
		if name != "" {
			err = errors.Join(err, kafka.CheckTopicName(setting, name))
		}
	}
	if err != nil {
		return nil, err
	}
	return kafka.New(kafka.Options{
		Brokers: c.Brokers, TLS: c.KafkaTLS, CAFile: c.KafkaCA, CertFile: c.KafkaCert, KeyFile: c.KafkaKey,
		SASL: c.KafkaSASL, Username: c.KafkaUser, Password: string(c.KafkaPassword),
	})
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

// wait also ends when timeout fires, and reports whether ctx is still live.
func (s signal) wait(ctx context.Context, timeout <-chan time.Time) bool {
	select {
	case <-s:
	case <-timeout:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// trouble is the last failure of something that is tried again and again.
type trouble struct{ reason atomic.Pointer[string] }

func (t *trouble) get() string {
	if reason := t.reason.Load(); reason != nil {
		return *reason
	}
	return ""
}

// set reports whether err is a new failure.
func (t *trouble) set(err error) bool {
	if err == nil {
		t.reason.Store(nil)
		return false
	}
	fresh := t.get() != err.Error()
	t.reason.Store(new(err.Error()))
	return fresh
}

// publishModels also looks now and then, as the topic may have been deleted.
func (d *Daemon) publishModels(ctx context.Context) {
	publisher := publish.Publisher{Client: d.kafka, Topic: d.config.ModelsTopic}
	for live := true; live; {
		again := time.Minute
		if served := d.engine.View().Served(); served != nil {
			wrote, err := publisher.Publish(ctx, served.Model, func() ([]byte, error) { return d.shelf.Encoded(served.Version) })
			if wrote {
				d.log.Info().Uint64("model", served.Version).Msg("published to the models topic")
			}
			if ctx.Err() == nil && d.modelsFailure.set(err) {
				d.log.Error().Err(err).Msg("cannot write the models topic; retrying")
			}
			if err != nil {
				again = 5 * time.Second
			}
		}
		live = d.modelChanged.wait(ctx, time.After(again))
	}
}

func (d *Daemon) publishLists(ctx context.Context) {
	for retry := (<-chan time.Time)(nil); d.nightlyDone.wait(ctx, retry); {
		view := d.engine.View()
		err := publish.WriteLists(ctx, d.kafka, d.config.TopTopic, func(write func(string, []byte) error) error {
			return export.EachList(ctx, d.store, view, d.config.TopN, func(user string, list recommend.List) error {
				value, err := export.ListJSON(user, view.Version(), list)
				if err != nil {
					return err
				}
				return write(user, value)
			})
		})
		if retry = nil; err == nil {
			d.log.Info().Uint64("model", view.Version()).Msg("wrote every user's list to the top topic")
		} else if ctx.Err() == nil {
			d.log.Error().Err(err).Msg("cannot write the top topic; retrying in a minute")
			retry = time.After(time.Minute)
		}
	}
}

// caughtUpBlob marks a replica that has been whole once. After a restart it
// serves at once, even with the brokers down.
const caughtUpBlob = "caught-up"

func (d *Daemon) startReplica(ctx context.Context, workers *sync.WaitGroup) {
	var modelsRead atomic.Bool
	workers.Go(func() {
		report := func(err error) {
			if ctx.Err() == nil && d.modelsFailure.set(err) {
				d.log.Error().Err(err).Msg("cannot follow the models topic; the last whole model stays")
			}
		}
		adopt := func(data []byte, about api.Model) error {
			err := d.shelf.Adopt(data, about)
			if err == nil {
				d.log.Info().Uint64("model", about.Version).Msg("serving the trainer's model")
			}
			return err
		}
		for live := true; live; live = kafka.Pause(ctx, 500*time.Millisecond) {
			report(publish.FollowModels(ctx, d.kafka, d.config.ModelsTopic, adopt, func(fault error) {
				report(fault)
				modelsRead.Store(true)
			}))
		}
	})
	if _, err := d.store.Blob(caughtUpBlob); err == nil && d.engine.View().Model() != nil {
		return
	}
	check := func() (ready bool) {
		switch status := d.consumer.Status(); {
		case !status.CaughtUp:
			d.server.SetUnready("the replica is catching up on the events topic. " + status.Error)
		case !modelsRead.Load() || d.engine.View().Model() == nil:
			d.server.SetUnready("the replica is waiting for a model from the trainer. " + d.modelsFailure.get())
		default:
			_ = d.store.PutBlob(caughtUpBlob, nil) // without it, the next start only waits again
			d.server.SetUnready("")
			return true
		}
		return false
	}
	check()
	workers.Go(func() {
		for kafka.Pause(ctx, 20*time.Millisecond) && !check() {
			continue
		}
	})
}
