package kafka

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
	"github.com/segmentio/kafka-go/protocol/metadata"
)

// Layout says where a topic's partitions are.
type Layout struct {
	Topic   string
	ID      string  // differs once the topic is re-created; empty before Kafka 2.8
	Leaders []int32 // by partition; negative while one has no leader
}

// Equal reports whether nothing has moved.
func (l Layout) Equal(other Layout) bool {
	return l.ID == other.ID && slices.Equal(l.Leaders, other.Leaders)
}

// ByLeader groups the partitions that have a leader.
func (l Layout) ByLeader() map[int32][]int32 {
	groups := map[int32][]int32{}
	for partition, leader := range l.Leaders {
		if leader >= 0 {
			groups[leader] = append(groups[leader], int32(partition))
		}
	}
	return groups
}

// Leaderless names a partition that cannot be reached, if there is one.
func (l Layout) Leaderless() error {
	for partition, leader := range l.Leaders {
		if leader < 0 {
			return fmt.Errorf("partition %d of topic %q has no leader: check its brokers", partition, l.Topic)
		}
	}
	return nil
}

// Describe asks the cluster for a topic's layout. It never creates the topic.
func (c *Client) Describe(ctx context.Context, topic string) (Layout, error) {
	// The id comes first: if the topic is re-created between the two requests,
	// the stale id is put right by the next call.
	id, err := c.topicID(ctx, topic)
	if err != nil {
		return Layout{}, err
	}
	response, err := call[*metadata.Response](ctx, c, anyBroker, &metadata.Request{TopicNames: []string{topic}})
	if err != nil {
		return Layout{}, err
	}
	if len(response.Topics) != 1 {
		return Layout{}, errMalformed
	}
	described := response.Topics[0]
	if err := topicError(topic, described.ErrorCode); err != nil {
		return Layout{}, err
	}
	if len(described.Partitions) == 0 {
		return Layout{}, fmt.Errorf("topic %q has no partitions yet", topic)
	}
	layout := Layout{Topic: topic, ID: id, Leaders: make([]int32, len(described.Partitions))}
	for _, p := range described.Partitions {
		if p.PartitionIndex < 0 || int(p.PartitionIndex) >= len(layout.Leaders) {
			return Layout{}, errMalformed
		}
		layout.Leaders[p.PartitionIndex] = p.LeaderID
	}
	c.mu.Lock()
	c.layouts[topic] = layout
	c.mu.Unlock()
	return layout, nil
}

// topicID reads the id from a Metadata answer of version 10, which kafka-go lacks.
func (c *Client) topicID(ctx context.Context, topic string) (string, error) {
	const version = 10
	var id [16]byte
	var code int16
	err := c.converse(ctx, anyBroker, protocol.Metadata, func(conn io.ReadWriter, _ int16) error {
		versions, err := conn.(*protocol.Conn).RoundTrip(&apiversions.Request{})
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(versions.(*apiversions.Response).ApiKeys, func(k apiversions.ApiKeyResponse) bool {
			return k.ApiKey == int16(protocol.Metadata) && k.MinVersion <= version && version <= k.MaxVersion
		}) {
			return nil
		}
		body := append([]byte{0, 2}, id[:]...) // no header tags; one topic, of no known id
		body = append(binary.AppendUvarint(body, uint64(len(topic)+1)), topic...)
		body = append(body, 0, 0, 0, 0, 0) // no tags; do not create it; list no ACLs, twice; no tags
		r, err := rawRoundTrip(conn, protocol.Metadata, version, body)
		if err != nil {
			return err
		}
		r.skipTags()
		r.int32() // throttle time
		for brokers := r.uvarint(); brokers > 1 && !r.short; brokers-- {
			r.int32()             // id
			r.skipCompactString() // host
			r.int32()             // port
			r.skipCompactString() // rack
			r.skipTags()
		}
		r.skipCompactString() // cluster id
		r.int32()             // controller
		r.uvarint()           // count of topics
		code = r.int16()
		r.skipCompactString() // name
		copy(id[:], r.bytes(len(id)))
		if r.short {
			return errMalformed
		}
		return nil
	})
	if err != nil {
		return "", err
	}
	if err := topicError(topic, code); err != nil || id == [16]byte{} {
		return "", err
	}
	return base64.RawURLEncoding.EncodeToString(id[:]), nil
}

// Edge names an offset that every partition has.
type Edge int

// The edges of a partition.
const (
	Start  Edge = iota // the oldest offset that retention has kept
	Stable             // the end, or the start of the oldest open transaction
	End                // the high watermark
)

// Offsets returns an edge of each partition. With an error it still returns
// those that it learnt.
func (c *Client) Offsets(ctx context.Context, layout Layout, edge Edge) (map[int32]int64, error) {
	timestamp, isolation := int64(-1), int8(0)
	switch edge {
	case Start:
		timestamp = -2
	case Stable:
		isolation = readCommitted
	}
	offsets := map[int32]int64{}
	failure := layout.Leaderless()
	for leader, partitions := range layout.ByLeader() {
		topic := listoffsets.RequestTopic{Topic: layout.Topic}
		for _, p := range partitions {
			topic.Partitions = append(topic.Partitions, listoffsets.RequestPartition{Partition: p, CurrentLeaderEpoch: -1, Timestamp: timestamp})
		}
		response, err := call[*listoffsets.Response](ctx, c, leader,
			&listoffsets.Request{ReplicaID: -1, IsolationLevel: isolation, Topics: []listoffsets.RequestTopic{topic}})
		if err != nil {
			failure = err
			continue
		}
		for _, t := range response.Topics {
			for _, p := range t.Partitions {
				if p.ErrorCode == 0 {
					offsets[p.Partition] = p.Offset
				} else {
					failure = topicError(layout.Topic, p.ErrorCode)
				}
			}
		}
	}
	if failure == nil && len(offsets) != len(layout.Leaders) {
		failure = errors.New("the broker did not list every partition's offset")
	}
	return offsets, failure
}
