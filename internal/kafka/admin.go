package kafka

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/createtopics"
	"github.com/segmentio/kafka-go/protocol/findcoordinator"
	"github.com/segmentio/kafka-go/protocol/metadata"
	"github.com/segmentio/kafka-go/protocol/offsetcommit"
)

// DefaultPartitions leaves the count of a new topic's partitions to the broker.
const DefaultPartitions = -1

// brokerTimeoutMillis is how long a broker may work on a request.
const brokerTimeoutMillis = 20_000

// Ensure creates a topic unless it exists, and waits until it has leaders. An
// existing topic keeps its partitions and settings.
func (c *Client) Ensure(ctx context.Context, topic string, partitions int32, settings map[string]string) (layout Layout, err error) {
	err = retry(ctx, func() (err error) {
		layout, err = c.Describe(ctx, topic)
		if errors.Is(err, ErrNoTopic) {
			if err = c.create(ctx, topic, partitions, settings); err == nil {
				layout, err = c.Describe(ctx, topic)
			}
		}
		if err == nil {
			_, err = c.Offsets(ctx, layout, End)
		}
		return err
	})
	return layout, err
}

func (c *Client) create(ctx context.Context, topic string, partitions int32, settings map[string]string) error {
	cluster, err := call[*metadata.Response](ctx, c, anyBroker, &metadata.Request{TopicNames: []string{}})
	if err != nil {
		return err
	}
	wanted := createtopics.RequestTopic{Name: topic, NumPartitions: partitions, ReplicationFactor: -1}
	for name, value := range settings {
		wanted.Configs = append(wanted.Configs, createtopics.RequestConfig{Name: name, Value: value})
	}
	response, err := call[*createtopics.Response](ctx, c, cluster.ControllerID,
		&createtopics.Request{Topics: []createtopics.RequestTopic{wanted}, TimeoutMs: brokerTimeoutMillis})
	if err != nil {
		return err
	}
	for _, t := range response.Topics {
		if t.ErrorCode != 0 && kafkago.Error(t.ErrorCode) != kafkago.TopicAlreadyExists {
			return fmt.Errorf("cannot create the topic, so create it by hand: %w", topicError(topic, t.ErrorCode))
		}
	}
	return nil
}

// Trim deletes a partition's records before an offset.
func (c *Client) Trim(ctx context.Context, layout Layout, partition int32, before int64) error {
	body := appendString([]byte{0, 0, 0, 1}, layout.Topic) // one topic
	body = binary.BigEndian.AppendUint32(append(body, 0, 0, 0, 1), uint32(partition))
	body = binary.BigEndian.AppendUint64(body, uint64(before))
	body = binary.BigEndian.AppendUint32(body, brokerTimeoutMillis)
	var code int16
	err := c.converse(ctx, layout.Leaders[partition], protocol.DeleteRecords, func(conn io.ReadWriter, _ int16) error {
		r, err := rawRoundTrip(conn, protocol.DeleteRecords, 1, body)
		if err != nil {
			return err
		}
		r.bytes(4 + 4)          // throttle time, count of topics
		r.bytes(int(r.int16())) // name
		r.bytes(4 + 4 + 8)      // count of partitions, partition, low watermark
		if code = r.int16(); r.short {
			return errMalformed
		}
		return nil
	})
	if err != nil {
		return err
	}
	return topicError(layout.Topic, code)
}

// Commit records offsets under a group's name, without joining the group.
func (c *Client) Commit(ctx context.Context, group, topic string, offsets map[int32]int64) error {
	// A cluster's first group has no coordinator for a moment.
	return retry(ctx, func() error { return c.commit(ctx, group, topic, offsets) })
}

func (c *Client) commit(ctx context.Context, group, topic string, offsets map[int32]int64) error {
	coordinator, err := call[*findcoordinator.Response](ctx, c, anyBroker, &findcoordinator.Request{Key: group})
	if err != nil {
		return err
	}
	if coordinator.ErrorCode != 0 {
		return kafkago.Error(coordinator.ErrorCode)
	}
	committed := offsetcommit.RequestTopic{Name: topic}
	for partition, offset := range offsets {
		committed.Partitions = append(committed.Partitions,
			offsetcommit.RequestPartition{PartitionIndex: partition, CommittedOffset: offset, CommittedLeaderEpoch: -1})
	}
	response, err := call[*offsetcommit.Response](ctx, c, coordinator.NodeID,
		&offsetcommit.Request{GroupID: group, GenerationID: -1, RetentionTimeMs: -1, Topics: []offsetcommit.RequestTopic{committed}})
	if err != nil {
		return err
	}
	for _, t := range response.Topics {
		for _, p := range t.Partitions {
			if p.ErrorCode != 0 {
				return topicError(topic, p.ErrorCode)
			}
		}
	}
	return nil
}
