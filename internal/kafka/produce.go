package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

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

// Produce appends messages to the partitions that Layout.Split gives them to. A
// partition that fails does not stop the others. The receipt is valid with an error too.
func (c *Client) Produce(ctx context.Context, topic string, messages []Message) (Receipt, error) {
	layout, err := c.Layout(ctx, topic)
	if err != nil {
		return Receipt{Unwritten: messages}, err
	}
	return c.ProduceShares(ctx, layout, layout.Split(messages))
}

// Layout returns the last layout that was described, or describes the topic if there is none.
func (c *Client) Layout(ctx context.Context, topic string) (Layout, error) {
	layout := c.knownLayout(topic)
	if layout.exists() && !layout.remembered {
		return layout, nil
	}
	ctx, cancel := context.WithTimeout(ctx, WritePatience)
	defer cancel()
	err := retry(ctx, func() (err error) {
		layout, err = c.Describe(ctx, topic)
		return err
	})
	return layout, err
}

// ProduceShares is Produce for messages that are already split by partition.
func (c *Client) ProduceShares(ctx context.Context, layout Layout, shares map[int32][]Message) (Receipt, error) {
	receipt := Receipt{Written: map[int32]Written{}}
	var failure error
	var mu sync.Mutex
	var appends sync.WaitGroup
	for partition, share := range shares {
		appends.Go(func() {
			written, err := c.Append(ctx, layout, partition, share)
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
func (c *Client) Append(ctx context.Context, layout Layout, partition int32, messages []Message) (Written, error) {
	writer := partitionWriter{client: c, layout: layout, partition: partition}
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
	client    *Client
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
		if time.Now().After(deadline) || !Pause(ctx, backoff.Next(500*time.Millisecond)) {
			return 0, fmt.Errorf("gave up: %w", err)
		}
		if layout, err := w.client.Describe(ctx, w.layout.Topic); err == nil {
			w.layout = layout
		}
	}
}

// waitForQuota waits for as long as the leader has asked (KIP-219).
func (w *partitionWriter) waitForQuota(ctx context.Context) error {
	for ctx.Err() == nil {
		leader, err := w.client.leaderOf(w.layout, w.partition)
		if err != nil || time.Now().After(leader.throttledUntil) {
			return nil // send reports a missing leader
		}
		Pause(ctx, time.Until(leader.throttledUntil))
	}
	return fmt.Errorf("gave up while waiting for the broker's quota: %w", ctx.Err())
}

// send makes one attempt.
func (w *partitionWriter) send(ctx context.Context, batch []Message) (first int64, err error) {
	leader, err := w.client.leaderOf(w.layout, w.partition)
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	layout := w.layout
	watch := time.AfterFunc(watchLeaderEvery, func() { w.cancelOnMove(ctx, layout, cancel) })
	defer watch.Stop()

	select {
	case leader.producing <- struct{}{}:
		defer func() { <-leader.producing }()
	case <-ctx.Done():
		return 0, context.Cause(ctx)
	}
	response, err := call[*produce.Response](ctx, w.client, leader.address, w.request(batch))
	if err != nil {
		return 0, cmp.Or(context.Cause(ctx), err)
	}
	w.client.noteThrottle(layout.Leaders[w.partition].Broker, response.ThrottleTimeMs)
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
		now, err := w.client.Describe(ctx, before.Topic)
		leader, _ := now.Leader(w.partition)
		if err == nil && leader != before.Leaders[w.partition] {
			cancel(errLeaderMoved)
		}
		Pause(ctx, watchLeaderEvery)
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

func (c *Client) noteThrottle(id, millis int32) {
	if millis <= 0 {
		return
	}
	until := time.Now().Add(time.Duration(millis) * time.Millisecond)
	c.mu.Lock()
	defer c.mu.Unlock()
	if until.After(c.brokers[id].throttledUntil) {
		c.brokers[id].throttledUntil = until
	}
}
