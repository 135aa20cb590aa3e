package publish

import (
	"context"
	"maps"
	"time"

	"fancl/internal/kafka"
)

const (
	flushBytes   = 4 << 20 // of lists that are produced at once
	listOverhead = 64      // about what a message costs beside its key and value
	listsTimeout = time.Minute
)

// Lists calls write with each user's encoded list, and stops at its first error.
type Lists func(write func(user string, list []byte) error) error

// WriteLists puts each user's list into a compacted topic, under their id. Users
// in the topic whom lists does not name get a tombstone, if they are ones that owns accepts.
func WriteLists(ctx context.Context, client *kafka.Client, topic string, owns func(string) bool, lists Lists) error {
	if err := ensureCompacted(ctx, client, topic); err != nil {
		return err
	}
	stale, err := usersIn(ctx, client, topic)
	if err != nil {
		return err
	}
	maps.DeleteFunc(stale, func(user string, _ bool) bool { return !owns(user) })

	writer := listWriter{client: client, topic: topic}
	err = lists(func(user string, list []byte) error {
		if !owns(user) {
			return nil
		}
		delete(stale, user)
		return writer.write(ctx, user, list)
	})
	if err != nil {
		return err
	}
	for user := range stale {
		if err := writer.write(ctx, user, nil); err != nil {
			return err
		}
	}
	return writer.flush(ctx)
}

func ensureCompacted(ctx context.Context, client *kafka.Client, topic string) error {
	ctx, cancel := context.WithTimeout(ctx, listsTimeout)
	defer cancel()
	_, err := client.Ensure(ctx, topic, kafka.DefaultPartitions, map[string]string{"cleanup.policy": "compact"})
	return err
}

// usersIn returns the users whose latest message in the topic is no tombstone.
func usersIn(ctx context.Context, client *kafka.Client, topic string) (map[string]bool, error) {
	users := map[string]bool{}
	err := client.Scan(ctx, topic, func(record *kafka.Record) {
		if record.Value == nil {
			delete(users, string(record.Key))
		} else {
			users[string(record.Key)] = true
		}
	})
	return users, err
}

// listWriter buffers messages, and produces them flushBytes at a time.
type listWriter struct {
	client  *kafka.Client
	topic   string
	pending []kafka.Message
	bytes   int
}

func (w *listWriter) write(ctx context.Context, user string, list []byte) error {
	w.pending = append(w.pending, kafka.Message{Key: []byte(user), Value: list})
	w.bytes += len(user) + len(list) + listOverhead
	if w.bytes < flushBytes {
		return nil
	}
	return w.flush(ctx)
}

func (w *listWriter) flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, listsTimeout)
	defer cancel()
	_, err := w.client.Produce(ctx, w.topic, w.pending)
	w.pending = nil
	w.bytes = 0
	return err
}
