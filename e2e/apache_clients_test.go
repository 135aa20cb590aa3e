//go:build kafka

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// apacheTopic is a test's own topic, handled through clients that are not fancl's.
type apacheTopic struct {
	Name    string
	t       *testing.T
	cluster *apacheCluster
	admin   *kgo.Client
}

// Topic names a topic after the test, without creating it.
func (c *apacheCluster) Topic(t *testing.T, suffix string) *apacheTopic {
	t.Helper()
	admin, err := kgo.NewClient(c.seeds())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(admin.Close)
	name := strings.ReplaceAll(t.Name(), "/", ".") + "." + suffix
	return &apacheTopic{Name: name, t: t, cluster: c, admin: admin}
}

// Flags point a daemon at the topic, under a group of the same name.
func (a *apacheTopic) Flags(more ...string) []string {
	flags := []string{"--brokers", a.cluster.Addr, "--topic", a.Name, "--group", a.Name, "--schedule", "off"}
	return append(flags, more...)
}

func ask[Response kmsg.Response](a *apacheTopic, request kmsg.Request) Response {
	a.t.Helper()
	response, err := a.admin.Request(a.t.Context(), request)
	if err != nil {
		a.t.Fatalf("%T: %v", request, err)
	}
	return response.(Response)
}

func (a *apacheTopic) check(code int16) {
	a.t.Helper()
	if err := kerr.ErrorForCode(code); err != nil {
		a.t.Fatalf("topic %s: %v", a.Name, err)
	}
}

// Create makes the topic on all three brokers, with settings of the form name=value.
func (a *apacheTopic) Create(partitions int32, settings ...string) *apacheTopic {
	a.t.Helper()
	var replicas [][]int32
	for p := range partitions {
		replicas = append(replicas, []int32{p%3 + 1, (p+1)%3 + 1, (p+2)%3 + 1})
	}
	return a.CreateOn(replicas, settings...)
}

// CreateOn is Create with each partition's brokers, of which the first leads.
func (a *apacheTopic) CreateOn(replicas [][]int32, settings ...string) *apacheTopic {
	a.t.Helper()
	wanted := kmsg.CreateTopicsRequestTopic{Topic: a.Name, NumPartitions: -1, ReplicationFactor: -1}
	for partition, brokers := range replicas {
		assignment := kmsg.CreateTopicsRequestTopicReplicaAssignment{Partition: int32(partition), Replicas: brokers}
		wanted.ReplicaAssignment = append(wanted.ReplicaAssignment, assignment)
	}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		wanted.Configs = append(wanted.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: name, Value: &value})
	}
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics = append(request.Topics, wanted)
	a.check(ask[*kmsg.CreateTopicsResponse](a, request).Topics[0].ErrorCode)
	a.waitPartitions(len(replicas))
	return a
}

// Grow adds partitions.
func (a *apacheTopic) Grow(partitions int32) {
	a.t.Helper()
	request := kmsg.NewPtrCreatePartitionsRequest()
	request.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: a.Name, Count: partitions}}
	a.check(ask[*kmsg.CreatePartitionsResponse](a, request).Topics[0].ErrorCode)
	a.waitPartitions(int(partitions))
}

// Delete deletes the topic.
func (a *apacheTopic) Delete() {
	a.t.Helper()
	request := kmsg.NewPtrDeleteTopicsRequest()
	request.Topics = []kmsg.DeleteTopicsRequestTopic{{Topic: &a.Name}}
	a.check(ask[*kmsg.DeleteTopicsResponse](a, request).Topics[0].ErrorCode)
	a.waitPartitions(0)
}

// Set changes one of the topic's settings.
func (a *apacheTopic) Set(name, value string) {
	a.t.Helper()
	request := kmsg.NewPtrIncrementalAlterConfigsRequest()
	request.Resources = []kmsg.IncrementalAlterConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: a.Name,
		Configs: []kmsg.IncrementalAlterConfigsRequestResourceConfig{{Name: name, Value: &value}},
	}}
	a.check(ask[*kmsg.IncrementalAlterConfigsResponse](a, request).Resources[0].ErrorCode)
}

// Describe returns the partitions in order, as one broker sees them, or none if it does not answer.
func (a *apacheTopic) Describe(broker int32) []kmsg.MetadataResponseTopicPartition {
	a.t.Helper()
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &a.Name}}
	response, err := request.RequestWith(a.t.Context(), a.admin.SeedBrokers()[broker-1])
	if err != nil {
		return nil
	}
	partitions := response.Topics[0].Partitions
	slices.SortFunc(partitions, func(a, b kmsg.MetadataResponseTopicPartition) int {
		return int(a.Partition - b.Partition)
	})
	return partitions
}

func (a *apacheTopic) waitPartitions(count int) {
	a.t.Helper()
	for _, broker := range a.cluster.Brokers {
		eventually(a.t, fmt.Sprintf("%s has %d partitions", a.Name, count), func() bool {
			return len(a.Describe(broker.ID)) == count
		})
	}
}

// WaitInSync waits until a broker sees count replicas in sync in each partition.
func (a *apacheTopic) WaitInSync(broker int32, count int) {
	a.t.Helper()
	eventually(a.t, fmt.Sprintf("%s has %d replicas in sync", a.Name, count), func() bool {
		partitions := a.Describe(broker)
		differs := func(p kmsg.MetadataResponseTopicPartition) bool { return len(p.ISR) != count }
		return len(partitions) > 0 && !slices.ContainsFunc(partitions, differs)
	})
}

// WaitLeader waits until a broker sees itself lead partition 0.
func (a *apacheTopic) WaitLeader(broker int32) {
	a.t.Helper()
	eventually(a.t, fmt.Sprintf("broker %d leads %s", broker, a.Name), func() bool {
		partitions := a.Describe(broker)
		return len(partitions) > 0 && partitions[0].Leader == broker
	})
}

// The timestamps that stand for a partition's edges.
const (
	earliestOffset = -2
	latestOffset   = -1
)

// Edge returns a partition's earliestOffset or latestOffset.
func (a *apacheTopic) Edge(partition int32, timestamp int64) (offset int64) {
	a.t.Helper()
	wanted := kmsg.ListOffsetsRequestTopicPartition{Partition: partition, CurrentLeaderEpoch: -1, Timestamp: timestamp}
	request := kmsg.NewPtrListOffsetsRequest()
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: a.Name}}
	request.Topics[0].Partitions = append(request.Topics[0].Partitions, wanted)
	eventually(a.t, a.Name+" lists its offsets", func() bool {
		response, err := request.RequestWith(a.t.Context(), a.admin)
		if err != nil {
			return false
		}
		listed := response.Topics[0].Partitions[0]
		offset = listed.Offset
		return listed.ErrorCode == 0
	})
	return offset
}

// Span returns the oldest offset that partition 0 keeps, and its end.
func (a *apacheTopic) Span() (start, end int64) {
	a.t.Helper()
	return a.Edge(0, earliestOffset), a.Edge(0, latestOffset)
}

// Batches reads partition 0 raw, and returns each batch's count of records and codec.
func (a *apacheTopic) Batches() (counts, codecs []int) {
	a.t.Helper()
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &a.Name}}
	id := ask[*kmsg.MetadataResponse](a, request).Topics[0].TopicID
	for offset, end := a.Span(); offset < end; {
		partition := kmsg.NewFetchRequestTopicPartition()
		partition.FetchOffset, partition.PartitionMaxBytes = offset, 1<<20
		fetch := kmsg.NewPtrFetchRequest()
		fetch.Topics = []kmsg.FetchRequestTopic{{Topic: a.Name, TopicID: id}}
		fetch.Topics[0].Partitions = append(fetch.Topics[0].Partitions, partition)
		response, err := fetch.RequestWith(a.t.Context(), a.admin.SeedBrokers()[0]) // its leader
		must(a.t, err)
		fetched := response.Topics[0].Partitions[0]
		a.check(fetched.ErrorCode)
		offset++
		var batch kmsg.RecordBatch
		for rest := fetched.RecordBatches; batch.ReadFrom(rest) == nil; rest = rest[12+batch.Length:] {
			counts, codecs = append(counts, int(batch.NumRecords)), append(codecs, int(batch.Attributes&7))
			offset = batch.FirstOffset + int64(batch.LastOffsetDelta) + 1
		}
	}
	return counts, codecs
}

// keyed is a message for confluent-kafka. Either part may be nil.
type keyed [2]any

// Confluent writes lines user,item,rating with confluent-kafka, keyed by user.
func (a *apacheTopic) Confluent(lines []string, options ...string) {
	a.t.Helper()
	var messages []keyed
	for _, line := range lines {
		user, _, _ := strings.Cut(line, ",")
		messages = append(messages, keyed{user, line})
	}
	a.ConfluentKeyed(messages, options...)
}

// ConfluentKeyed writes messages with scripts/kafka/produce.py.
func (a *apacheTopic) ConfluentKeyed(messages []keyed, options ...string) {
	a.t.Helper()
	var input bytes.Buffer
	for _, message := range messages {
		if err := json.NewEncoder(&input).Encode(message); err != nil {
			a.t.Fatal(err)
		}
	}
	cmd := exec.Command(filepath.Join(a.cluster.home, "venv", "bin", "python"),
		slices.Concat([]string{"../scripts/kafka/produce.py", a.cluster.Addr, a.Name}, options)...)
	cmd.Stdin = &input
	mustRun(a.t, cmd)
}

// Console writes lines with Kafka's console producer.
func (a *apacheTopic) Console(lines []string, options ...string) {
	a.t.Helper()
	cmd := a.cluster.java("org.apache.kafka.tools.ConsoleProducer",
		slices.Concat([]string{"--bootstrap-server", a.cluster.Addr, "--topic", a.Name}, options)...)
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	mustRun(a.t, cmd)
}

// ReadAt returns a record of partition 0, as franz-go's consumer gets it.
func (a *apacheTopic) ReadAt(offset int64) *kgo.Record {
	a.t.Helper()
	from := map[string]map[int32]kgo.Offset{a.Name: {0: kgo.NewOffset().At(offset)}}
	reader, err := kgo.NewClient(a.cluster.seeds(), kgo.ConsumePartitions(from))
	must(a.t, err)
	defer reader.Close()
	return poll(a.t, reader, 1)[0]
}

// Client returns a client of franz-go. The test's end closes it.
func (a *apacheTopic) Client(options ...kgo.Opt) *kgo.Client {
	a.t.Helper()
	client, err := kgo.NewClient(append(options, a.cluster.seeds())...)
	must(a.t, err)
	a.t.Cleanup(client.Close)
	return client
}
