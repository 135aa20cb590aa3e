package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"fancl/internal/support/wait"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/produce"
)

const (
	// maxProduceBytes keeps a batch under the broker's default limit of 1 MiB.
	maxProduceBytes = 900 << 10

	// WritePatience is how long a batch is retried. It outlasts the election after
	// a broker's crash, which Kafka starts after 9 s by default.
	WritePatience = 20 * time.Second

	watchLeaderEvery = time.Second // while a write is not answered
	maxInFlight      = 16          // writes to one broker, each on a connection of its own
)

var errLeaderMoved = errors.New("the partition's leader moved while a write waited for it")

// Header is a message's header.
type Header = protocol.Header

// Message is a record to write. A nil Value is a tombstone.
type Message struct {
	Key, Value   []byte
	Headers      []Header
	PartitionKey []byte // if not nil, it picks the partition in the place of Key
}

// Size bounds the bytes that the message takes in a batch.
func (m Message) Size() int {
	const framing = 32
	size := framing + len(m.Key) + len(m.Value)
	for _, header := range m.Headers {
		size += framing + len(header.Key) + len(header.Value)
	}
	return size
}

// Written is what one partition has acknowledged: its first Count messages.
type Written struct {
	Count       int
	First, Next int64 // the offset of the first, and the one after the last
	Epoch       int32 // of the leader that took the last
}

// Receipt tells how far a write to several partitions came.
type Receipt struct {
	Written   map[int32]Written // of each partition that took any message
	Unwritten []Message         // not acknowledged, though a broker may have some
}

// producer writes messages within each broker's limits.
type producer struct {
	pool    *pool
	cluster *metadata

	mu     sync.Mutex
	limits map[int32]*writeLimit // by broker
}

// writeLimit holds back the writes to one broker.
type writeLimit struct {
	inFlight chan struct{} // a semaphore of maxInFlight

	mu             sync.Mutex
	throttledUntil time.Time // the broker's quota allows no write before this
}

func (p *producer) limit(broker int32) *writeLimit {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.limits[broker] == nil {
		p.limits[broker] = &writeLimit{inFlight: make(chan struct{}, maxInFlight)}
	}
	return p.limits[broker]
}

// throttle notes that the broker has asked for a pause, which may be 0, and returns how long writes must still wait.
func (l *writeLimit) throttle(pause time.Duration) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if now.Add(pause).After(l.throttledUntil) {
		l.throttledUntil = now.Add(pause)
	}
	return l.throttledUntil.Sub(now)
}

// Produce appends messages to the partitions that Layout.Split gives them to. A
// partition that fails does not stop the others. The receipt is valid with an error too.
func (p *producer) Produce(ctx context.Context, topic string, messages []Message) (Receipt, error) {
	layout, err := p.cluster.Layout(ctx, topic)
	if err != nil {
		return Receipt{Unwritten: messages}, err
	}
	return p.ProduceShares(ctx, layout, layout.Split(messages))
}

// ProduceShares is Produce for messages that are already split by partition.
func (p *producer) ProduceShares(ctx context.Context, layout Layout, shares map[int32][]Message) (Receipt, error) {
	receipt := Receipt{Written: map[int32]Written{}}
	var failure error
	var mu sync.Mutex
	var appends sync.WaitGroup
	for partition, share := range shares {
		appends.Go(func() {
			written, err := p.Append(ctx, layout, partition, share)
			mu.Lock()
			defer mu.Unlock()
			if written.Count > 0 {
				receipt.Written[partition] = written
			}
			receipt.Unwritten = append(receipt.Unwritten, share[written.Count:]...)
			failure = cmp.Or(failure, err)
		})
	}
	appends.Wait()
	return receipt, failure
}

// Append writes messages to a partition, in order, and returns once every
// in-sync replica has them. A retry can write a message twice.
func (p *producer) Append(ctx context.Context, layout Layout, partition int32, messages []Message) (Written, error) {
	writer := partitionWriter{producer: p, layout: layout, partition: partition}
	var written Written
	batchBytes := maxProduceBytes
	for written.Count < len(messages) {
		batch, size := firstBatch(messages[written.Count:], batchBytes)
		first, err := writer.write(ctx, batch)
		if TooLarge(err) && len(batch) > 1 {
			batchBytes = size / 2 // the topic's limit is below the default
			continue
		}
		if err != nil {
			return written, err
		}
		if written.Count == 0 {
			written.First = first
		}
		written.Count += len(batch)
		written.Next = first + int64(len(batch))
		written.Epoch = writer.layout.Leaders[partition].Epoch
	}
	return written, nil
}

// firstBatch returns the first messages that fit into limit bytes, and at least one.
func firstBatch(messages []Message, limit int) (batch []Message, size int) {
	for i, message := range messages {
		if i > 0 && size+message.Size() > limit {
			return messages[:i], size
		}
		size += message.Size()
	}
	return messages, size
}

// partitionWriter writes batches to one partition, and follows its leader.
type partitionWriter struct {
	producer  *producer
	layout    Layout
	partition int32
}

// write returns the batch's first offset. Time spent waiting for a quota does not count against WritePatience.
func (w *partitionWriter) write(ctx context.Context, batch []Message) (first int64, err error) {
	if err := w.waitForQuota(ctx); err != nil {
		return 0, err
	}
	deadline := time.Now().Add(WritePatience)
	var backoff Backoff
	for {
		first, err = w.send(ctx, batch)
		if err == nil || !transient(err) {
			return first, err
		}
		if time.Now().After(deadline) || !wait.Sleep(ctx, backoff.Next(maxRetryPause)) {
			return 0, fmt.Errorf("gave up: %w", err)
		}
		if layout, err := w.producer.cluster.Describe(ctx, w.layout.Topic); err == nil {
			w.layout = layout
		}
	}
}

// waitForQuota waits for as long as the leader has asked (KIP-219).
func (w *partitionWriter) waitForQuota(ctx context.Context) error {
	leader, err := w.layout.Leader(w.partition)
	if err != nil {
		return nil // send reports a missing leader
	}
	for ctx.Err() == nil {
		delay := w.producer.limit(leader.Broker).throttle(0)
		if delay == 0 {
			return nil
		}
		wait.Sleep(ctx, delay)
	}
	return fmt.Errorf("gave up while waiting for the broker's quota: %w", ctx.Err())
}

// send makes one attempt.
func (w *partitionWriter) send(ctx context.Context, batch []Message) (first int64, err error) {
	address, err := w.producer.cluster.leaderAddress(w.layout, w.partition)
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	layout := w.layout
	watch := time.AfterFunc(watchLeaderEvery, func() { w.cancelOnMove(ctx, layout, cancel) })
	defer watch.Stop()

	limit := w.producer.limit(layout.Leaders[w.partition].Broker)
	select {
	case limit.inFlight <- struct{}{}:
		defer func() { <-limit.inFlight }()
	case <-ctx.Done():
		return 0, context.Cause(ctx)
	}
	response, err := call[*produce.Response](ctx, w.producer.pool, address, w.request(batch))
	if err != nil {
		return 0, cmp.Or(context.Cause(ctx), err)
	}
	limit.throttle(time.Duration(response.ThrottleTimeMs) * time.Millisecond)
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return 0, errMalformed
	}
	answer := response.Topics[0].Partitions[0]
	return answer.BaseOffset, topicError(layout.Topic, answer.ErrorCode)
}

// cancelOnMove ends a write once another broker leads. A leader that hangs, or
// is cut off from the cluster, would keep it waiting until its timeout.
func (w *partitionWriter) cancelOnMove(ctx context.Context, before Layout, cancel context.CancelCauseFunc) {
	for ctx.Err() == nil {
		now, err := w.producer.cluster.Describe(ctx, before.Topic)
		leader, _ := now.Leader(w.partition)
		if err == nil && leader != before.Leaders[w.partition] {
			cancel(errLeaderMoved)
		}
		wait.Sleep(ctx, watchLeaderEvery)
	}
}

func (w *partitionWriter) request(batch []Message) *produce.Request {
	records := make([]protocol.Record, len(batch))
	for i, message := range batch {
		records[i].Key = protocol.NewBytes(message.Key)
		records[i].Value = protocol.NewBytes(message.Value)
		records[i].Headers = message.Headers
	}
	partition := produce.RequestPartition{
		Partition: w.partition,
		RecordSet: protocol.RecordSet{Records: protocol.NewRecordReader(records...)},
	}
	return &produce.Request{
		Acks:    int16(kafkago.RequireAll),
		Timeout: brokerTimeoutMillis,
		Topics:  []produce.RequestTopic{{Topic: w.layout.Topic, Partitions: []produce.RequestPartition{partition}}},
	}
}
