package consumer

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"fancl/internal/kafka"
	"fancl/store"
)

const (
	queuedChunks    = 3 // parsed while the last are being committed
	chunksPerCommit = 4 // at the most
	keptGaps        = 100
)

// session reads the topic under one layout. It begins at the stored offsets, so
// what an earlier session parsed and did not commit is read again.
type session struct {
	consumer *Consumer
	layout   kafka.Layout
	chunks   chan *chunk // from the readers to the committer

	cancel  context.CancelFunc
	workers sync.WaitGroup
}

func (c *Consumer) startSession(ctx context.Context, layout kafka.Layout) *session {
	s := &session{consumer: c, layout: layout, chunks: make(chan *chunk, queuedChunks)}
	ctx, s.cancel = context.WithCancel(ctx)
	c.progress.setLayout(layout)
	if !c.progress.stoppedAtGap() {
		s.workers.Go(func() { s.run(ctx) })
	}
	return s
}

// stop returns once readers of the store see all that the session committed. s may be nil.
func (s *session) stop() {
	if s != nil {
		s.cancel()
		s.workers.Wait()
	}
}

func (s *session) run(ctx context.Context) {
	defer s.cancel()
	source, ok := s.adoptTopic(ctx)
	if !ok {
		return
	}
	for broker, partitions := range s.layout.ByBroker() {
		reader := s.newReader(ctx, source, broker, partitions)
		s.workers.Go(func() { reader.run(ctx) })
	}
	s.commitChunks(ctx)
}

// adoptTopic stores the topic's name and id, and forgets the offsets of an
// earlier topic of that name. It reports whether reading may begin.
func (s *session) adoptTopic(ctx context.Context) (store.Source, bool) {
	c := s.consumer
	source := c.storedSource()
	if source.Topic == s.layout.Topic && source.ID == s.layout.ID {
		return source, true
	}
	if source.Topic != s.layout.Topic {
		source = store.Source{}
	}
	var gaps []string
	if source.ID != "" && s.layout.ID != "" {
		const format = "topic %q was re-created with the id %s, so events of the old one that were not read are lost"
		gaps = append(gaps, fmt.Sprintf(format, s.layout.Topic, s.layout.ID))
		c.addGaps(&source, gaps)
	}
	if !c.stopsAt(gaps) {
		source.Topic = s.layout.Topic
		source.ID = s.layout.ID
		if len(gaps) > 0 {
			source.Offsets = nil
			source.Epochs = nil
		}
	}
	if _, err := c.appendToStore(ctx, c.sourceBatch(&source)); err != nil {
		return source, false
	}
	c.progress.restart(source)
	if c.stopsAt(gaps) {
		c.stopAt(gaps)
		return source, false
	}
	return source, true
}

// addGaps logs and notes the gaps that are new. A consumer that stops at one finds it again at each start.
func (c *Consumer) addGaps(source *store.Source, gaps []string) {
	for _, gap := range gaps {
		if slices.Contains(source.Gaps, gap) {
			continue
		}
		c.options.Log.Error().Str("topic", c.options.Topic).Str("gap", gap).Msg("GAP IN THE TOPIC: events may be lost")
		source.Gaps = append(source.Gaps, gap)
		source.Gaps = source.Gaps[max(0, len(source.Gaps)-keptGaps):]
		source.LastGap = time.Now().UTC()
	}
}

func (c *Consumer) stopsAt(gaps []string) bool { return c.options.StopOnGap && len(gaps) > 0 }

// stopAt keeps any later session from reading.
func (c *Consumer) stopAt(gaps []string) {
	const advice = "Put the lost events back, then restart with --on-gap continue"
	c.progress.setFailure(gapFailure, fmt.Errorf("stopped at a gap, as on_gap is stop: %s. %s", gaps[0], advice))
}
