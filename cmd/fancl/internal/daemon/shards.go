package daemon

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"sync"
	"time"

	"fancl/ingest/consumer"
	"fancl/internal/api"
	"fancl/internal/cluster/shard"
	"fancl/internal/training/trainer"
	"fancl/serve"
)

const (
	roleShard     = "shard" // in the status, for a shard that is not set to be a replica
	handOverEvery = 100 * time.Millisecond
)

// shardState is the daemon's link to the other shards. Its zero value stands for a daemon with all the users.
type shardState struct {
	shard.Shard
	peers           *shard.Peers
	handover        *shard.Handover // set once the store is loaded
	handoverFailure lastFailure
}

func (d *Daemon) sharded() bool { return d.shards.peers != nil }

// configureShards dials nothing.
func (d *Daemon) configureShards() (err error) {
	if len(d.config.Shards) == 0 {
		return nil
	}
	d.shards.peers, err = shard.NewPeers(d.config.Shards, *d.config.Shard, d.config.ShardsCA, d.log)
	if err != nil {
		return err
	}
	d.shards.Shard = d.shards.peers.Shard
	return nil
}

// allowedHosts adds the name by which the other shards call this one.
func (d *Daemon) allowedHosts() []string {
	hosts := slices.Clone(d.config.AllowedHosts)
	if !d.sharded() {
		return hosts
	}
	if own, err := url.Parse(d.config.Shards[d.shards.Number]); err == nil {
		hosts = append(hosts, own.Hostname())
	}
	return hosts
}

// consumeShare has a shard's consumer keep its own users.
func (d *Daemon) consumeShare(options *consumer.Options) {
	if !d.sharded() {
		return
	}
	options.Keep = d.shards.Keeps
	if options.Group != "" { // shards may share their settings, and lag tools must tell them apart
		options.Group = fmt.Sprintf("%s-shard-%d", options.Group, d.shards.Number)
	}
	if d.shards.Number > 0 { // every shard rejects the same messages
		options.DeadLetter = ""
	}
}

// publishOnly leaves a shard's trainer only the runs of models' files, which go by way of the topic.
func (d *Daemon) publishOnly(options *trainer.Options) {
	if d.sharded() {
		options.Schedule = ""
		options.Topic = d.kafka.follower
	}
}

// startShard starts the probes of the other shards, the copying of their trends, and the handing over of merged events.
func (d *Daemon) startShard(ctx context.Context, workers *sync.WaitGroup, backend *serve.Backend) {
	if !d.sharded() {
		return
	}
	d.shards.handover = &shard.Handover{Shard: d.shards.Shard, Store: d.store, Produce: d.kafka.consumer.Produce}
	backend.CatchUp = d.catchUp
	workers.Go(func() { d.shards.peers.Watch(ctx) })
	for number := range d.shards.Count {
		if number != d.shards.Number {
			workers.Go(func() { d.copyTrend(ctx, number) })
		}
	}
	workers.Go(func() { repeat(ctx, handOverEvery, func() { d.handOver(ctx) }) })
}

// handOver waits out a replay, whose later messages may merge or delete the same users.
func (d *Daemon) handOver(ctx context.Context) {
	if !d.kafka.consumer.Status().CaughtUp {
		return
	}
	err := d.shards.handover.Run(ctx)
	if err != nil && ctx.Err() == nil && d.shards.handoverFailure.get() == "" {
		d.log.Error().Err(err).Msg("cannot hand merged events to their shard; they are kept, and tried again")
	}
	d.shards.handoverFailure.set(err)
}

// catchUp returns once the shard has dealt with what the topic of events, or else that of models, holds now.
func (d *Daemon) catchUp(ctx context.Context, models bool) error {
	if models {
		return d.kafka.follower.Sync(ctx)
	}
	d.kafka.consumer.Sync(ctx)
	d.handOver(ctx)
	return ctx.Err()
}

func (d *Daemon) addShardStatus(status *api.Status) {
	if !d.sharded() {
		return
	}
	status.Training = nil // it never trains
	status.Shards = d.shards.peers.Status()
	status.Shards.HandoverError = d.shards.handoverFailure.get()
}
