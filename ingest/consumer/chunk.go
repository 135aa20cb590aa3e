package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"fancl/ingest"
	"fancl/internal/input/format/framing"
	"fancl/internal/kafka"
	"fancl/store"
)

// These bound a chunk's memory, however well a fetch was compressed.
const (
	chunkEvents = 48 << 10 // leaves room for one more Kafka batch in an array of 64 << 10 events
	chunkBytes  = 16 << 20
)

// chunk is parsed messages on their way to one commit.
type chunk struct {
	events  store.EventList
	rejects []store.Reject
	letters []kafka.Message  // for the dead-letter topic
	cursors map[int32]cursor // after the chunk's messages, by partition
	gaps    []string

	tombstones int64
	dropped    int // events that Options.Keep did not accept
	bytes      int // of the messages
}

var spareChunks = sync.Pool{New: func() any { return &chunk{cursors: map[int32]cursor{}} }}

func (c *chunk) recycle() {
	c.events.Reset()
	clear(c.cursors)
	*c = chunk{events: c.events, cursors: c.cursors}
	spareChunks.Put(c)
}

func (c *chunk) full() bool {
	return c.events.Len()+len(c.rejects)+c.dropped >= chunkEvents || c.bytes >= chunkBytes
}

// chunker is the kafka.Visitor that turns one reader's records into chunks.
type chunker struct {
	ctx     context.Context
	options Options
	out     chan<- *chunk
	chunk   *chunk

	parser   *ingest.Parser
	verbatim *ingest.Parser // for the messages that fancl wrote, whose fields are mapped already
	message  ingest.Message // kept here, so that no record allocates one
	parsed   ingest.Batch   // its events

	// These describe the partition whose records are being visited.
	partition int32
	cursor    cursor
	clock     clock
}

func newChunker(ctx context.Context, options Options, out chan<- *chunk) *chunker {
	c := &chunker{ctx: ctx, options: options, out: out, chunk: spareChunks.Get().(*chunk)}
	// New has checked the options.
	c.parser, _ = ingest.NewParser(options.Events)
	verbatim := options.Events
	verbatim.Verbatim = true
	c.verbatim, _ = ingest.NewParser(verbatim)
	return c
}

// begin prepares for the records of a partition that follow a cursor.
func (c *chunker) begin(partition int32, from cursor) {
	c.partition = partition
	c.cursor = from
	c.clock = readClock()
}

// noteCursor records the current cursor in the chunk, so that its commit moves the partition past the records so
// far.
func (c *chunker) noteCursor() cursor {
	c.chunk.cursors[c.partition] = c.cursor
	return c.cursor
}

func (c *chunker) addGaps(gaps []string) { c.chunk.gaps = append(c.chunk.gaps, gaps...) }

// send hands the chunk to the committer, unless it says nothing or the session has ended.
func (c *chunker) send() {
	if len(c.chunk.cursors) == 0 && len(c.chunk.gaps) == 0 {
		return
	}
	select {
	case c.out <- c.chunk:
		c.chunk = spareChunks.Get().(*chunk)
	case <-c.ctx.Done():
	}
}

// Record implements kafka.Visitor. It fails if the record may be readable later, and the cursor stays before it.
func (c *chunker) Record(record *kafka.Record) error {
	parser := c.parser
	if record.Canonical {
		parser = c.verbatim
	}
	c.clock.fill(&c.message, record)
	if c.options.Keep != nil || !parser.ListRating(&c.chunk.events, &c.message) {
		if err := c.parse(parser, record); err != nil {
			return err
		}
	}
	if record.Value == nil {
		c.chunk.tombstones++
	}
	c.chunk.bytes += len(record.Key) + len(record.Value)
	c.cursor.position = position{offset: record.Offset + 1, epoch: record.Epoch}
	return nil
}

// parse adds the message's events to the chunk, but for those that Options.Keep does not accept.
func (c *chunker) parse(parser *ingest.Parser, record *kafka.Record) error {
	c.parsed.Reset()
	if err := parser.ParseMessage(c.ctx, &c.parsed, &c.message); err != nil {
		fault, ok := errors.AsType[*ingest.Fault](err)
		if !ok {
			return fmt.Errorf("waiting at offset %d: %w", record.Offset, err)
		}
		c.rejectRecord(record, fault)
	}
	events := c.parsed.Events
	for i := range events {
		if c.options.Keep == nil || c.options.Keep(&events[i]) {
			c.chunk.events.Add(events[i : i+1])
		} else {
			c.chunk.dropped++
		}
	}
	return nil
}

func (c *chunker) rejectRecord(record *kafka.Record, fault *ingest.Fault) {
	c.reject(record.Offset, fault.Reason)
	if c.options.DeadLetter != "" {
		c.chunk.letters = append(c.chunk.letters, deadLetter(c.options.Topic, record, fault))
	}
}

// BatchEnd implements kafka.Visitor.
func (c *chunker) BatchEnd(batch kafka.Batch) error {
	if batch.Damage != nil {
		reason := fmt.Sprintf("the whole batch up to offset %d is unreadable: %v", batch.Next-1, batch.Damage)
		c.reject(batch.First, reason)
	}
	c.cursor.position = position{offset: batch.Next, epoch: batch.Epoch}
	if !c.chunk.full() {
		return nil
	}
	c.noteCursor()
	c.send()
	return c.ctx.Err()
}

func (c *chunker) reject(offset int64, reason string) {
	if c.options.Events.Items {
		reason = "in the topic of items: " + reason
	}
	c.chunk.rejects = append(c.chunk.rejects, store.Reject{
		Time:      c.clock.now.UTC(),
		Partition: new(c.partition),
		Offset:    new(offset),
		Reason:    reason,
	})
}

// clock gives a time to the records whose own time is missing or too far ahead.
type clock struct {
	now         time.Time
	limitMillis int64
}

func readClock() clock {
	return clock{now: time.Now(), limitMillis: ingest.FutureLimit() / int64(time.Millisecond)}
}

// fill copies a record into a parser's message. Filling it in place is faster than returning a new one.
func (c *clock) fill(message *ingest.Message, record *kafka.Record) {
	nanos := record.Millis * int64(time.Millisecond)
	if record.Millis < 0 || record.Millis > c.limitMillis {
		nanos = c.now.UnixNano()
	}
	message.Key = record.Key
	message.Value = record.Value
	if len(record.Headers) > 0 && !record.Canonical {
		message.Key = framing.Join(record.Headers, record.Key, true)
		message.Value = framing.Join(record.Headers, record.Value, false)
	}
	message.Time = nanos
	message.Offset = record.Offset
}
