package consumer

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/store"
)

const (
	topic    = "ratings"
	patience = 2 * time.Minute // only a failing test waits so long
)

// fixture is a consumer between a store and Kafka-protocol brokers on loopback sockets.
type fixture struct {
	t        *testing.T
	cluster  *kfake.Cluster
	store    *store.Store
	dial     kafka.Options // for the next start
	consumer *Consumer
	stop     func()
}

// newFixture starts three brokers, and makes the test parallel. Broker n leads partition n.
func newFixture(t *testing.T, partitions int32, options ...kfake.Opt) *fixture {
	t.Helper()
	t.Parallel()
	cluster, err := kfake.NewCluster(append(options, kfake.NumBrokers(3), kfake.SeedTopics(partitions, topic))...)
	must(t, err)
	t.Cleanup(cluster.Close)
	for partition := range partitions {
		must(t, cluster.MoveTopicPartition(topic, partition, partition))
	}
	f := &fixture{t: t, cluster: cluster, dial: kafka.Options{Brokers: cluster.ListenAddrs()[:1]}}
	f.openStore()
	return f
}

// openStore gives the next start an empty store.
func (f *fixture) openStore() {
	s, err := store.Open(f.t.Context(), f.t.TempDir())
	must(f.t, err)
	f.t.Cleanup(func() { s.Close() })
	f.store = s
}

// start runs a new consumer on a new client, as a new process would.
func (f *fixture) start(options Options) {
	f.t.Helper()
	client, err := kafka.New(f.dial)
	must(f.t, err)
	options.Topic = cmp.Or(options.Topic, topic)
	consumer, err := New(client, f.store, options)
	must(f.t, err)

	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		consumer.Run(ctx)
	}()
	f.consumer = consumer
	f.stop = func() {
		cancel()
		<-done
		client.Close()
	}
	f.t.Cleanup(f.stop)
}

// peer returns a client that is not fancl's.
func (f *fixture) peer(options ...kgo.Opt) *kgo.Client {
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(f.cluster.ListenAddrs()...))...)
	must(f.t, err)
	f.t.Cleanup(client.Close)
	return client
}

func (f *fixture) produceRecords(records ...*kgo.Record) {
	f.t.Helper()
	producer := f.peer(
		kgo.DefaultProduceTopic(topic),
		kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerBatchMaxBytes(8<<20),
	)
	must(f.t, producer.ProduceSync(f.t.Context(), records...).FirstErr())
}

func (f *fixture) produce(partition int32, values ...string) {
	f.t.Helper()
	var records []*kgo.Record
	for _, value := range values {
		records = append(records, &kgo.Record{Partition: partition, Value: []byte(value)})
	}
	f.produceRecords(records...)
}

// read returns the first count records of a topic.
func (f *fixture) read(name string, count int) (records []*kgo.Record) {
	f.t.Helper()
	reader := f.peer(kgo.ConsumeTopics(name))
	ctx, cancel := context.WithTimeout(f.t.Context(), patience)
	defer cancel()
	for len(records) < count {
		records = append(records, reader.PollRecords(ctx, count-len(records)).Records()...)
		must(f.t, ctx.Err())
	}
	return records
}

// failAlways has the brokers refuse some requests about one partition, until the fault is removed.
func (f *fixture) failAlways(partition int32, err *kerr.Error, keys ...kmsg.Key) *kfake.FaultHandle {
	return f.cluster.Fault(kfake.Fault{Keys: keys, Topic: topic, Partitions: []int32{partition}, Err: err, Count: -1})
}

func (f *fixture) waitStatus(what string, holds func(*api.Kafka) bool) *api.Kafka {
	f.t.Helper()
	deadline := time.Now().Add(patience)
	for {
		status := f.consumer.Status()
		if holds(status) {
			return status
		}
		if time.Now().After(deadline) {
			f.t.Fatalf("gave up waiting until %s: %+v, %+v", what, status, f.store.Stats())
		}
		time.Sleep(5 * time.Millisecond)
	}
}

func (f *fixture) waitError(text string) *api.Kafka {
	f.t.Helper()
	return f.waitStatus("the error says "+text, func(s *api.Kafka) bool { return strings.Contains(s.Error, text) })
}

// waitRatings waits until the store has count ratings, and the status shows that nothing is left or amiss.
func (f *fixture) waitRatings(count int64) *api.Kafka {
	f.t.Helper()
	return f.waitStatus(fmt.Sprint("there are ", count, " ratings"), func(s *api.Kafka) bool {
		stored := f.store.Source().Offsets
		for _, p := range s.Partitions {
			if p.Offset != stored[p.Partition] {
				return false
			}
		}
		return f.store.Stats().Ratings == count && s.CaughtUp && s.Lag == 0
	})
}

// lines returns ratings by one user of count items.
func lines(user string, count int) (all []string) {
	for item := range count {
		all = append(all, fmt.Sprintf("%s,i%d,4", user, item))
	}
	return all
}

func rating(user, item string, value float32, seconds int64) store.Event {
	return store.Event{User: []byte(user), Item: []byte(item), Rating: value, Time: seconds * int64(time.Second)}
}

// ratingIn returns a rating by a user whose writes go to one partition of three.
func ratingIn(partition int32, item string) store.Event {
	layout := kafka.Layout{Leaders: make([]kafka.Leader, 3)}
	for n := 0; ; n++ {
		event := rating(fmt.Sprint("user", n), item, 3, 1000)
		if layout.Split(Messages([]store.Event{event}))[partition] != nil {
			return event
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
