package consumer

import (
	"context"
	"errors"
	"net/http"
	"time"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/store"
)

// patience is how long a write waits for the broker, or for the consumer to move.
const patience = 10 * time.Second

// Messages keys events by user, and those of items by item, so that each one's stay in order.
func Messages(events []store.Event) []kafka.Message {
	messages, text := make([]kafka.Message, len(events)), make([]byte, 0, 96*len(events))
	for i := range events {
		start := len(text)
		text = ingest.AppendJSON(text, &events[i])
		messages[i] = kafka.Message{Key: append([]byte(nil), events[i].User...), Value: text[start:]}
		if events[i].Op == store.OpItem {
			messages[i].Key = append([]byte(nil), events[i].Item...)
		}
	}
	return messages
}

// Produce writes events to the topic, keyed by user, and returns once the store has them.
func (c *Consumer) Produce(ctx context.Context, events []store.Event) error {
	// What would only wait in the topic is refused, so that "not stored" stays true.
	if reason := c.Status().Error; reason != "" {
		return api.Errorf(http.StatusServiceUnavailable, "nothing was stored, as writes go through Kafka: %s", reason)
	}
	producing, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	spans, err := c.client.Produce(producing, c.options.Topic, Messages(events))
	if err != nil {
		return api.Errorf(http.StatusServiceUnavailable, "Kafka did not take all the events, so send them again: %v", err)
	}
	targets := map[int32]int64{}
	for partition, span := range spans {
		targets[partition] = span.Next
	}
	if err := c.waitFor(ctx, targets); err != nil {
		return api.Errorf(http.StatusServiceUnavailable, "the events are in the topic but not in the store yet (%v): /v1/status shows why, and sending them again is safe", err)
	}
	return nil
}

// waitFor returns once the store has passed the targets.
func (c *Consumer) waitFor(ctx context.Context, targets map[int32]int64) error {
	stalled := time.NewTimer(patience)
	defer stalled.Stop()
	for last := int64(-1); ; {
		c.mu.Lock()
		offsets, moved := c.source.Offsets, c.moved
		c.mu.Unlock()
		if reached(offsets, targets) {
			return nil
		}
		var remaining int64
		for partition, target := range targets {
			remaining += max(0, target-offsets[partition])
		}
		if remaining != last {
			last = remaining
			stalled.Reset(patience)
		}
		select {
		case <-moved:
		case <-stalled.C:
			return errors.New("the consumer is not moving")
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Sync waits until the store has what the topic holds now, unless Kafka is out of reach.
func (c *Consumer) Sync(ctx context.Context) {
	if c.Status().Error != "" {
		return
	}
	asking, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	layout, err := c.client.Describe(asking, c.options.Topic)
	var targets map[int32]int64
	if err == nil {
		targets, err = c.client.Offsets(asking, layout, kafka.Stable)
	}
	if err == nil {
		err = c.waitFor(ctx, targets)
	}
	if err != nil && ctx.Err() == nil {
		c.options.Log.Warn().Err(err).Msg("training on what is stored, which may not be all of the topic")
	}
}
