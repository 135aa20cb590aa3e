package daemon

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"fancl/config"
	"fancl/ingest/consumer"
	"fancl/internal/api"
	"fancl/internal/export"
	"fancl/internal/kafka"
	"fancl/internal/publish"
	"fancl/internal/recommend"
	"fancl/internal/trainer"
	"fancl/serve"
)

// kafkaState is the daemon's link to Kafka. Its zero value stands for no brokers.
type kafkaState struct {
	client   *kafka.Client
	consumer *consumer.Consumer // set once the store is loaded

	modelChanged  signal
	nightlyDone   signal
	modelsFailure trouble
}

// configureKafka checks the settings of Kafka and makes the client. It dials nothing.
func (d *Daemon) configureKafka() error {
	if len(d.config.Brokers) == 0 {
		return nil
	}
	client, err := connect(d.config)
	if err != nil {
		return err
	}
	d.kafka.client = client
	d.kafka.modelChanged = newSignal()
	d.kafka.nightlyDone = newSignal()
	return nil
}

// openKafka makes the consumer, once the store is loaded.
func (d *Daemon) openKafka() (err error) {
	if d.kafka.client == nil {
		if topic := d.store.Source().Topic; topic != "" {
			d.log.Warn().Str("topic", topic).
				Msg("this store follows a topic, but no brokers are set: writes will not reach the topic")
		}
		return nil
	}
	options := consumer.Options{
		Topic:      d.config.Topic,
		Group:      d.config.Group,
		DeadLetter: d.config.DeadLetterTopic,
		StopOnGap:  d.config.OnGap == config.GapStop,
		Events:     d.events,
		Log:        d.log,
	}
	if d.replica() {
		options.DeadLetter = ""
		// The trainer's group would show a replica's offsets as its own.
		if d.config.Group == config.Default().Group {
			options.Group = ""
		}
	}
	d.kafka.consumer, err = consumer.NewConsumer(d.kafka.client, d.store, options)
	return err
}

// trainAfterKafka has the trainer wait for the events that the topic already holds.
func (d *Daemon) trainAfterKafka(options *trainer.Options) {
	if d.kafka.consumer == nil {
		return
	}
	options.Sync = d.kafka.consumer.Sync
	options.CaughtUp = func() bool {
		status := d.kafka.consumer.Status()
		return status.CaughtUp || status.Error != "" // then waiting would bring nothing
	}
}

// startKafka starts the consumer, which runs until ingesting ends, and the
// publishers, which run until ctx ends. It sends the backend's writes to the topic.
func (d *Daemon) startKafka(ctx, ingesting context.Context, workers *sync.WaitGroup, backend *serve.Backend) {
	if d.kafka.consumer == nil {
		return
	}
	backend.Produce = d.kafka.consumer.Produce
	workers.Go(func() { d.kafka.consumer.Run(ingesting) })
	if d.replica() {
		d.startReplica(ctx, workers)
		return
	}
	if d.config.ModelsTopic != "" {
		workers.Go(func() { d.publishModels(ctx) })
	}
	if d.config.TopTopic != "" {
		workers.Go(func() { d.publishLists(ctx) })
	}
}

// closeKafka is called once every worker has ended.
func (d *Daemon) closeKafka() {
	if d.kafka.client != nil {
		d.kafka.client.Close()
	}
}

// kafkaModelChanged is called whenever another model starts to serve.
func (d *Daemon) kafkaModelChanged() { d.kafka.modelChanged.raise() }

// kafkaRunFinished is called after every training run.
func (d *Daemon) kafkaRunFinished(run api.Run) {
	if run.Trigger == trainer.TriggerNightly && run.Outcome != api.OutcomeCancelled {
		d.kafka.nightlyDone.raise()
	}
}

func (d *Daemon) addKafkaStatus(status *api.Status) {
	if d.kafka.consumer == nil {
		return
	}
	status.Kafka = d.kafka.consumer.Status()
	status.Kafka.ModelsError = d.kafka.modelsFailure.get()
}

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
	publisher := publish.Publisher{Client: d.kafka.client, Topic: d.config.ModelsTopic}
	for live := true; live; {
		again := time.Minute
		if served := d.engine.View().Served(); served != nil {
			wrote, err := publisher.Publish(ctx, served.Model, func() ([]byte, error) { return d.models.Encoded(served.Version) })
			if wrote {
				d.log.Info().Uint64("model", served.Version).Msg("published to the models topic")
			}
			if ctx.Err() == nil && d.kafka.modelsFailure.set(err) {
				d.log.Error().Err(err).Msg("cannot write the models topic; retrying")
			}
			if err != nil {
				again = 5 * time.Second
			}
		}
		live = d.kafka.modelChanged.wait(ctx, time.After(again))
	}
}

func (d *Daemon) publishLists(ctx context.Context) {
	for retry := (<-chan time.Time)(nil); d.kafka.nightlyDone.wait(ctx, retry); {
		view := d.engine.View()
		err := publish.WriteLists(ctx, d.kafka.client, d.config.TopTopic, func(write func(string, []byte) error) error {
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
			if ctx.Err() == nil && d.kafka.modelsFailure.set(err) {
				d.log.Error().Err(err).Msg("cannot follow the models topic; the last whole model stays")
			}
		}
		adopt := func(data []byte, about api.Model) error {
			err := d.models.Adopt(data, about)
			if err == nil {
				d.log.Info().Uint64("model", about.Version).Msg("serving the trainer's model")
			}
			return err
		}
		for live := true; live; live = kafka.Pause(ctx, 500*time.Millisecond) {
			report(publish.FollowModels(ctx, d.kafka.client, d.config.ModelsTopic, adopt, func(fault error) {
				report(fault)
				modelsRead.Store(true)
			}))
		}
	})
	if _, err := d.store.Blob(caughtUpBlob); err == nil && d.engine.View().Model() != nil {
		return
	}
	check := func() (ready bool) {
		switch status := d.kafka.consumer.Status(); {
		case !status.CaughtUp:
			d.server.SetUnready("the replica is catching up on the events topic. " + status.Error)
		case !modelsRead.Load() || d.engine.View().Model() == nil:
			d.server.SetUnready("the replica is waiting for a model from the trainer. " + d.kafka.modelsFailure.get())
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
