package publish

import (
	"context"
	"time"

	"fancl/internal/kafka"
)

// WriteLists puts each user's list into a compacted topic, under their id. Users
// in the topic whom lists does not name get a tombstone.
func WriteLists(ctx context.Context, client *kafka.Client, topic string, lists func(write func(user string, list []byte) error) error) error {
	const bytesAtOnce, timeout = 4 << 20, time.Minute
	preparing, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if _, err := client.Ensure(preparing, topic, kafka.DefaultPartitions, map[string]string{"cleanup.policy": "compact"}); err != nil {
		return err
	}
	stale := map[string]bool{}
	err := client.Scan(ctx, topic, func(r *kafka.Record) {
		if stale[string(r.Key)] = true; r.Value == nil {
			delete(stale, string(r.Key))
		}
	})
	if err != nil {
		return err
	}
	var pending []kafka.Message
	size := 0
	flush := func() error {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		_, err := client.Produce(ctx, topic, pending)
		pending, size = nil, 0
		return err
	}
	write := func(user string, list []byte) error {
		delete(stale, user)
		pending = append(pending, kafka.Message{Key: []byte(user), Value: list})
		if size += len(user) + len(list) + 64; size < bytesAtOnce {
			return nil
		}
		return flush()
	}
	if err := lists(write); err != nil {
		return err
	}
	for user := range stale {
		if err := write(user, nil); err != nil {
			return err
		}
	}
	return flush()
}
