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
	Name   string
	t      *testing.T
	broker *apacheBroker
	admin  *kgo.Client
}

// Topic names a topic after the test, without creating it.
func (b *apacheBroker) Topic(t *testing.T, suffix string) *apacheTopic {
	t.Helper()
	admin, err := kgo.NewClient(kgo.SeedBrokers(b.Addr))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(admin.Close)
	return &apacheTopic{strings.ReplaceAll(t.Name(), "/", ".") + "." + suffix, t, b, admin}
}

// Flags point a daemon at the topic, under a group of the same name.
func (a *apacheTopic) Flags(more ...string) []string {
	return append([]string{"--brokers", a.broker.Addr, "--topic", a.Name, "--group", a.Name, "--schedule", "off"}, more...)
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

// Create makes the topic, with settings of the form name=value.
func (a *apacheTopic) Create(partitions int32, settings ...string) *apacheTopic {
	a.t.Helper()
	wanted := kmsg.CreateTopicsRequestTopic{Topic: a.Name, NumPartitions: partitions, ReplicationFactor: 1}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		wanted.Configs = append(wanted.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: name, Value: &value})
	}
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics = append(request.Topics, wanted)
	a.check(ask[*kmsg.CreateTopicsResponse](a, request).Topics[0].ErrorCode)
	a.waitPartitions(int(partitions))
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

// Partitions is 0 if the topic does not exist.
func (a *apacheTopic) Partitions() int {
	a.t.Helper()
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &a.Name}}
	return len(ask[*kmsg.MetadataResponse](a, request).Topics[0].Partitions)
}

func (a *apacheTopic) waitPartitions(count int) {
	a.t.Helper()
	eventually(a.t, fmt.Sprintf("%s has %d partitions", a.Name, count), func() bool { return a.Partitions() == count })
}

// Span returns the oldest offset that partition 0 keeps, and its end.
func (a *apacheTopic) Span() (start, end int64) {
	a.t.Helper()
	edge := func(timestamp int64) (offset int64) {
		request := kmsg.NewPtrListOffsetsRequest()
		request.Topics = []kmsg.ListOffsetsRequestTopic{{
			Topic: a.Name, Partitions: []kmsg.ListOffsetsRequestTopicPartition{{CurrentLeaderEpoch: -1, Timestamp: timestamp}},
		}}
		eventually(a.t, a.Name+" lists its offsets", func() bool {
			listed := ask[*kmsg.ListOffsetsResponse](a, request).Topics[0].Partitions[0]
			offset = listed.Offset
			return listed.ErrorCode == 0
		})
		return offset
	}
	return edge(-2), edge(-1)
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
		fetch.Topics = []kmsg.FetchRequestTopic{{Topic: a.Name, TopicID: id, Partitions: []kmsg.FetchRequestTopicPartition{partition}}}
		fetched := ask[*kmsg.FetchResponse](a, fetch).Topics[0].Partitions[0]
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
	cmd := exec.Command(filepath.Join(a.broker.home, "venv", "bin", "python"),
		slices.Concat([]string{"../scripts/kafka/produce.py", a.broker.Addr, a.Name}, options)...)
	cmd.Stdin = &input
	mustRun(a.t, cmd)
}

// Console writes lines with Kafka's console producer.
func (a *apacheTopic) Console(lines []string, options ...string) {
	a.t.Helper()
	cmd := a.broker.java("org.apache.kafka.tools.ConsoleProducer",
		slices.Concat([]string{"--bootstrap-server", a.broker.Addr, "--topic", a.Name}, options)...)
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	mustRun(a.t, cmd)
}

// ReadAt returns a record of partition 0, as franz-go's consumer gets it.
func (a *apacheTopic) ReadAt(offset int64) *kgo.Record {
	a.t.Helper()
	reader, err := kgo.NewClient(kgo.SeedBrokers(a.broker.Addr), kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{a.Name: {0: kgo.NewOffset().At(offset)}}))
	must(a.t, err)
	defer reader.Close()
	return poll(a.t, reader, 1)[0]
}
