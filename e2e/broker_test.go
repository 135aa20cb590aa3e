package e2e

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

// eventsTopic is the daemon's default topic.
const eventsTopic = "ratings"

// fakeBroker is a Kafka-protocol broker on a loopback socket. The test's end closes it.
type fakeBroker struct {
	*kfake.Cluster
	Addr string // for --brokers
	t    testing.TB
}

// startBroker starts a broker whose events topic has three partitions.
func startBroker(t testing.TB, options ...kfake.Opt) *fakeBroker {
	t.Helper()
	defaults := []kfake.Opt{kfake.NumBrokers(1), kfake.SeedTopics(3, eventsTopic)}
	cluster, err := kfake.NewCluster(append(defaults, options...)...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cluster.Close)
	return &fakeBroker{cluster, cluster.ListenAddrs()[0], t}
}

// Produce writes messages to the events topic, spread over its partitions.
func (b *fakeBroker) Produce(messages ...string) {
	b.t.Helper()
	records := make([]*kgo.Record, len(messages))
	for i, message := range messages {
		records[i] = kgo.StringRecord(message)
	}
	b.ProduceRecords(records...)
}

// ProduceRecords writes records with a client that is not the daemon's.
func (b *fakeBroker) ProduceRecords(records ...*kgo.Record) {
	b.t.Helper()
	producer, err := kgo.NewClient(kgo.SeedBrokers(b.Addr), kgo.DefaultProduceTopic(eventsTopic))
	if err != nil {
		b.t.Fatal(err)
	}
	defer producer.Close()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if err := producer.ProduceSync(ctx, records...).FirstErr(); err != nil {
		b.t.Fatal(err)
	}
}

// twoTastes returns lines user,item,rating for users u0, u1, ... and items i0
// to i29. A user likes the items whose number has the parity of their own, and
// leaves a third of all items unrated.
func twoTastes(users int) []string {
	var lines []string
	for user := range users {
		for item := range 30 {
			if (user/2+item/2)%3 == 0 {
				continue
			}
			rating := 1 + (user*7+item*3)%5/4
			if user%2 == item%2 {
				rating = 6 - rating
			}
			lines = append(lines, fmt.Sprintf("u%d,i%d,%d", user, item, rating))
		}
	}
	return lines
}

// asFile joins lines user,item,rating under their header.
func asFile(lines []string) string { return "user,item,rating\n" + strings.Join(lines, "\n") + "\n" }
