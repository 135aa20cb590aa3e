package kafka

import (
	"cmp"
	"context"
	"errors"
	"sync"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	consumerReplicaID = -1 // a request's ReplicaID when it comes from no broker
	readCommitted     = 1  // the isolation level that leaves out open and aborted transactions
)

// Edge names an offset that every partition has.
type Edge int

// The edges of a partition.
const (
	Start  Edge = iota // the oldest offset that retention has kept
	Stable             // the end, or the start of the oldest open transaction
	End                // the high watermark
)

// Listed is an edge of one partition, or why it is not known.
type Listed struct {
	Offset int64
	Err    error
}

// Offsets returns an edge of each partition. With an error it still returns those that it learnt.
func (m *metadata) Offsets(ctx context.Context, layout Layout, edge Edge) (map[int32]int64, error) {
	var failure error
	for partition := range layout.Leaders {
		_, err := layout.Leader(int32(partition))
		failure = cmp.Or(failure, err)
	}

	offsets := map[int32]int64{}
	var mu sync.Mutex
	var requests sync.WaitGroup
	for _, partitions := range layout.ByBroker() {
		requests.Go(func() {
			all, err := m.ListOffsets(ctx, layout, partitions, edge)
			mu.Lock()
			defer mu.Unlock()
			failure = cmp.Or(failure, err)
			for partition, listed := range all {
				failure = cmp.Or(failure, listed.Err)
				if listed.Err == nil {
					offsets[partition] = listed.Offset
				}
			}
		})
	}
	requests.Wait()
	return offsets, failure
}

// ListOffsets returns an edge of each of some partitions that share a leader.
func (m *metadata) ListOffsets(ctx context.Context, layout Layout, partitions []int32, edge Edge) (map[int32]Listed, error) {
	leader, err := m.leaderAddress(layout, partitions[0])
	if err != nil {
		return nil, err
	}
	request := &listoffsets.Request{ReplicaID: consumerReplicaID}
	timestamp := kafkago.LastOffset
	if edge == Start {
		timestamp = kafkago.FirstOffset
	}
	if edge == Stable {
		request.IsolationLevel = readCommitted
	}
	topic := listoffsets.RequestTopic{Topic: layout.Topic}
	all := map[int32]Listed{}
	for _, partition := range partitions {
		all[partition] = Listed{Err: errors.New("the broker did not list every partition's offset")}
		topic.Partitions = append(topic.Partitions, listoffsets.RequestPartition{
			Partition:          partition,
			CurrentLeaderEpoch: layout.Leaders[partition].Epoch,
			Timestamp:          timestamp,
		})
	}
	request.Topics = append(request.Topics, topic)

	response, err := call[*listoffsets.Response](ctx, m.pool, leader, request)
	if err != nil {
		return nil, err
	}
	for _, t := range response.Topics {
		for _, p := range t.Partitions {
			all[p.Partition] = Listed{Offset: p.Offset, Err: topicError(layout.Topic, p.ErrorCode)}
		}
	}
	return all, nil
}

// EpochEnd asks a partition's leader where an epoch ends in its log (KIP-320). If the log lacks that
// epoch, the answer is about the latest one before it. found is NoEpoch if the broker cannot tell.
func (m *metadata) EpochEnd(ctx context.Context, layout Layout, partition, epoch int32) (found int32, end int64, err error) {
	leader, err := m.leaderAddress(layout, partition)
	if err != nil {
		return 0, 0, err
	}
	wanted := kmsg.OffsetForLeaderEpochRequestTopicPartition{
		Partition:          partition,
		CurrentLeaderEpoch: layout.Leaders[partition].Epoch,
		LeaderEpoch:        epoch,
	}
	topic := kmsg.OffsetForLeaderEpochRequestTopic{Topic: layout.Topic}
	topic.Partitions = append(topic.Partitions, wanted)
	request := &kmsg.OffsetForLeaderEpochRequest{Version: 4, ReplicaID: consumerReplicaID}
	request.Topics = append(request.Topics, topic)

	response, err := callKmsg[*kmsg.OffsetForLeaderEpochResponse](ctx, m.pool, leader, request)
	if errors.Is(err, kafkago.UnsupportedVersion) {
		return NoEpoch, 0, nil
	}
	if err != nil {
		return 0, 0, err
	}
	if response.Version < 3 {
		return NoEpoch, 0, nil // before Kafka 2.3 only brokers may ask
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return 0, 0, errMalformed
	}
	answer := response.Topics[0].Partitions[0]
	if answer.LeaderEpoch > epoch { // Apache Kafka never answers so, but compatible brokers do for an empty log
		answer.LeaderEpoch = NoEpoch
	}
	return answer.LeaderEpoch, answer.EndOffset, topicError(layout.Topic, answer.ErrorCode)
}
