package consumer

import (
	"cmp"
	"context"
	"errors"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/store"
)

// stallPatience is how long a caller waits for a partition that neither moves nor says why.
const stallPatience = 10 * time.Second

// Produce writes events to the topic, keyed by user, and returns once the store has them.
// If it fails after the topic took some, the error tells how many.
func (c *Consumer) Produce(ctx context.Context, events []store.Event) error {
	layout, shares, err := c.prepare(ctx, events)
	if err != nil {
		return api.Unavailablef("nothing was stored, as writes go through Kafka: %v", err)
	}
	receipt, err := c.client.ProduceShares(ctx, layout, shares)
	accepted := len(events) - len(receipt.Unwritten)
	if err != nil {
		err = api.Unavailablef("Kafka did not take all the events, so send them again: %v", err)
		return &api.PartialWrite{Accepted: accepted, Err: err}
	}
	for partition, written := range receipt.Written {
		if err := c.waitUntilStored(ctx, partition, position{offset: written.Next, epoch: written.Epoch}); err != nil {
			const advice = "/v1/status shows why, and sending them again is safe"
			err = api.Unavailablef("the events are in the topic but not in the store yet (%v): %s", err, advice)
			return &api.PartialWrite{Accepted: accepted, Err: err}
		}
	}
	return nil
}

// prepare splits events by partition. It refuses them if the topic is not being read, so that the caller can truly
// say that nothing was stored.
func (c *Consumer) prepare(ctx context.Context, events []store.Event) (kafka.Layout, map[int32][]kafka.Message, error) {
	if reason := c.progress.topicFailure(); reason != "" {
		return kafka.Layout{}, nil, errors.New(reason)
	}
	layout, err := c.client.Layout(ctx, c.options.Topic)
	if err != nil {
		return layout, nil, err
	}
	shares := layout.Split(Messages(events))
	for partition, share := range shares {
		if err := c.waitUntilReadable(ctx, partition); err != nil {
			return layout, nil, err
		}
		if c.mayCompact(ctx, layout, partition) {
			keyForCompaction(share)
		}
	}
	return layout, shares, nil
}

// waitUntilReadable waits while a partition elects a leader. It fails at once if the partition has been failing for
// longer than an election takes.
func (c *Consumer) waitUntilReadable(ctx context.Context, partition int32) error {
	for {
		state, changed := c.progress.partition(partition)
		if reason := c.progress.topicFailure(); reason != "" {
			return errors.New(reason)
		}
		if state.failure == "" {
			return nil
		}
		select {
		case <-changed:
		case <-time.After(time.Until(state.failedAt.Add(kafka.WritePatience))):
			return errors.New(state.failure)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// waitUntilStored returns once readers of the store see a partition up to a position.
func (c *Consumer) waitUntilStored(ctx context.Context, partition int32, target position) error {
	var last cursor
	movedAt := time.Now()
	for {
		state, changed := c.progress.partition(partition)
		// An offset under an earlier leader says nothing, as the log may have been cut since.
		if state.checked && state.cursor.leaderEpoch >= target.epoch && state.cursor.position.offset >= target.offset {
			return nil
		}
		if state.cursor.position != last.position || state.cursor.leaderEpoch != last.leaderEpoch {
			last = state.cursor
			movedAt = time.Now()
		}
		patience := stallPatience
		if state.failure != "" {
			patience = kafka.WritePatience
		}
		select {
		case <-changed:
		case <-time.After(time.Until(movedAt.Add(patience))):
			return errors.New(cmp.Or(state.failure, "the consumer is not moving"))
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Sync waits until the store has all that the topic holds now. It gives up on the partitions that cannot be read.
func (c *Consumer) Sync(ctx context.Context) {
	if c.progress.topicFailure() != "" {
		return
	}
	if err := c.sync(ctx); err != nil && ctx.Err() == nil {
		c.options.Log.Warn().Err(err).Msg("going on with what is stored, which may not be all of the topic")
	}
}

func (c *Consumer) sync(ctx context.Context) error {
	asking, cancel := context.WithTimeout(ctx, stallPatience)
	defer cancel()
	layout, err := c.client.Describe(asking, c.options.Topic)
	if err != nil {
		return err
	}
	targets, failure := c.client.Offsets(asking, layout, kafka.Stable)
	for partition, offset := range targets {
		err := c.waitUntilReadable(ctx, partition)
		if err == nil {
			err = c.waitUntilStored(ctx, partition, position{offset: offset, epoch: layout.Leaders[partition].Epoch})
		}
		failure = cmp.Or(failure, err)
	}
	return failure
}
