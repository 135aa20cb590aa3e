package consumer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"sync"
	"time"

	"fancl/ingest"
	"fancl/internal/history/kind"
	"fancl/internal/kafka"
	"fancl/store"
)

var canonicalHeaders = []kafka.Header{{Key: kafka.CanonicalHeader, Value: []byte("1")}}

// Messages keys events by user, and those of items by item, so that each one's stay in order.
func Messages(events []store.Event) []kafka.Message {
	const usualBytes = 96
	messages := make([]kafka.Message, len(events))
	text := make([]byte, 0, usualBytes*len(events))
	for i := range events {
		event := &events[i]
		start := len(text)
		text = ingest.AppendJSON(text, event)
		key := kind.Of(event.Op).OwnerOf(event.User, event.Item, event.From)
		messages[i] = kafka.Message{Key: bytes.Clone(key), Value: text[start:], Headers: canonicalHeaders}
	}
	return messages
}

// keyForCompaction adds a hash of its value to each message's key, and leaves it in its partition. Compaction then
// removes only exact repeats. A key of user and item would lose events, because compaction keeps the last message,
// while the store keeps the one with the latest time.
func keyForCompaction(messages []kafka.Message) {
	for i := range messages {
		message := &messages[i]
		sum := sha256.Sum256(message.Value)
		message.PartitionKey = message.Key
		message.Key = fmt.Appendf(nil, "%s/%x", message.Key, sum[:16])
	}
}

const (
	policyLifetime = time.Second
	policyTimeout  = 2 * time.Second
)

// cleanupPolicy remembers for a moment whether the topic is compacted.
type cleanupPolicy struct {
	mu          sync.Mutex
	uncompacted bool
	expiry      time.Time
}

// mayCompact reports whether the topic may be compacted. It is false only if the last broker to answer said that it
// is not.
func (c *Consumer) mayCompact(ctx context.Context, layout kafka.Layout, partition int32) bool {
	c.policy.mu.Lock()
	defer c.policy.mu.Unlock()
	if time.Now().After(c.policy.expiry) {
		ctx, cancel := context.WithTimeout(ctx, policyTimeout)
		defer cancel()
		if compacted, err := c.client.Compacted(ctx, layout, partition); err == nil {
			c.policy.uncompacted = !compacted
		}
		c.policy.expiry = time.Now().Add(policyLifetime)
	}
	return !c.policy.uncompacted
}
