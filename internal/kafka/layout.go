package kafka

import (
	"fmt"
	"slices"

	kafkago "github.com/segmentio/kafka-go"
)

// NoEpoch stands for a leader epoch that a broker or a message is too old to have.
const NoEpoch = -1

// NoBroker leads a partition that has no leader.
const NoBroker = -1

// Leader is the broker that leads a partition.
type Leader struct {
	Broker int32 // or NoBroker
	Epoch  int32 // grows with each election
}

// Layout says where a topic's partitions are. It is never changed once it is made.
type Layout struct {
	Topic   string
	ID      string   // differs once the topic is re-created; empty before Kafka 2.8
	Leaders []Leader // by partition

	remembered bool // by an earlier process, so the topic may have more partitions now
}

// Equal reports whether nothing has moved.
func (l Layout) Equal(other Layout) bool {
	return l.ID == other.ID && slices.Equal(l.Leaders, other.Leaders)
}

// ByBroker groups the partitions that have a leader.
func (l Layout) ByBroker() map[int32][]int32 {
	groups := map[int32][]int32{}
	for partition, leader := range l.Leaders {
		if leader.Broker >= 0 {
			groups[leader.Broker] = append(groups[leader.Broker], int32(partition))
		}
	}
	return groups
}

// Leader returns a partition's leader, or ErrNoLeader.
func (l Layout) Leader(partition int32) (Leader, error) {
	if int(partition) >= len(l.Leaders) || l.Leaders[partition].Broker < 0 {
		return Leader{}, fmt.Errorf("partition %d of topic %q %w", partition, l.Topic, ErrNoLeader)
	}
	return l.Leaders[partition], nil
}

// Split gives each message to the partition that Java's producer picks for its
// key. Each partition's messages keep their order.
func (l Layout) Split(messages []Message) map[int32][]Message {
	partitions := make([]int, len(l.Leaders))
	for i := range partitions {
		partitions[i] = i
	}
	shares := map[int32][]Message{}
	for _, message := range messages {
		key := message.Key
		if message.PartitionKey != nil {
			key = message.PartitionKey
		}
		partition := int32(kafkago.Murmur2Balancer{}.Balance(kafkago.Message{Key: key}, partitions...))
		shares[partition] = append(shares[partition], message)
	}
	return shares
}

// exists is false for the layout of a topic that the cluster does not have.
func (l Layout) exists() bool { return len(l.Leaders) > 0 }

// sameTopic is false if the topic was created, deleted or re-created between the two layouts.
func (l Layout) sameTopic(other Layout) bool {
	sameID := l.ID == other.ID || l.ID == "" || other.ID == ""
	return sameID && l.exists() == other.exists()
}

// contradicts reports whether l cannot have come after known by elections and new partitions alone.
func (l Layout) contradicts(known Layout) bool {
	if !known.exists() {
		return false
	}
	if !l.sameTopic(known) || len(l.Leaders) < len(known.Leaders) {
		return true
	}
	for partition, leader := range known.Leaders {
		if l.Leaders[partition].Epoch < leader.Epoch {
			return true
		}
	}
	return false
}

// merge returns l with each of other's leaders that is newer.
func (l Layout) merge(other Layout) Layout {
	l.Leaders = slices.Clone(l.Leaders)
	for partition, leader := range other.Leaders {
		if partition == len(l.Leaders) {
			l.Leaders = append(l.Leaders, leader)
		} else if leader.Epoch > l.Leaders[partition].Epoch {
			l.Leaders[partition] = leader
		}
	}
	return l
}
