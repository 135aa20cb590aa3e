package kafka

import (
	"context"
	"slices"
	"sync"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/produce"
	"golang.org/x/sync/errgroup"
)

// maxProduceBytes keeps a batch under the broker's default limit of 1 MiB.
const maxProduceBytes = 900 << 10

// Header is a message's header.
type Header = protocol.Header

// Message is a record to write. A nil Value is a tombstone.
type Message struct {
	Key, Value []byte
	Headers    []Header
}

func (m Message) size() int {
	const framing = 32
	size := framing + len(m.Key) + len(m.Value)
	for _, h := range m.Headers {
		size += framing + len(h.Key) + len(h.Value)
	}
	return size
}

// Span is the offsets from First up to, and not including, Next.
type Span struct{ First, Next int64 }

// Produce writes each message to the partition that Java's producer picks for
// its key, in order, and returns the offsets used once every in-sync replica
// has them. It retries until ctx ends, which can write a message twice.
func (c *Client) Produce(ctx context.Context, topic string, messages []Message) (map[int32]Span, error) {
	c.mu.Lock()
	layout, known := c.layouts[topic]
	c.mu.Unlock()
	if !known {
		if err := retry(ctx, func() (err error) { layout, err = c.Describe(ctx, topic); return err }); err != nil {
			return nil, err
		}
	}
	partitions := make([]int, len(layout.Leaders))
	for p := range partitions {
		partitions[p] = p
	}
	shares := make([][]Message, len(partitions))
	for _, m := range messages {
		p := kafkago.Murmur2Balancer{}.Balance(kafkago.Message{Key: m.Key}, partitions...)
		shares[p] = append(shares[p], m)
	}

	var mu sync.Mutex
	spans := map[int32]Span{}
	group, ctx := errgroup.WithContext(ctx)
	for p, share := range shares {
		if len(share) == 0 {
			continue
		}
		group.Go(func() error {
			span, err := c.Append(ctx, layout, int32(p), share)
			mu.Lock()
			defer mu.Unlock()
			spans[int32(p)] = span
			return err
		})
	}
	return spans, group.Wait()
}

// Append is Produce for one given partition.
func (c *Client) Append(ctx context.Context, layout Layout, partition int32, messages []Message) (Span, error) {
	span := Span{First: -1}
	for len(messages) > 0 {
		count, size := 1, messages[0].size()
		for ; count < len(messages); count++ {
			if size += messages[count].size(); size > maxProduceBytes {
				break
			}
		}
		var base int64
		err := retry(ctx, func() (err error) {
			if base, err = c.send(ctx, layout, partition, messages[:count]); err != nil {
				if fresh, err := c.Describe(ctx, layout.Topic); err == nil {
					layout = fresh
				}
			}
			return err
		})
		if tooLarge(err) && count > 1 {
			// The topic's limit is below the default.
			for half := range slices.Chunk(messages[:count], (count+1)/2) {
				var part Span
				if part, err = c.Append(ctx, layout, partition, half); err != nil {
					break
				}
				span.extend(part)
			}
		} else {
			span.extend(Span{base, base + int64(count)})
		}
		if err != nil {
			return Span{}, err
		}
		messages = messages[count:]
	}
	return span, nil
}

func (s *Span) extend(next Span) {
	if s.First < 0 {
		s.First = next.First
	}
	s.Next = next.Next
}

// send writes one batch and returns its first offset.
func (c *Client) send(ctx context.Context, layout Layout, partition int32, messages []Message) (int64, error) {
	if int(partition) >= len(layout.Leaders) {
		return 0, topicError(layout.Topic, int16(kafkago.UnknownTopicOrPartition))
	}
	if layout.Leaders[partition] < 0 {
		return 0, layout.Leaderless()
	}
	select {
	case c.producing <- struct{}{}:
		defer func() { <-c.producing }()
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	records := make([]protocol.Record, len(messages))
	for i, m := range messages {
		records[i] = protocol.Record{Key: protocol.NewBytes(m.Key), Value: protocol.NewBytes(m.Value), Headers: m.Headers}
	}
	response, err := call[*produce.Response](ctx, c, layout.Leaders[partition], &produce.Request{
		Acks:    int16(kafkago.RequireAll),
		Timeout: brokerTimeoutMillis,
		Topics: []produce.RequestTopic{{Topic: layout.Topic, Partitions: []produce.RequestPartition{{
			Partition: partition,
			RecordSet: protocol.RecordSet{Records: protocol.NewRecordReader(records...)},
		}}}},
	})
	if err != nil {
		return 0, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return 0, errMalformed
	}
	written := response.Topics[0].Partitions[0]
	return written.BaseOffset, topicError(layout.Topic, written.ErrorCode)
}
