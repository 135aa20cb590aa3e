//go:build kafka

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fancl/internal/api"
)

func testQuota(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1)
	request := kmsg.NewPtrAlterClientQuotasRequest()
	request.Entries = []kmsg.AlterClientQuotasRequestEntry{{
		Entity: []kmsg.AlterClientQuotasRequestEntryEntity{{Type: "user", Name: new("limited")}},
		Ops:    []kmsg.AlterClientQuotasRequestEntryOp{{Key: "producer_byte_rate", Value: 50_000}},
	}}
	topic.check(ask[*kmsg.AlterClientQuotasResponse](topic, request).Entries[0].ErrorCode)

	const rows = 20_000 // about 2 MB in the topic
	p := topic.serveThrough("SASL", saslFlags("plain", "limited", saslPassword))
	var answer api.Upload
	p.Post("/v1/ratings", asFile(ratingsBy("u", rows)), &answer)
	if answer.Accepted != rows {
		t.Errorf("%d of %d rows were accepted", answer.Accepted, rows)
	}
	p.ExpectExactly(rows)
}

func testCompactedWrites(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1,
		"cleanup.policy=compact", "segment.ms=100", "min.cleanable.dirty.ratio=0.01")
	p := serve(t, t.TempDir(), topic.Flags()...)
	for n := range 12 {
		p.Post("/v1/ratings", fmt.Sprintf("u%d,i%d,4", n%3, n), nil)
	}
	// Once the cleaner has removed this message, it has been over all before it.
	topic.ConfluentKeyed([]keyed{{"roll", nil}})
	eventually(t, "the cleaner has passed the writes", func() bool {
		topic.ConfluentKeyed([]keyed{{"roll", nil}})
		return topic.ReadAt(12).Offset > 12
	})
	rebuilt := serve(t, t.TempDir(), topic.Flags()...)
	s := rebuilt.WaitStatus("it has caught up", func(s api.Status) bool { return s.Kafka.CaughtUp })
	if s.Ratings != 12 {
		t.Errorf("a rebuilt store has %d of 12 ratings", s.Ratings)
	}
}

func testDeadLetters(t *testing.T, c *apacheCluster) {
	topic := c.Topic(t, "events").Create(1, "max.message.bytes=4000000")
	var records []*kgo.Record
	for range 21 {
		records = append(records, &kgo.Record{Topic: topic.Name, Value: []byte("{bad")})
	}
	records[10].Value = []byte(strings.Repeat("x", 1_200_000))
	producer := topic.Client(kgo.ProducerBatchMaxBytes(4_000_000))
	must(t, producer.ProduceSync(t.Context(), records...).FirstErr())

	dead := c.Topic(t, "dead")
	p := serve(t, t.TempDir(), topic.Flags("--dead-letter-topic", dead.Name)...)
	p.WaitStatus("all are rejected", func(s api.Status) bool { return s.Rejected == 21 })
	letters := poll(t, dead.Client(kgo.ConsumeTopics(dead.Name)), 21)
	if !slices.ContainsFunc(letters, func(r *kgo.Record) bool { return len(r.Value) == 1_000_000 }) {
		t.Error("no letter is the large message, cut")
	}
	dead.WaitInSync(1, 3)
}
