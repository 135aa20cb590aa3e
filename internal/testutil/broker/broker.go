// Package broker gives tests a Kafka-protocol broker on a loopback socket.
//
// It writes and reads with franz-go and imports nothing of fancl, so that a fault in
// fancl's own client cannot cancel itself out.
package broker

import (
	"context"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

// EventsTopic is the daemon's default topic.
const EventsTopic = "ratings"

// patience bounds every request. It is long because a busy machine is no fault of the product.
const patience = 5 * time.Minute

// Broker is a running broker. The test's end closes it.
type Broker struct {
	*kfake.Cluster
	Addr string // for --brokers

	tb testing.TB
}

// Start starts a broker whose events topic has three partitions.
func Start(tb testing.TB, options ...kfake.Opt) *Broker {
	tb.Helper()
	defaults := []kfake.Opt{kfake.NumBrokers(1), kfake.SeedTopics(3, EventsTopic)}
	cluster, err := kfake.NewCluster(append(defaults, options...)...)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(cluster.Close)
	return &Broker{Cluster: cluster, Addr: cluster.ListenAddrs()[0], tb: tb}
}

// Client returns a client that writes to the events topic by default. The test's end closes it.
func (b *Broker) Client(options ...kgo.Opt) *kgo.Client {
	b.tb.Helper()
	defaults := []kgo.Opt{kgo.SeedBrokers(b.Addr), kgo.DefaultProduceTopic(EventsTopic)}
	client, err := kgo.NewClient(append(defaults, options...)...)
	if err != nil {
		b.tb.Fatal(err)
	}
	b.tb.Cleanup(client.Close)
	return client
}

// Produce writes messages to the events topic, spread over its partitions.
func (b *Broker) Produce(messages ...string) {
	b.tb.Helper()
	records := make([]*kgo.Record, len(messages))
	for i, message := range messages {
		records[i] = kgo.StringRecord(message)
	}
	b.ProduceRecords(records...)
}

// ProduceRecords writes records. Those that name no topic go to the events topic.
func (b *Broker) ProduceRecords(records ...*kgo.Record) {
	b.tb.Helper()
	producer := b.Client()
	defer producer.Close()
	ctx, cancel := context.WithTimeout(b.tb.Context(), patience)
	defer cancel()
	err := producer.ProduceSync(ctx, records...).FirstErr()
	if err != nil {
		b.tb.Fatal(err)
	}
}

// Records returns all that a topic holds, in the order of each partition.
func (b *Broker) Records(topic string) []*kgo.Record {
	b.tb.Helper()
	var count int64
	for _, partition := range b.PartitionInfos(topic) {
		count += partition.HighWatermark - partition.LogStartOffset
	}
	consumer := b.Client(kgo.ConsumeTopics(topic))
	defer consumer.Close()
	ctx, cancel := context.WithTimeout(b.tb.Context(), patience)
	defer cancel()
	var records []*kgo.Record
	for int64(len(records)) < count {
		fetches := consumer.PollFetches(ctx)
		if fetches.Err() != nil {
			b.tb.Fatal(fetches.Err())
		}
		records = append(records, fetches.Records()...)
	}
	return records
}

// Expire deletes every message of a topic, as its retention would in time.
func (b *Broker) Expire(topic string) {
	b.tb.Helper()
	for _, partition := range b.PartitionInfos(topic) {
		err := b.DeleteRecords(topic, partition.Partition, partition.HighWatermark)
		if err != nil {
			b.tb.Fatal(err)
		}
	}
}
