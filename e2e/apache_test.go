//go:build kafka

package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"fancl/internal/api"
	"fancl/internal/cluster/publish"
	"fancl/internal/kafka"
)

type apacheTest struct {
	name string
	run  func(*testing.T, *apacheCluster)
}

func TestApache(t *testing.T) {
	cluster := startApache(t)

	// These leave the brokers alone, so they run side by side.
	t.Run("steady", func(t *testing.T) {
		for _, test := range []apacheTest{
			{"quota", testQuota},
			{"sessions", testSessions},
			{"codecs", testCodecs},
			{"transactions", testTransactions},
			{"compaction", testCompaction},
			{"compacted_writes", testCompactedWrites},
			{"dead_letters", testDeadLetters},
			{"growth", testGrowth},
			{"retention", testRetention},
			{"recreation", testRecreation},
			{"security", testSecurity},
			{"oauth", testOAuth},
		} {
			t.Run(test.name, func(t *testing.T) {
				t.Parallel()
				test.run(t, cluster)
			})
		}
	})
	for _, test := range []apacheTest{
		{"replicas", testApacheReplicas},
		{"large_model", testLargeModel},
		{"unclean_election", testUncleanElection},
		{"cut_off", testCutOff},
		{"bootstrap_down", testBootstrapDown},
		{"hung_leader", testHungLeader},
		{"rolling_restart", testRollingRestart},
		{"old_format", testOldFormat},
		{"restart", testClusterRestart},
		{"faults", testFaults},
	} {
		t.Run(test.name, func(t *testing.T) {
			cluster.Heal(t)
			test.run(t, cluster)
		})
	}
}

// ratingsBy returns n lines that compress well.
func ratingsBy(user string, n int) (lines []string) {
	for i := range n {
		lines = append(lines, fmt.Sprintf("%s,item-%d,4", user, i))
	}
	return lines
}

func (p *process) ExpectExactly(events int) api.Status {
	p.t.Helper()
	s := p.WaitRatings(events)
	if s.Events != int64(events) || s.Rejected != 0 {
		p.t.Errorf("%d events and %d rejects, want %d and 0", s.Events, s.Rejected, events)
	}
	return s
}

func testCodecs(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1)
	for _, codec := range []string{"gzip", "snappy", "lz4", "zstd"} {
		topic.Console(ratingsBy("java-"+codec, 300), "--compression-codec", codec)
		topic.Confluent(ratingsBy("c-"+codec, 300), "--codec", codec)
	}
	if _, codecs := topic.Batches(); !slices.Equal(slices.Compact(codecs), []int{1, 2, 3, 4}) {
		t.Fatalf("the batches have the codecs %v", codecs)
	}
	p := serve(t, t.TempDir(), topic.Flags()...)
	p.ExpectExactly(2400)
	p.Stop()

	topic.Confluent(ratingsBy("late", 7))
	lag := mustRun(t, c.java("org.apache.kafka.tools.consumer.group.ConsumerGroupCommand",
		"--bootstrap-server", c.Addr, "--describe", "--group", topic.Name))
	if !regexp.MustCompile(`\s0\s+2400\s+2407\s+7\s`).MatchString(lag) {
		t.Errorf("kafka-consumer-groups shows\n%s", lag)
	}
}

func testTransactions(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1)
	p := serve(t, t.TempDir(), topic.Flags()...)
	for i, end := range []string{"abort", "commit", "abort", "commit", "abort"} {
		topic.Confluent(ratingsBy(fmt.Sprint(end, i), 50), "--transaction", end, "--batch", "20")
	}
	for _, reader := range []*process{p, serve(t, t.TempDir(), topic.Flags()...)} {
		reader.WaitStatus("it has passed the last marker", func(s api.Status) bool { return offsetsOf(s) == 5*51 })
		reader.ExpectExactly(100)
		if strings.Contains(reader.Get("/v1/users", nil), "abort") {
			t.Error("an aborted transaction was read")
		}
	}
}

func testCompaction(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1,
		"cleanup.policy=compact", "segment.ms=100", "min.cleanable.dirty.ratio=0.01", "delete.retention.ms=3600000")
	var first, second []keyed
	for i := range 40 {
		first = append(first, keyed{fmt.Sprint(i), fmt.Sprintf("old,i%d,1", i)})
		if i%10 >= 5 || i >= 20 { // the tails of two batches, and all of two more
			second = append(second, keyed{fmt.Sprint(i), fmt.Sprintf("new,i%d,5", i)})
		}
	}
	topic.ConfluentKeyed(first, "--batch", "10")
	topic.ConfluentKeyed(append(second, keyed{"0", nil}))
	eventually(t, "the cleaner has left gaps and an empty batch", func() bool {
		topic.ConfluentKeyed([]keyed{{"roll", nil}})
		counts, _ := topic.Batches()
		return counts[0] == 4 && slices.Contains(counts, 0)
	})
	if s := serve(t, t.TempDir(), topic.Flags()...).ExpectExactly(9 + 30); s.Kafka.Gaps != nil {
		t.Errorf("compaction is reported as %v", s.Kafka.Gaps)
	}
}

func testGrowth(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events")
	p := serve(t, t.TempDir(), topic.Flags()...)
	p.WaitKafkaError("does not exist: waiting")
	if status, _, _ := p.Try(http.MethodPost, "/v1/ratings", "u,i,1"); status != 503 || len(topic.Describe(1)) != 0 {
		t.Fatalf("a write got %d, and the topic has %d partitions", status, len(topic.Describe(1)))
	}
	topic.Create(1).Confluent(ratingsBy("a", 10))
	p.ExpectExactly(10)
	topic.Grow(3)
	topic.Confluent(ratingsBy("b", 10), "--partition", "2")
	if s := p.ExpectExactly(20); len(s.Kafka.Partitions) != 3 || s.Kafka.Error != "" {
		t.Errorf("%+v", s.Kafka)
	}
}

func (p *process) ExpectGap(cause string) {
	p.t.Helper()
	p.WaitLog("GAP IN THE TOPIC")
	s := p.WaitStatus("it reports a gap", func(s api.Status) bool { return s.Kafka.Gaps != nil })
	counted := strings.Contains(p.Get("/metrics", nil), "fancl_kafka_gaps 1")
	if len(s.Kafka.Gaps) != 1 || !strings.Contains(s.Kafka.Gaps[0], cause) || !counted {
		p.t.Errorf("gaps: %q", s.Kafka.Gaps)
	}
}

func testRetention(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1)
	topic.Confluent(ratingsBy("read", 10))
	p := serve(t, t.TempDir(), topic.Flags("--on-gap", "stop")...)
	p.ExpectExactly(10)
	p.Stop()
	topic.Confluent(ratingsBy("lost", 10))
	topic.Set("retention.ms", "1")
	eventually(t, "retention has passed our offset", func() bool { start, _ := topic.Span(); return start == 20 })
	topic.Set("retention.ms", "-1")
	topic.Confluent(ratingsBy("after", 5))

	p = p.Restart()
	p.ExpectGap("retention deleted the events of partition 0 from offset 10")
	if s := p.WaitKafkaError("--on-gap continue"); s.Ratings != 10 {
		t.Errorf("it read on to %d ratings", s.Ratings)
	}
	p.Stop()
	if s := serve(t, p.Data, topic.Flags()...).ExpectExactly(15); len(s.Kafka.Gaps) != 1 {
		t.Errorf("gaps: %q", s.Kafka.Gaps)
	}
}

// The new topic is longer than the old, so offsets alone cannot tell.
func testRecreation(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1)
	topic.Confluent(ratingsBy("old", 10))
	running, stopped := serve(t, t.TempDir(), topic.Flags()...), serve(t, t.TempDir(), topic.Flags()...)
	running.ExpectExactly(10)
	stopped.ExpectExactly(10)
	stopped.Stop()
	topic.Delete()
	topic.Create(1).Confluent(ratingsBy("new", 30))
	for _, p := range []*process{running, stopped.Restart()} {
		p.ExpectGap("re-created")
		p.WaitRatings(40)
	}
}

func testApacheReplicas(t *testing.T, c *apacheCluster) {
	events, models := c.Topic(t, "events").Create(2), c.Topic(t, "models")
	produce := func(lines []string) { events.Confluent(lines) }
	trainer, replicas := testReplicas(t, produce, events.Flags("--models-topic", models.Name)...)
	if start, _ := models.Span(); start == 0 {
		t.Error("the models topic keeps every model")
	}

	// With many items a model takes many messages, so a kill can fall between them.
	var wide []string
	for i := range 60_000 {
		wide = append(wide, fmt.Sprintf("w%d,j%d,%d", i%3000, i/2, 1+i%5))
	}
	events.Confluent(wide)
	for version, try := uint64(1), 0; ; try++ {
		if try == 5 {
			t.Fatal("no kill fell inside a publication")
		}
		_, before := models.Span()
		trainer.Train()
		eventually(t, "the first piece is in the topic", func() bool { _, end := models.Span(); return end > before })
		trainer.Kill()
		_, end := models.Span()
		if string(models.ReadAt(end-1).Key) != "manifest" {
			replicas = append(replicas, serve(t, t.TempDir(), replicas[0].args...))
			for _, replica := range replicas {
				if got := replica.Top("u1"); got.Model != version || got.Source != "model" {
					t.Errorf("with half a model in the topic a replica gives %+v, want model %d", got, version)
				}
			}
			try = -1
		}
		trainer = trainer.Restart()
		version = trainer.Status().Model.Version
		for _, replica := range replicas {
			replica.WaitModel(version)
			if path := "/v1/recommend?user=w7"; replica.Get(path, nil) != trainer.Get(path, nil) {
				t.Errorf("on model %d a replica differs", version)
			}
		}
		if try < 0 {
			return
		}
	}
}

func testLargeModel(t *testing.T, c *apacheCluster) {
	client, err := kafka.New(kafka.Options{Brokers: strings.Split(c.Addr, ",")})
	must(t, err)
	defer client.Close()
	sent := make([]byte, 200_000_000)
	topic := c.Topic(t, "models").CreateOn([][]int32{{1}})
	defer topic.Delete() // or each later start of the broker would check it
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	publisher := publish.Publisher{Client: client, Topic: topic.Name}
	about := api.Model{Version: 7, Bytes: int64(len(sent))}
	_, err = publisher.Publish(t.Context(), about, func() ([]byte, error) { return sent, nil })
	must(t, err)
	ctx, cancel := contextWithPatience(t)
	defer cancel()
	whole := false
	follower := publish.Follower{Client: client, Topic: topic.Name, AtEnd: func(error) { cancel() }}
	follower.Adopt = func(got []byte, about api.Model) error {
		whole = about.Version == 7 && bytes.Equal(got, sent)
		return nil
	}
	err = follower.Run(ctx)
	if !whole || !errors.Is(err, context.Canceled) {
		t.Errorf("whole: %v, error %v", whole, err)
	}
}

func testClusterRestart(t *testing.T, c *apacheCluster) {
	topic, lines := c.Topic(t, "events").Create(2), twoTastes(60)
	topic.Confluent(lines[:800])
	running, restarted := serve(t, t.TempDir(), topic.Flags()...), serve(t, t.TempDir(), topic.Flags()...)
	restarted.Train()
	before := restarted.Lists()
	for _, broker := range c.Brokers {
		broker.Shutdown(t)
	}
	running.WaitKafkaError("Kafka")
	restarted = restarted.Restart()
	restarted.WaitKafkaError("cannot reach Kafka")
	if restarted.Lists() != before {
		t.Error("with the broker down the answers differ")
	}
	c.Heal(t)
	topic.Confluent(lines[800:])
	for _, p := range []*process{running, restarted} {
		if s := p.ExpectExactly(len(lines)); s.Kafka.Gaps != nil {
			t.Errorf("gaps: %q", s.Kafka.Gaps)
		}
	}
}
