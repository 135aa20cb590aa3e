package consumer

import (
	"bytes"
	"context"

	"fancl/ingest"
	"fancl/internal/kafka"
)

// Peeked is a message that Peek has read.
type Peeked struct {
	Message   ingest.Message
	Partition int32
	Verbatim  bool // fancl wrote it, so it needs a parser with ingest.Options.Verbatim
}

// Peek returns up to limit messages from the start of a topic. It creates and stores nothing.
func Peek(ctx context.Context, client *kafka.Client, topic string, limit int) ([]Peeked, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	clock := readClock()
	var peeked []Peeked
	err := client.Scan(ctx, topic, func(record *kafka.Record) {
		if len(peeked) == limit {
			cancel()
			return
		}
		var message ingest.Message
		clock.fill(&message, record)
		message.Key = bytes.Clone(message.Key)
		message.Value = bytes.Clone(message.Value)
		peeked = append(peeked, Peeked{Message: message, Partition: record.Partition, Verbatim: record.Canonical})
	})
	if len(peeked) == limit {
		return peeked, nil
	}
	return peeked, err
}
