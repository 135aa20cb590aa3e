package daemon

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"sync"
	"time"

	"fancl/ingest/consumer"
	"fancl/internal/api"
	"fancl/internal/cluster/shard"
	"fancl/internal/lists/live"
	"fancl/internal/support/wait"
)

const handOverEvery = 100 * time.Millisecond

// shardLink is a shard's work with the other shards. On a daemon that has all the users, peers is nil.
type shardLink struct {
	*core
	shard.Shard
	peers  *shard.Peers
	remote *live.Remote

	// These are set by start.
	kafka           *kafkaLink
	handover        *shard.Handover
	handoverFailure lastFailure
}

// configure dials nothing.
func (s *shardLink) configure() (err error) {
	if !s.sharded() {
		return nil
	}
	s.peers, err = shard.NewPeers(s.config.Shards, *s.config.Shard, s.config.ShardsCA, s.log)
	if err != nil {
		return err
	}
	s.Shard = s.peers.Shard
	if s.Count > 1 {
		s.remote = live.NewRemote(s.Count)
	}
	return nil
}

// allowedHosts adds the name by which the other shards call this one.
func (s *shardLink) allowedHosts() []string {
	hosts := slices.Clone(s.config.AllowedHosts)
	if !s.sharded() {
		return hosts
	}
	own, err := url.Parse(s.config.Shards[s.Number])
	if err == nil {
		hosts = append(hosts, own.Hostname())
	}
	return hosts
}

// limitToShard makes a consumer keep only the users of one shard.
func limitToShard(options *consumer.Options, own shard.Shard) {
	options.Keep = own.Keeps
	if options.Group != "" { // shards may share their settings, and lag tools must tell them apart
		options.Group = fmt.Sprintf("%s-shard-%d", options.Group, own.Number)
	}
	if own.Number > 0 { // every shard rejects the same messages
		options.DeadLetter = ""
	}
}

// start starts the probes of the other shards, the copying of their trends, and the handing over of merged events.
func (s *shardLink) start(ctx context.Context, workers *sync.WaitGroup, link *kafkaLink) {
	s.kafka = link
	s.handover = &shard.Handover{Shard: s.Shard, Store: s.store, Produce: link.events.Produce}
	workers.Go(func() { s.peers.Watch(ctx) })
	for number := range s.Count {
		if number != s.Number {
			workers.Go(func() { s.copyTrend(ctx, number) })
		}
	}
	workers.Go(func() { wait.Every(ctx, handOverEvery, func() { s.handOver(ctx) }) })
}

// copyTrend keeps a copy of another shard's recent events until ctx ends. While
// that shard is down the last copy stays, and fades as other events arrive.
func (s *shardLink) copyTrend(ctx context.Context, number int) {
	// The pause grows with the work, so that a bulk load takes only a share of a core.
	const leastPause, mostPause, pausePerWork = 100 * time.Millisecond, 2 * time.Second, 4
	key := string(cmp.Or(slices.Concat(s.config.ReadKeys, s.config.APIKeys)...))
	var cursor live.TrendCursor
	for ctx.Err() == nil {
		started := time.Now()
		var update live.TrendUpdate
		target := fmt.Sprintf("/v1/shards/trend?view=%d&revision=%d", cursor.View, cursor.Revision)
		if err := s.peers.FetchTrend(ctx, number, target, key, &update); err == nil { // the status reports a failure
			cursor = s.remote.Add(number, update)
		}
		wait.Sleep(ctx, min(max(pausePerWork*time.Since(started), leastPause), mostPause))
	}
}

// handOver does nothing while the topic is being read again, as its later messages may merge or delete the same users.
func (s *shardLink) handOver(ctx context.Context) {
	if !s.kafka.events.Status().CaughtUp {
		return
	}
	err := s.handover.Run(ctx)
	if err != nil && ctx.Err() == nil && s.handoverFailure.get() == "" {
		s.log.Error().Err(err).Msg("cannot hand merged events to their shard; they are kept, and tried again")
	}
	s.handoverFailure.set(err)
}

// catchUp returns once the shard has applied all that is now in the topic of events, or with models in that of models.
func (s *shardLink) catchUp(ctx context.Context, models bool) error {
	if models {
		return s.kafka.modelsTopic.follower.Sync(ctx)
	}
	s.kafka.events.Sync(ctx)
	s.handOver(ctx)
	return ctx.Err()
}

func (s *shardLink) status() *api.Shards {
	status := s.peers.Status()
	status.HandoverError = s.handoverFailure.get()
	return status
}
