package consumer

import (
	"context"
	"fmt"
	"sync"
	"time"

	"fancl/ingest"
	"fancl/internal/kafka"
	"fancl/store"
)

// These bound a chunk's memory, however well a fetch was compressed.
const (
	chunkEvents = 65_536
	chunkBytes  = 16 << 20
)

// chunk is parsed messages on their way to one commit.
type chunk struct {
	batch   ingest.Batch
	rejects []store.Reject
	letters []kafka.Message  // for the dead-letter topic
	cursors map[int32]cursor // after the chunk's messages, by partition
	gaps    []string
	bytes   int // of the messages
}

var spareChunks = sync.Pool{New: func() any { return &chunk{cursors: map[int32]cursor{}} }}

func (c *chunk) recycle() {
	c.batch.Reset()
	clear(c.cursors)
	*c = chunk{batch: c.batch, cursors: c.cursors}
	spareChunks.Put(c)
}

func (c *chunk) full() bool {
	return len(c.batch.Events)+len(c.rejects) >= chunkEvents || c.bytes >= chunkBytes
}

// chunker is the kafka.Visitor that turns one reader's records into chunks.
type chunker struct {
	ctx     context.Context
	options Options
	out     chan<- *chunk
	chunk   *chunk

	parser    *ingest.Parser
	canonical *ingest.Parser // for the messages that fancl wrote, whose fields are mapped already

	// Of the slice that is being visited.
	partition   int32
	cursor      cursor
	now         time.Time
	limitMillis int64 // a record's time beyond this is not believed
}

func newChunker(ctx context.Context, options Options, out chan<- *chunk) *chunker {
	c := &chunker{ctx: ctx, options: options, out: out, chunk: spareChunks.Get().(*chunk)}
	// New has checked the options.
	c.parser, _ = ingest.NewParser(options.Events)
	c.canonical, _ = ingest.NewParser(ingest.Options{Implicit: options.Events.Implicit, Scale: options.Events.Scale})
	return c
}

// begin prepares for the records of a partition that follow a cursor.
func (c *chunker) begin(partition int32, from cursor) {
	c.partition = partition
	c.cursor = from
	c.now = time.Now()
	c.limitMillis = ingest.FutureLimit() / int64(time.Millisecond)
}

// noteCursor has the chunk's commit move the partition past the records so far.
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
	fault := c.parse(record)
	if fault != nil {
		c.reject(record.Offset, fault.Reason)
		if c.options.DeadLetter != "" {
			c.chunk.letters = append(c.chunk.letters, deadLetter(c.options.Topic, record, fault))
		}
	}
	c.chunk.bytes += len(record.Key) + len(record.Value)
	c.cursor.position = position{offset: record.Offset + 1, epoch: record.Epoch}
	return nil
}

// parse skips a null value, which is compaction's business and no deletion.
func (c *chunker) parse(record *kafka.Record) *ingest.Fault {
	if record.Value == nil {
		return nil
	}
	fallback := record.Millis * int64(time.Millisecond)
	if record.Millis < 0 || record.Millis > c.limitMillis {
		fallback = c.now.UnixNano()
	}
	parser := c.parser
	if record.Canonical {
		parser = c.canonical
	}
	return parser.Parse(&c.chunk.batch, record.Value, fallback)
}

// BatchEnd implements kafka.Visitor.
func (c *chunker) BatchEnd(batch kafka.Batch) error {
	if batch.Damage != nil {
		c.reject(batch.First, fmt.Sprintf("the whole batch up to offset %d is unreadable: %v", batch.Next-1, batch.Damage))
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
	c.chunk.rejects = append(c.chunk.rejects, store.Reject{
		Time:      c.now.UTC(),
		Partition: new(c.partition),
		Offset:    new(offset),
		Reason:    reason,
	})
}
