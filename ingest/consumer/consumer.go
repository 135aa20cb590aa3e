// Package consumer reads a Kafka topic into the store, and writes events to it.
//
// A [Consumer] watches the topic's layout, and runs one session for as long as
// that holds. In a session, one reader for each leading broker fetches and parses
// messages into chunks. One committer stores the chunks along with their offsets,
// in one transaction, which is all that makes each event count once.
package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/internal/support/wait"
	"fancl/store"
)

const (
	watchEvery = time.Second // for new leaders and partitions, and to measure the lag
	maxBackoff = time.Second // between two tries of something that fails

	// askTimeout bounds a small request, so that the status soon names a broker that hangs.
	askTimeout = 5 * time.Second
)

// Options configure a Consumer.
type Options struct {
	Topic      string
	Group      string // "" commits no offsets to Kafka
	DeadLetter string // "" writes no dead letters
	StopOnGap  bool
	Events     ingest.Options // with Items, the topic is the store's topic of items
	Log        zerolog.Logger

	Keep func(*store.Event) bool // if not nil, picks the events to store; it is called concurrently
}

// Consumer reads all partitions of a topic.
type Consumer struct {
	options Options
	client  *kafka.Client
	store   *store.Store

	progress    *progress
	deadLetters *deadLetters // nil without a dead-letter topic
	policy      cleanupPolicy
	rejectLog   zerolog.Logger // sampled, as a stream may be all bad
	describeNow chan struct{}  // a reader suspects that the layout has changed
}

// New refuses a store that has read another topic of events. Another topic of items is read from its start.
func New(client *kafka.Client, s *store.Store, options Options) (*Consumer, error) {
	if _, err := ingest.NewParser(options.Events); err != nil {
		return nil, err
	}
	c := &Consumer{
		options:     options,
		client:      client,
		store:       s,
		rejectLog:   options.Log.Sample(&zerolog.BurstSampler{Burst: 5, Period: time.Minute}),
		describeNow: make(chan struct{}, 1),
	}
	source := c.storedSource()
	if source.Topic != options.Topic && options.Events.Items {
		source = store.Source{}
	}
	if source.Topic != options.Topic && source.Topic != "" {
		const format = "this store holds the offsets of topic %q, not %q: " +
			"set --topic back, or give the new topic its own --data"
		return nil, fmt.Errorf(format, source.Topic, options.Topic)
	}
	c.progress = newProgress(source, options.Log.With().Str("topic", options.Topic).Logger())
	if options.DeadLetter != "" {
		c.deadLetters = newDeadLetters(client, options.DeadLetter, options.Log)
	}
	if len(source.Offsets) > 0 {
		client.Remember(layoutAtLeast(source))
	}
	return c, nil
}

// layoutAtLeast returns the least that the stored offsets prove of the topic: each leader's epoch is at least that
// of the last message read from it.
func layoutAtLeast(source store.Source) kafka.Layout {
	layout := kafka.Layout{Topic: source.Topic, ID: source.ID}
	for partition := range int32(len(source.Offsets)) {
		epoch := positionIn(source, partition).epoch
		layout.Leaders = append(layout.Leaders, kafka.Leader{Broker: kafka.NoBroker, Epoch: epoch})
	}
	return layout
}

// storedSource returns a copy of how far the store has read the topic.
func (c *Consumer) storedSource() store.Source {
	if c.options.Events.Items {
		return c.store.ItemsSource()
	}
	return c.store.Source()
}

// sourceBatch returns a batch that replaces what storedSource returns.
func (c *Consumer) sourceBatch(source *store.Source) store.Batch {
	if c.options.Events.Items {
		return store.Batch{ItemsSource: source}
	}
	return store.Batch{Source: source}
}

// Run consumes until ctx ends. It outlasts any failure, which Status reports.
func (c *Consumer) Run(ctx context.Context) {
	var workers sync.WaitGroup
	workers.Go(func() { c.measureLag(ctx) })
	workers.Go(func() { c.showOffsets(ctx) })
	if c.deadLetters != nil {
		workers.Go(func() { c.deadLetters.run(ctx) })
	}
	c.followLayout(ctx)
	workers.Wait()

	if c.progress.topicFailure() == "" {
		last, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
		_ = c.commitToGroup(last, c.progress.offsets()) // only lag tools read them
	}
}

// followLayout keeps a session running on the topic's latest layout.
func (c *Consumer) followLayout(ctx context.Context) {
	var current *session // nil while the topic is not known to exist
	defer func() { current.stop() }()
	for {
		layout, err := c.client.Describe(ctx, c.options.Topic)
		if ctx.Err() != nil {
			return
		}
		switch {
		case errors.Is(err, kafka.ErrNoTopic):
			current.stop()
			current = nil
			err = fmt.Errorf("%w: waiting until it is created", err)
		case err == nil && (current == nil || !layout.Equal(current.layout)):
			current.stop()
			current = c.startSession(ctx, layout)
		}
		c.progress.setFailure(clusterFailure, err)

		select {
		case <-c.describeNow:
		case <-time.After(watchEvery):
		case <-ctx.Done():
		}
	}
}

// suspectLayout asks for the topic's layout to be fetched again at once.
func (c *Consumer) suspectLayout() {
	select {
	case c.describeNow <- struct{}{}:
	default:
	}
}

// measureLag keeps the partitions' ends current. Fetches tell them too, but stop while the store is paused.
func (c *Consumer) measureLag(ctx context.Context) {
	for wait.Sleep(ctx, watchEvery) {
		asking, cancel := context.WithTimeout(ctx, askTimeout)
		ends, _ := c.client.Offsets(asking, c.progress.currentLayout(), kafka.End) // the readers report failures
		cancel()
		c.progress.setEnds(ends)
	}
}

// showOffsets commits the stored offsets under the group whenever they have moved.
func (c *Consumer) showOffsets(ctx context.Context) {
	var shown map[int32]int64
	warned := false
	for wait.Sleep(ctx, watchEvery) {
		offsets := c.progress.offsets()
		if maps.Equal(offsets, shown) || c.progress.topicFailure() != "" {
			continue
		}
		err := c.commitToGroup(ctx, offsets)
		if err == nil {
			shown = offsets
		} else if !warned && ctx.Err() == nil {
			c.options.Log.Warn().Err(err).
				Msg("cannot commit offsets under the group, so Kafka's lag tools will not see them")
			warned = true
		}
	}
}

func (c *Consumer) commitToGroup(ctx context.Context, offsets map[int32]int64) error {
	if c.options.Group == "" || len(offsets) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	return c.client.Commit(ctx, c.options.Group, c.options.Topic, offsets)
}

// Status returns how far the consumer has come, and why it is stuck if it is.
func (c *Consumer) Status() *api.Kafka {
	status := c.progress.status()
	status.Topic = c.options.Topic
	if c.deadLetters != nil {
		status.DeadLetterError, status.DeadLettersDropped = c.deadLetters.status()
	}
	return status
}
