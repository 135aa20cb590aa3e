//go:build kafka

package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"hash/crc32"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fancl/internal/api"
)

func testUncleanElection(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").CreateOn([][]int32{{1, 2}}, "unclean.leader.election.enable=true")
	topic.Confluent(ratingsBy("both", 100))
	c.Broker(2).Shutdown(t)
	topic.WaitInSync(1, 1)
	topic.Confluent(ratingsBy("lost", 50))

	running := serve(t, t.TempDir(), topic.Flags()...)
	stopped := serve(t, t.TempDir(), topic.Flags()...)
	careful := serve(t, t.TempDir(), topic.Flags("--on-gap", "stop")...)
	for _, p := range []*process{running, stopped, careful} {
		p.ExpectExactly(150)
	}
	stopped.Stop()
	careful.Stop()

	c.Broker(1).Shutdown(t)
	c.Broker(2).Start(t)
	topic.WaitLeader(2)
	topic.Confluent(ratingsBy("after", 200))

	const gap = "cut back from offset 150 to 100"
	for _, p := range []*process{stopped.Restart(), running} {
		s := p.WaitStatus("it has read the log", func(s api.Status) bool { return offsetsOf(s) == 300 })
		if s.Ratings != 350 {
			t.Fatalf("%d ratings, want 350; gaps: %q", s.Ratings, s.Kafka.Gaps)
		}
		p.ExpectGap(gap)
	}
	if s := careful.Restart().WaitKafkaError(gap); s.Ratings != 150 {
		t.Errorf("with on_gap stop it read on to %d ratings", s.Ratings)
	}
}

// Broker 1 goes on saying that it leads, and that the log ends at offset 10.
func testCutOff(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1)
	topic.Confluent(ratingsBy("before", 10))
	flags := []string{"--on-gap", "stop"}
	running := topic.serveThrough("OPEN", flags)
	running.ExpectExactly(10)

	c.Broker(1).Link.SetCut(true)
	topic.WaitLeader(2)
	if stale := topic.Describe(1)[0].Leader; stale != 1 {
		t.Fatalf("broker 1 is not cut off: it knows that broker %d leads", stale)
	}
	writer := topic.serveThrough("OPEN", flags)
	writer.Post("/v1/ratings", asFile(ratingsBy("after", 10)), nil)
	running.ExpectExactly(20)
	if s := running.Restart().ExpectExactly(20); s.Kafka.Gaps != nil {
		t.Errorf("gaps: %q", s.Kafka.Gaps)
	}
}

// Partition 0 has no other replica, so it is left without a leader.
func testBootstrapDown(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").CreateOn([][]int32{{1}, {2}, {3}})
	topic.Confluent(ratingsBy("a", 10), "--partition", "0")
	p := topic.serveThrough("OPEN", nil)
	p.ExpectExactly(10)

	c.Broker(1).Shutdown(t)
	topic.Confluent(ratingsBy("b", 10), "--partition", "1")
	p.WaitStatus("it has read partition 1", func(s api.Status) bool { return s.Ratings == 20 })
	late := serve(t, t.TempDir(), topic.Flags()...)
	late.WaitStatus("it has read partition 1", func(s api.Status) bool { return s.Ratings == 10 })
	for _, daemon := range []*process{p, late} {
		if s := daemon.WaitKafkaError("has no leader"); s.Kafka.CaughtUp {
			t.Errorf("caught up with a partition unread: %+v", s.Kafka)
		}
	}

	p.Post("/v1/ratings", userIn(1, 3)+",x,1", nil)
	status, answer, _ := p.Try(http.MethodPost, "/v1/ratings", userIn(0, 3)+",x,1")
	if status != 503 || !strings.Contains(answer, "nothing was stored") || !strings.Contains(answer, "partition 0") {
		t.Errorf("a write to the partition without a leader gets %d %s", status, answer)
	}
	c.Broker(1).Start(t)
	p.ExpectExactly(21)
	late.ExpectExactly(21)
}

// userIn returns a user whom Kafka's hash gives to a partition.
func userIn(partition, partitions int) string {
	hash := kgo.StickyKeyPartitioner(nil).ForTopic("")
	for n := 0; ; n++ {
		user := fmt.Sprint("user", n)
		if hash.Partition(kgo.KeyStringRecord(user, ""), partitions) == partition {
			return user
		}
	}
}

func testHungLeader(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1)
	p := serve(t, t.TempDir(), topic.Flags()...)
	p.Post("/v1/ratings", "ann,a,1", nil)

	c.Broker(1).Signal(syscall.SIGSTOP)
	p.Post("/v1/ratings", "ann,b,1", nil) // outlasts the election
	p.WaitLog(c.Broker(1).Listeners["OPEN"] + ": the broker does not answer")
	if s := p.WaitRatings(2); s.Kafka.Gaps != nil {
		t.Errorf("gaps: %q", s.Kafka.Gaps)
	}
}

func testRollingRestart(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(6, "min.insync.replicas=2")
	p := serve(t, t.TempDir(), topic.Flags("--on-gap", "stop")...)
	p.WaitRatings(0)
	written := 0
	stop := repeat(t, 50*time.Millisecond, func() {
		status, answer, err := p.Try(http.MethodPost, "/v1/ratings", fmt.Sprintf("u%d,i,4", written))
		if status != http.StatusOK {
			t.Errorf("write %d got %d %s %v", written, status, answer, err)
		}
		written++
	})
	for _, broker := range c.Brokers {
		broker.Shutdown(t)
		broker.Start(t)
		topic.WaitInSync(broker.ID, 3)
	}
	stop()
	p.WaitRatings(written)
}

// oldMessage encodes a message of format 1.
func oldMessage(offset int64, codec int8, value []byte) []byte {
	message := kmsg.MessageV1{Offset: offset, Magic: 1, Attributes: codec, Value: value}
	message.Timestamp = time.Now().UnixMilli()
	const sizeFrom, checksumFrom = 12, 16
	encoded := message.AppendTo(nil)
	message.MessageSize = int32(len(encoded) - sizeFrom)
	message.CRC = int32(crc32.ChecksumIEEE(encoded[checksumFrom:]))
	return message.AppendTo(nil)
}

// Kafka 4 writes no old format, but serves the segments that it finds.
func testOldFormat(t *testing.T, c *apacheCluster) {
	var segment, inner []byte
	for i, line := range ratingsBy("plain", 5) {
		segment = append(segment, oldMessage(int64(i), 0, []byte(line))...)
	}
	for i, line := range ratingsBy("gzip", 5) {
		inner = append(inner, oldMessage(int64(i), 0, []byte(line))...)
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write(inner)
	must(t, err)
	must(t, packer.Close())
	segment = append(segment, oldMessage(9, 1, packed.Bytes())...)

	topic := c.Topic(t, "events").CreateOn([][]int32{{3}})
	topic.Span() // waits until the broker has made the folder
	broker := c.Broker(3)
	broker.Shutdown(t)
	first := filepath.Join(broker.Log, topic.Name+"-0", strings.Repeat("0", 20))
	must(t, os.WriteFile(first+".log", segment, 0o600))
	must(t, os.RemoveAll(first+".index")) // so that the broker reads the segment anew
	broker.Start(t)
	topic.Confluent(ratingsBy("new", 5))

	p := serve(t, t.TempDir(), topic.Flags()...)
	s := p.WaitStatus("it has read the log", func(s api.Status) bool { return offsetsOf(s) == 15 })
	if s.Ratings != 15 || s.Rejected != 0 {
		t.Errorf("%d ratings and %d rejects, want 15 and 0", s.Ratings, s.Rejected)
	}
}
