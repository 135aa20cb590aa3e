package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"fancl/config"
	"fancl/ingest"
	"fancl/ingest/consumer"
	"fancl/internal/api"
	"fancl/internal/cluster/publish"
	"fancl/internal/cluster/shard"
	"fancl/internal/kafka"
)

// kafkaLink is the daemon's work with Kafka. Without brokers its client is nil, and it does nothing.
type kafkaLink struct {
	*core
	client      *kafka.Client
	events      *consumer.Consumer // set once the store is loaded
	items       *consumer.Consumer // likewise, if there is a topic of items
	modelsTopic modelsTopic
	listsDue    signal
}

// configure checks the settings of Kafka and makes the client. It dials nothing.
func (k *kafkaLink) configure() (err error) {
	if len(k.config.Brokers) == 0 {
		return nil
	}
	if _, err := ingest.NewParser(ingest.Options{Items: true, Fields: k.config.ItemsFields}); err != nil {
		return fmt.Errorf("items_fields: %w", err)
	}
	if _, err := k.topLists(); err != nil {
		return fmt.Errorf("top_parameters: %w", err)
	}
	k.client, err = Connect(k.config)
	k.listsDue = newSignal()
	k.modelsTopic = modelsTopic{core: k.core, client: k.client, changed: newSignal()}
	if k.replica() || k.sharded() {
		k.modelsTopic.follower = &publish.Follower{Client: k.client, Topic: k.config.ModelsTopic, Keep: k.config.KeepModels}
	}
	return err
}

// open makes the consumers, once the store is loaded.
func (k *kafkaLink) open(events ingest.Options, own shard.Shard) (err error) {
	if k.client == nil {
		topic := k.store.Source().Topic
		if topic != "" {
			k.log.Warn().Str("topic", topic).
				Msg("this store follows a topic, but no brokers are set: writes will not reach the topic")
		}
		return nil
	}
	options := consumer.Options{
		Topic:      k.config.Topic,
		Group:      k.config.Group,
		DeadLetter: k.config.DeadLetterTopic,
		StopOnGap:  k.config.OnGap == config.GapStop,
		Events:     events,
		Log:        k.log,
	}
	if k.replica() {
		options.DeadLetter = ""
		// The trainer's group would show a replica's offsets as its own.
		if k.config.Group == config.Default().Group {
			options.Group = ""
		}
	}
	if k.sharded() {
		limitToShard(&options, own)
	}
	k.events, err = consumer.New(k.client, k.store, options)
	if err != nil || k.config.ItemsTopic == "" {
		return err
	}
	options.Topic = k.config.ItemsTopic
	options.Events = ItemOptions(k.config, events)
	if err := UseRegistry(&options.Events, k.config); err != nil {
		return err
	}
	k.items, err = consumer.New(k.client, k.store, options)
	return err
}

// start starts the consumers, which run until ingestCtx ends, and the work
// on the other topics, which runs until ctx ends. owns reports whether a user is this daemon's.
func (k *kafkaLink) start(ctx, ingestCtx context.Context, workers *sync.WaitGroup, owns func(user string) bool) {
	workers.Go(func() { k.events.Run(ingestCtx) })
	if k.items != nil {
		workers.Go(func() { k.items.Run(ingestCtx) })
	}
	if k.modelsTopic.follower != nil {
		workers.Go(func() { k.modelsTopic.follow(ctx, k.listsDue) })
	} else if k.config.ModelsTopic != "" {
		workers.Go(func() { k.modelsTopic.publish(ctx) })
	}
	if k.config.TopTopic != "" && !k.replica() {
		workers.Go(func() { k.publishLists(ctx, owns) })
	}
}

func (k *kafkaLink) status() *api.Kafka {
	status := k.events.Status()
	status.ModelsError = k.modelsTopic.failure.get()
	if k.items != nil {
		status.Items = k.items.Status()
	}
	return status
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
