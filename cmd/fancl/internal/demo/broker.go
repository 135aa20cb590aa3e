// Package demo has what fancl demo needs beside the daemon: a broker in the same
// process, a generated cinema and a generated shop.
package demo

import (
	"context"

	"github.com/twmb/franz-go/pkg/kfake"

	"fancl/ingest/consumer"
	"fancl/internal/kafka"
	"fancl/store"
)

// Topic is the broker's one topic.
const Topic = "ratings"

// Broker speaks Kafka's protocol on loopback, and keeps its records in memory.
type Broker struct {
	cluster *kfake.Cluster
	client  *kafka.Client
}

// StartBroker listens on a free port.
func StartBroker() (*Broker, error) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(4, Topic))
	if err != nil {
		return nil, err
	}
	client, err := kafka.New(kafka.Options{Brokers: cluster.ListenAddrs()})
	if err != nil {
		cluster.Close()
		return nil, err
	}
	return &Broker{cluster: cluster, client: client}, nil
}

// Address is its host and port.
func (b *Broker) Address() string { return b.cluster.ListenAddrs()[0] }

// Send produces events.
func (b *Broker) Send(ctx context.Context, events []store.Event) error {
	_, err := b.client.Produce(ctx, Topic, consumer.Messages(events))
	return err
}

// Close stops it.
func (b *Broker) Close() {
	b.client.Close()
	b.cluster.Close()
}
