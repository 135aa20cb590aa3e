package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"fancl/config"
	"fancl/ingest"
	"fancl/ingest/consumer"
	"fancl/internal/api"
	"fancl/internal/cluster/publish"
	"fancl/internal/kafka"
	"fancl/internal/training/trainer"
	"fancl/serve"
)

// kafkaState is the daemon's link to Kafka. Its zero value stands for no brokers.
type kafkaState struct {
	client   *kafka.Client
	consumer *consumer.Consumer // set once the store is loaded
	items    *consumer.Consumer // likewise, if there is a topic of items
	follower *publish.Follower  // likewise, on a replica or a shard

	modelChanged  signal
	listsDue      signal
	modelsFailure lastFailure
	modelsRead    atomic.Bool // the follower has reached the end of the topic
}

// configureKafka checks the settings of Kafka and makes the client. It dials nothing.
func (d *Daemon) configureKafka() error {
	if len(d.config.Brokers) == 0 {
		return nil
	}
	if _, err := ingest.NewParser(ingest.Options{Items: true, Fields: d.config.ItemsFields}); err != nil {
		return fmt.Errorf("items_fields: %w", err)
	}
	client, err := Connect(d.config)
	if err != nil {
		return err
	}
	d.kafka.client = client
	d.kafka.modelChanged = newSignal()
	d.kafka.listsDue = newSignal()
	return nil
}

// openKafka makes the consumers, once the store is loaded.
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
	d.consumeShare(&options)
	if d.replica() || d.sharded() {
		d.kafka.follower = &publish.Follower{Client: d.kafka.client, Topic: d.config.ModelsTopic}
	}
	d.kafka.consumer, err = consumer.New(d.kafka.client, d.store, options)
	if err != nil || d.config.ItemsTopic == "" {
		return err
	}
	options.Topic = d.config.ItemsTopic
	options.Events = ItemOptions(d.config, d.events)
	if err := UseRegistry(&options.Events, d.config); err != nil {
		return err
	}
	d.kafka.items, err = consumer.New(d.kafka.client, d.store, options)
	return err
}

// ItemOptions returns how the topic of items is read, given how that of events is.
func ItemOptions(c config.Config, events ingest.Options) ingest.Options {
	events.Items = true
	events.Fields = c.ItemsFields
	events.TopicFormat = ""
	events.TimeFormat = ""
	return events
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
	if d.kafka.items != nil {
		workers.Go(func() { d.kafka.items.Run(ingesting) })
	}
	if d.kafka.follower != nil {
		d.startFollowing(ctx, workers)
	} else if d.config.ModelsTopic != "" {
		workers.Go(func() { d.publishModels(ctx) })
	}
	if d.config.TopTopic != "" && !d.replica() {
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
		d.kafka.listsDue.raise()
	}
}

func (d *Daemon) addKafkaStatus(status *api.Status) {
	if d.kafka.consumer == nil {
		return
	}
	status.Kafka = d.kafka.consumer.Status()
	status.Kafka.ModelsError = d.kafka.modelsFailure.get()
	if d.kafka.items != nil {
		status.Kafka.Items = d.kafka.items.Status()
	}
}

// Connect checks the settings of Kafka and returns a client. It dials nothing.
func Connect(c config.Config) (*kafka.Client, error) {
	if err := checkTopicNames(c); err != nil {
		return nil, err
	}
	return kafka.New(kafka.Options{
		Brokers:  c.Brokers,
		TLS:      c.KafkaTLS,
		CAFile:   c.KafkaCA,
		CertFile: c.KafkaCert,
		KeyFile:  c.KafkaKey,
		SASL:     c.KafkaSASL,
		Username: c.KafkaUser,
		Password: string(c.KafkaPassword),

		TokenURL:     c.KafkaTokenURL,
		ClientID:     c.KafkaClientID,
		ClientSecret: string(c.KafkaClientSecret),
		Scope:        c.KafkaScope,
		Extensions:   c.KafkaExtensions,
		Region:       c.KafkaRegion,
	})
}

func checkTopicNames(c config.Config) error {
	optional := map[string]string{
		"items_topic":       c.ItemsTopic,
		"dead_letter_topic": c.DeadLetterTopic,
		"models_topic":      c.ModelsTopic,
		"top_topic":         c.TopTopic,
	}
	err := kafka.CheckTopicName("topic", c.Topic)
	for setting, name := range optional {
		if name != "" {
			err = errors.Join(err, kafka.CheckTopicName(setting, name))
		}
	}
	return err
}
