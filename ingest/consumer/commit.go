package consumer

import (
	"context"
	"maps"
	"time"

	"fancl/internal/kafka"
	"fancl/internal/support/wait"
	"fancl/store"
)

// commit is a transaction that is on disk, though readers may not see it yet.
type commit struct {
	source  store.Source
	cursors map[int32]cursor
	gaps    []string
	visible <-chan struct{} // nil if there was nothing to write
}

// atEnd reports whether none of the partitions has more to read.
func atEnd(cursors map[int32]cursor) bool {
	for _, cursor := range cursors {
		if cursor.position.offset < cursor.end {
			return false
		}
	}
	return true
}

// commitChunks stores chunks until ctx ends, or until a gap at which the consumer must stop.
func (s *session) commitChunks(ctx context.Context) {
	c := s.consumer
	commits := make(chan commit, 4096) // the store shows them to its readers within a second
	s.workers.Go(func() { c.announce(commits) })
	defer close(commits)
	defer c.store.Flush()
	for {
		chunks := s.waitingChunks(ctx)
		done, err := c.commit(ctx, chunks)
		if err != nil {
			return
		}
		// During a backlog the store is not flushed, because showing each commit to its readers would slow it down.
		if atEnd(done.cursors) || done.visible == nil {
			c.store.Flush()
		}
		commits <- done
		if c.stopsAt(done.gaps) {
			return
		}
	}
}

// waitingChunks takes all the chunks that wait, so that a backlog needs fewer fsyncs. For the
// same reason it lingers while the partitions have more to read. It is nil once ctx ends.
func (s *session) waitingChunks(ctx context.Context) (chunks []*chunk) {
	const linger = 40 * time.Millisecond
	var late <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-late:
			return chunks
		case next := <-s.chunks:
			chunks = append(chunks, next)
			if len(chunks) == chunksPerCommit || len(s.chunks) == 0 && atEnd(next.cursors) {
				return chunks
			}
		}
		if late == nil {
			late = time.After(linger)
		}
	}
}

// announce moves the status past each commit once readers of the store see it.
func (c *Consumer) announce(commits <-chan commit) {
	for done := range commits {
		if done.visible != nil {
			<-done.visible
		}
		c.progress.advance(done.source, done.cursors)
		if c.stopsAt(done.gaps) {
			c.stopAt(done.gaps)
		}
	}
}

// commit stores chunks in one transaction, and recycles them. It fails only if ctx ends.
func (c *Consumer) commit(ctx context.Context, chunks []*chunk) (done commit, err error) {
	done = commit{source: c.storedSource(), cursors: map[int32]cursor{}}
	var batches []store.Batch
	for _, parsed := range chunks {
		defer parsed.recycle()
		batches = append(batches, store.Batch{List: &parsed.events, Rejects: parsed.rejects})
		maps.Copy(done.cursors, parsed.cursors)
		done.gaps = append(done.gaps, parsed.gaps...)
		done.source.Tombstones += parsed.tombstones
		c.reportRejects(ctx, parsed)
	}
	c.addGaps(&done.source, done.gaps)
	moved := moveSource(&done.source, done.cursors)
	if !moved && len(done.gaps) == 0 {
		return done, ctx.Err()
	}
	done.visible, err = c.appendToStore(ctx, append(batches, c.sourceBatch(&done.source))...)
	return done, err
}

// appendToStore waits for as long as the store cannot be written. It fails only if ctx ends.
func (c *Consumer) appendToStore(ctx context.Context, batches ...store.Batch) (<-chan struct{}, error) {
	var backoff kafka.Backoff
	for ctx.Err() == nil {
		visible, err := c.store.Append(batches...)
		c.progress.setFailure(storeFailure, err)
		if err == nil {
			return visible, nil
		}
		wait.Sleep(ctx, backoff.Next(maxBackoff))
	}
	return nil, ctx.Err()
}

// reportRejects logs a chunk's rejected messages and sends their dead letters. It runs before the commit, so that a
// crash repeats a dead letter instead of losing it.
func (c *Consumer) reportRejects(ctx context.Context, parsed *chunk) {
	if len(parsed.rejects) == 0 {
		return
	}
	first := parsed.rejects[0]
	c.rejectLog.Warn().
		Int("count", len(parsed.rejects)).
		Str("topic", c.options.Topic).
		Int32("partition", *first.Partition).
		Int64("offset", *first.Offset).
		Str("reason", first.Reason).
		Msg("rejected messages; /v1/rejected lists them")
	if len(parsed.letters) > 0 {
		c.deadLetters.send(ctx, parsed.letters)
	}
}
