package consumer

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"strconv"
	"sync"
	"time"

	"fancl/ingest"
	"fancl/internal/kafka"
	"fancl/store"
)

// chunkEvents bounds a chunk's memory, however well a fetch was compressed.
const chunkEvents = 65_536

// chunk is parsed messages on their way to one commit.
type chunk struct {
	ingest.Batch
	rejects       []store.Reject
	dead          []kafka.Message
	offsets, ends map[int32]int64
	bytes         int
}

var spareChunks = sync.Pool{New: func() any { return &chunk{offsets: map[int32]int64{}, ends: map[int32]int64{}} }}

func (k *chunk) recycle() {
	k.Reset()
	k.rejects, k.dead, k.bytes = nil, nil, 0
	clear(k.offsets)
	clear(k.ends)
	spareChunks.Put(k)
}

// chunker turns one leader's records into chunks.
type chunker struct {
	*Consumer
	*chunk
	ctx    context.Context
	parser *ingest.Parser
	out    chan<- *chunk
	now    time.Time
	limit  int64 // of a record's time, in milliseconds
}

// fetch parses one answer while the last is being committed.
func (c *Consumer) fetch(ctx context.Context, fetcher *kafka.Fetcher, out chan<- *chunk) error {
	parser, err := ingest.NewParser(c.options.Events)
	if err != nil {
		return err
	}
	k := &chunker{Consumer: c, chunk: spareChunks.Get().(*chunk), ctx: ctx, parser: parser, out: out}
	var decoder kafka.Decoder
	return fetcher.Each(ctx, nil, func(response *kafka.Response) error {
		k.now, k.limit = time.Now(), ingest.FutureLimit()/1e6
		for i := range response.Slices {
			slice := &response.Slices[i]
			if slice.Err != nil {
				return slice.Err
			}
			k.chunk.ends[slice.Partition] = slice.End
			if err := decoder.Decode(slice, k); err != nil {
				return err
			}
		}
		return k.send()
	})
}

func (k *chunker) send() error {
	select {
	case k.out <- k.chunk:
		k.chunk = spareChunks.Get().(*chunk)
		return nil
	case <-k.ctx.Done():
		return k.ctx.Err()
	}
}

// Record implements kafka.Visitor. A null value is compaction's business, and no deletion.
func (k *chunker) Record(r *kafka.Record) {
	if r.Value == nil {
		return
	}
	fallback := r.Millis * 1e6
	if r.Millis < 0 || r.Millis > k.limit {
		fallback = k.now.UnixNano()
	}
	k.bytes += len(r.Value)
	fault := k.parser.Parse(&k.Batch, r.Value, fallback)
	if fault == nil {
		return
	}
	k.reject(r.Partition, r.Offset, fault.Reason)
	if k.options.DeadLetter != "" {
		k.dead = append(k.dead, kafka.Message{Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value), Headers: []kafka.Header{
			{Key: "fancl-reason", Value: []byte(fault.Error())},
			{Key: "fancl-topic", Value: []byte(k.options.Topic)},
			{Key: "fancl-partition", Value: strconv.AppendInt(nil, int64(r.Partition), 10)},
			{Key: "fancl-offset", Value: strconv.AppendInt(nil, r.Offset, 10)},
		}})
	}
}

func (k *chunker) reject(partition int32, offset int64, reason string) {
	k.rejects = append(k.rejects, store.Reject{Time: k.now.UTC(), Partition: &partition, Offset: &offset, Reason: reason})
}

// BatchEnd implements kafka.Visitor.
func (k *chunker) BatchEnd(partition int32, span kafka.Span, damage error) error {
	const chunkBytes = 16 << 20
	if k.offsets[partition] = span.Next; damage != nil {
		k.reject(partition, span.First, fmt.Sprintf("the whole batch up to offset %d is unreadable: %v", span.Next-1, damage))
	}
	if len(k.Events)+len(k.rejects) < chunkEvents && k.bytes < chunkBytes {
		return nil
	}
	return k.send()
}

// committed is a commit that readers may not see yet.
type committed struct {
	source  store.Source
	ends    map[int32]int64
	visible <-chan struct{} // nil if nothing was written
}

// commitChunks takes all the chunks that wait at once, so that a backlog needs fewer fsyncs.
func (c *Consumer) commitChunks(ctx context.Context, layout kafka.Layout, chunks <-chan *chunk) error {
	commits := make(chan committed, 256) // the store bounds how far it lets them run ahead
	var announcing sync.WaitGroup
	defer announcing.Wait()
	defer close(commits)
	defer c.store.Flush()
	announcing.Go(func() {
		for commit := range commits {
			if commit.visible != nil {
				<-commit.visible
			}
			c.advance(commit.source, commit.ends)
		}
	})
	for {
		c.fail(layout.Leaderless())
		select {
		case <-ctx.Done():
			return ctx.Err()
		case k := <-chunks:
			group := []*chunk{k}
			for range len(chunks) {
				group = append(group, <-chunks)
			}
			commit, err := c.commit(ctx, group)
			if err != nil {
				return err
			}
			if reached(commit.source.Offsets, commit.ends) || commit.visible == nil {
				c.store.Flush()
			}
			commits <- commit
		}
	}
}

// commit waits for as long as the store cannot be written.
func (c *Consumer) commit(ctx context.Context, group []*chunk) (commit committed, err error) {
	commit = committed{source: c.store.Source(), ends: map[int32]int64{}}
	var batches []store.Batch
	for _, k := range group {
		defer k.recycle()
		if maps.Copy(commit.ends, k.ends); len(k.offsets) > 0 {
			maps.Copy(commit.source.Offsets, k.offsets)
			batches = append(batches, store.Batch{Events: k.Events, Rejects: k.rejects, Source: &commit.source})
			c.announceRejects(ctx, k)
		}
	}
	for len(batches) > 0 && ctx.Err() == nil {
		if commit.visible, err = c.store.Append(batches...); err == nil {
			return commit, nil
		}
		c.fail(err)
		kafka.Pause(ctx, retryAfter)
	}
	return commit, ctx.Err()
}

func (c *Consumer) announceRejects(ctx context.Context, k *chunk) {
	if len(k.rejects) > 0 {
		first := k.rejects[0]
		c.rejectLog.Warn().Int("count", len(k.rejects)).Int32("partition", *first.Partition).Int64("offset", *first.Offset).Str("reason", first.Reason).
			Msg("rejected messages; /v1/rejected lists them")
		c.sendDeadLetters(ctx, k.dead)
	}
}

// sendDeadLetters comes before the commit, so a crash can repeat a letter but not
// lose one. It gives up in time, as a bad message must never stop the stream.
func (c *Consumer) sendDeadLetters(ctx context.Context, letters []kafka.Message) {
	if len(letters) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	var err error
	if !c.deadLetterReady {
		_, err = c.client.Ensure(ctx, c.options.DeadLetter, kafka.DefaultPartitions, nil)
	}
	if err == nil {
		_, err = c.client.Produce(ctx, c.options.DeadLetter, letters)
	}
	if c.deadLetterReady = err == nil; err != nil {
		c.options.Log.Error().Err(err).Int("count", len(letters)).Msg("cannot write to the dead-letter topic; /v1/rejected has the offsets")
	}
}
