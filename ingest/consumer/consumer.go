// Package consumer reads the topic of events into the store.
package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/store"
)

const (
	watchEvery = time.Second // for new partitions, and to show lag tools our offsets
	retryAfter = 500 * time.Millisecond
	keptGaps   = 100
)

// Options configure a Consumer.
type Options struct {
	Topic      string
	Group      string // "" commits no offsets to Kafka
	DeadLetter string
	StopOnGap  bool
	Events     ingest.Options
	Log        zerolog.Logger
}

// Consumer reads all partitions of a topic. Offsets are stored with their
// events, in one transaction, which is all that makes each count once.
type Consumer struct {
	options   Options
	client    *kafka.Client
	store     *store.Store
	rejectLog zerolog.Logger // sampled, as a stream may be all bad

	mu       sync.Mutex
	source   store.Source // as stored; replaced, never changed
	ends     map[int32]int64
	targets  map[int32]int64 // where the topic ended when it was first reached
	caughtUp bool
	failure  string
	moved    chan struct{} // closed and replaced whenever source moves

	deadLetterReady bool
}

// New refuses a store that has read another topic.
func New(client *kafka.Client, s *store.Store, options Options) (*Consumer, error) {
	c := &Consumer{options: options, client: client, store: s, source: s.Source(), ends: map[int32]int64{}, moved: make(chan struct{})}
	c.rejectLog = options.Log.Sample(&zerolog.BurstSampler{Burst: 5, Period: time.Minute})
	if stored := c.source.Topic; stored != "" && stored != options.Topic {
		return nil, fmt.Errorf("this store holds the offsets of topic %q, not %q: set --topic back, or give the new topic its own --data", stored, options.Topic)
	}
	return c, nil
}

var errLayoutChanged = errors.New("the topic's partitions have changed")

// Run consumes until ctx ends. It outlasts any failure, which Status reports.
func (c *Consumer) Run(ctx context.Context) {
	for {
		err := c.session(ctx)
		if ctx.Err() != nil {
			break
		}
		if !errors.Is(err, errLayoutChanged) {
			c.fail(err)
			kafka.Pause(ctx, retryAfter)
		}
	}
	if c.Status().Error == "" {
		_ = c.showOffsets(context.WithoutCancel(ctx)) // only lag tools read them
	}
}

// fail sets or, with nil, clears the reason why nothing arrives. It logs each change.
func (c *Consumer) fail(err error) {
	reason := ""
	if errors.Is(err, kafka.ErrNoTopic) {
		reason = err.Error() + ": waiting until it is created"
	} else if err != nil {
		reason = err.Error()
	}
	c.mu.Lock()
	changed := c.failure != reason
	c.failure = reason
	c.mu.Unlock()
	if changed && err != nil {
		c.options.Log.Error().Str("reason", reason).Msg("not reading the topic; retrying")
	} else if changed {
		c.options.Log.Info().Msg("reading the topic again")
	}
}

// session reads for as long as the topic's layout holds.
func (c *Consumer) session(ctx context.Context) error {
	layout, err := c.client.Describe(ctx, c.options.Topic)
	if err != nil {
		return err
	}
	source, err := c.reconcile(ctx, layout)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	chunks := make(chan *chunk, 3)
	for leader, partitions := range layout.ByLeader() {
		var cursors []kafka.Cursor
		for _, p := range partitions {
			if offset, known := source.Offsets[p]; known {
				cursors = append(cursors, kafka.Cursor{Partition: p, Offset: offset})
			}
		}
		if len(cursors) > 0 {
			group.Go(func() error { return c.fetch(ctx, c.client.NewFetcher(layout.Topic, leader, cursors), chunks) })
		}
	}
	group.Go(func() error { return c.commitChunks(ctx, layout, chunks) })
	group.Go(func() error { return c.watch(ctx, layout) })
	return group.Wait()
}

// reconcile compares the stored offsets with what the topic holds, and reports any gap.
func (c *Consumer) reconcile(ctx context.Context, layout kafka.Layout) (store.Source, error) {
	var edges [3]map[int32]int64
	for _, edge := range []kafka.Edge{kafka.Start, kafka.Stable, kafka.End} {
		var err error
		// Partitions that have a leader are read while others have none.
		if edges[edge], err = c.client.Offsets(ctx, layout, edge); err != nil && (layout.Leaderless() == nil || len(edges[edge]) == 0) {
			return store.Source{}, err
		}
	}
	stored := c.store.Source()
	source, gaps := resume(stored, layout, edges[kafka.Start], edges[kafka.End])
	halted := len(gaps) > 0 && c.options.StopOnGap
	if halted {
		source = c.store.Source()
	}
	for _, gap := range gaps {
		if !slices.Contains(source.Gaps, gap) {
			c.options.Log.Error().Str("gap", gap).Msg("GAP IN THE TOPIC: events may be lost")
			source.Gaps = append(source.Gaps[max(0, len(source.Gaps)-keptGaps+1):], gap)
			source.LastGap = time.Now().UTC()
		}
	}
	if source.Topic != stored.Topic || source.ID != stored.ID || !maps.Equal(source.Offsets, stored.Offsets) || !slices.Equal(source.Gaps, stored.Gaps) {
		if err := c.store.Write(store.Batch{Source: &source}); err != nil {
			return source, err
		}
	}
	c.mu.Lock()
	c.ends, c.targets = edges[kafka.End], edges[kafka.Stable]
	c.mu.Unlock()
	if halted {
		c.mu.Lock()
		c.source = source
		c.mu.Unlock()
		return source, fmt.Errorf("stopped at a gap, as on_gap is stop: %s. Put the lost events back, then restart with --on-gap continue", gaps[0])
	}
	c.advance(source, nil)
	return source, nil
}

// resume returns where to read on, and what was lost before that.
func resume(stored store.Source, layout kafka.Layout, starts, ends map[int32]int64) (source store.Source, gaps []string) {
	source = store.Source{Topic: layout.Topic, ID: layout.ID, Offsets: map[int32]int64{}, Gaps: slices.Clone(stored.Gaps), LastGap: stored.LastGap}
	if stored.ID != "" && layout.ID != "" && stored.ID != layout.ID {
		source.Offsets = maps.Clone(starts)
		return source, []string{fmt.Sprintf("topic %q was re-created with the id %s, so events of the old one that were not read are lost", layout.Topic, layout.ID)}
	}
	maps.Copy(source.Offsets, stored.Offsets)
	for _, p := range slices.Sorted(maps.Keys(starts)) {
		offset, known := stored.Offsets[p]
		switch end, listed := ends[p]; {
		case !known:
			source.Offsets[p] = starts[p]
		case offset < starts[p]:
			source.Offsets[p] = starts[p]
			gaps = append(gaps, fmt.Sprintf("retention deleted the events of partition %d from offset %d on before they were read", p, offset))
		case listed && offset > end:
			source.Offsets[p] = starts[p]
			gaps = append(gaps, fmt.Sprintf("partition %d now ends before offset %d, so it was re-created or cut back", p, offset))
		}
	}
	return source, gaps
}

// advance notes what the store now holds.
func (c *Consumer) advance(source store.Source, ends map[int32]int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.source = source
	for p, end := range ends {
		c.ends[p] = max(c.ends[p], end)
	}
	if !c.caughtUp && reached(source.Offsets, c.targets) {
		c.caughtUp = true
		c.options.Log.Info().Str("topic", source.Topic).Msg("caught up")
	}
	close(c.moved)
	c.moved = make(chan struct{})
}

func reached(offsets, targets map[int32]int64) bool {
	for p, target := range targets {
		if offsets[p] < target {
			return false
		}
	}
	return true
}

func (c *Consumer) watch(ctx context.Context, layout kafka.Layout) error {
	var shown map[int32]int64
	for warned := false; kafka.Pause(ctx, watchEvery); {
		now, err := c.client.Describe(ctx, layout.Topic)
		if err != nil {
			return err
		}
		if !now.Equal(layout) {
			return errLayoutChanged
		}
		// Fetching stops while the store is paused, and the lag must still show.
		ends, _ := c.client.Offsets(ctx, layout, kafka.End)
		c.mu.Lock()
		maps.Copy(c.ends, ends)
		offsets := c.source.Offsets
		c.mu.Unlock()
		if maps.Equal(offsets, shown) {
			continue
		}
		if err := c.showOffsets(ctx); err == nil {
			shown = offsets
		} else if !warned && ctx.Err() == nil {
			c.options.Log.Warn().Err(err).Msg("cannot commit offsets under the group, so Kafka's lag tools will not see them")
			warned = true
		}
	}
	return ctx.Err()
}

func (c *Consumer) showOffsets(ctx context.Context) error {
	source := c.store.Source()
	if c.options.Group == "" || len(source.Offsets) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	return c.client.Commit(ctx, c.options.Group, source.Topic, source.Offsets)
}

// Status returns how far the consumer has come, and why it is stuck if it is.
func (c *Consumer) Status() *api.Kafka {
	c.mu.Lock()
	defer c.mu.Unlock()
	status := &api.Kafka{Topic: c.options.Topic, CaughtUp: c.caughtUp, Error: c.failure, Gaps: c.source.Gaps, LastGap: c.source.LastGap}
	for _, p := range slices.Sorted(maps.Keys(c.source.Offsets)) {
		offset := c.source.Offsets[p]
		end := max(c.ends[p], offset)
		status.Partitions = append(status.Partitions, api.Partition{Partition: p, Offset: offset, End: end, Lag: end - offset})
		status.Lag += end - offset
	}
	return status
}
