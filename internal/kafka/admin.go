package kafka

import (
	"context"
	"errors"
	"fmt"
	"strings"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/createtopics"
	"github.com/segmentio/kafka-go/protocol/findcoordinator"
	"github.com/segmentio/kafka-go/protocol/offsetcommit"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// DefaultPartitions leaves the count of a new topic's partitions to the broker.
const DefaultPartitions = -1

const (
	defaultReplicas     = -1
	brokerTimeoutMillis = 20_000 // how long a broker may work on a request
)

// admin makes the requests that manage topics and groups.
type admin struct {
	pool    *pool
	cluster *metadata
}

// Ensure creates a topic unless it exists, and waits until it has leaders. An
// existing topic keeps its partitions and settings.
func (a admin) Ensure(ctx context.Context, topic string, partitions int32, settings map[string]string) (Layout, error) {
	var layout Layout
	err := retry(ctx, func() (err error) {
		layout, err = a.cluster.Describe(ctx, topic)
		if errors.Is(err, ErrNoTopic) {
			if err := a.create(ctx, topic, partitions, settings); err != nil {
				return err
			}
			layout, err = a.cluster.Describe(ctx, topic)
		}
		if err != nil {
			return err
		}
		_, err = a.cluster.Offsets(ctx, layout, End)
		return err
	})
	return layout, err
}

// create asks for three replicas, and for fewer if the cluster is smaller or its policy refuses.
func (a admin) create(ctx context.Context, topic string, partitions int32, settings map[string]string) error {
	controller, err := a.cluster.controllerAddress()
	if err != nil {
		return err
	}
	wanted := createtopics.RequestTopic{Name: topic, NumPartitions: partitions}
	for name, value := range settings {
		wanted.Configs = append(wanted.Configs, createtopics.RequestConfig{Name: name, Value: value})
	}

	var code kafkago.Error
	for _, replicas := range []int16{3, 2, 1, defaultReplicas} {
		wanted.ReplicationFactor = replicas
		request := &createtopics.Request{Topics: []createtopics.RequestTopic{wanted}, TimeoutMs: brokerTimeoutMillis}
		response, err := call[*createtopics.Response](ctx, a.pool, controller, request)
		if err != nil {
			return err
		}
		if len(response.Topics) != 1 {
			return errMalformed
		}
		code = kafkago.Error(response.Topics[0].ErrorCode)
		if code != kafkago.InvalidReplicationFactor && code != kafkago.PolicyViolation {
			break
		}
	}
	if code == 0 || code == kafkago.TopicAlreadyExists {
		return nil
	}
	return fmt.Errorf("cannot create the topic, so create it by hand: %w", topicError(topic, int16(code)))
}

// Compacted asks a partition's leader whether the topic's cleanup policy includes compaction.
func (a admin) Compacted(ctx context.Context, layout Layout, partition int32) (bool, error) {
	const setting = "cleanup.policy"
	leader, err := a.cluster.leaderAddress(layout, partition)
	if err != nil {
		return false, err
	}
	request := &kmsg.DescribeConfigsRequest{Version: 4}
	request.Resources = append(request.Resources, kmsg.DescribeConfigsRequestResource{
		ResourceType: kmsg.ConfigResourceTypeTopic,
		ResourceName: layout.Topic,
		ConfigNames:  []string{setting},
	})
	response, err := callKmsg[*kmsg.DescribeConfigsResponse](ctx, a.pool, leader, request)
	if err != nil {
		return false, err
	}
	for _, resource := range response.Resources {
		for _, config := range resource.Configs {
			if config.Name == setting && config.Value != nil {
				return strings.Contains(*config.Value, "compact"), nil
			}
		}
	}
	return false, fmt.Errorf("the broker does not tell the %s of topic %q", setting, layout.Topic)
}

// Trim deletes a partition's records before an offset.
func (a admin) Trim(ctx context.Context, layout Layout, partition int32, before int64) error {
	leader, err := a.cluster.leaderAddress(layout, partition)
	if err != nil {
		return err
	}
	topic := kmsg.DeleteRecordsRequestTopic{
		Topic:      layout.Topic,
		Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: partition, Offset: before}},
	}
	request := &kmsg.DeleteRecordsRequest{Version: 2, TimeoutMillis: brokerTimeoutMillis}
	request.Topics = append(request.Topics, topic)
	response, err := callKmsg[*kmsg.DeleteRecordsResponse](ctx, a.pool, leader, request)
	if err != nil {
		return err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return errMalformed
	}
	return topicError(layout.Topic, response.Topics[0].Partitions[0].ErrorCode)
}

// Commit records offsets under a group's name, without joining the group.
func (a admin) Commit(ctx context.Context, group, topic string, offsets map[int32]int64) error {
	// A cluster's first group has no coordinator for a moment.
	return retry(ctx, func() error { return a.commit(ctx, group, topic, offsets) })
}

func (a admin) commit(ctx context.Context, group, topic string, offsets map[int32]int64) error {
	coordinator, err := a.coordinatorAddress(ctx, group)
	if err != nil {
		return err
	}
	committed := offsetcommit.RequestTopic{Name: topic}
	for partition, offset := range offsets {
		committed.Partitions = append(committed.Partitions, offsetcommit.RequestPartition{
			PartitionIndex:       partition,
			CommittedOffset:      offset,
			CommittedLeaderEpoch: NoEpoch,
		})
	}
	response, err := call[*offsetcommit.Response](ctx, a.pool, coordinator, &offsetcommit.Request{
		GroupID:         group,
		GenerationID:    -1, // not a member
		RetentionTimeMs: -1, // the broker's default
		Topics:          []offsetcommit.RequestTopic{committed},
	})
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

// coordinatorAddress asks a random broker which one keeps a group's offsets.
func (a admin) coordinatorAddress(ctx context.Context, group string) (string, error) {
	response, err := call[*findcoordinator.Response](ctx, a.pool, a.cluster.addresses()[0], &findcoordinator.Request{Key: group})
	if err != nil {
		return "", err
	}
	if err := codeError(response.ErrorCode); err != nil {
		return "", err
	}
	return a.cluster.brokerAddress(response.NodeID)
}
