// Package daemon is the one owner of start, readiness and shutdown. It builds
// the parts from the settings, and every long-lived goroutine starts here.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/lists/placement"
	"fancl/internal/lists/quality"
	"fancl/internal/lists/recommend"
	"fancl/internal/lists/results"
	"fancl/internal/metrics"
	"fancl/internal/support/memory"
	"fancl/internal/support/wait"
	"fancl/internal/training/modelstore"
	"fancl/internal/training/trainer"
	"fancl/model"
	"fancl/serve"
	"fancl/serve/dashboard"
	"fancl/store"
)

// core is what every part of the daemon shares. No part can reach the server, the trainer or the metrics through it.
type core struct {
	config     config.Config
	log        zerolog.Logger
	placements *placement.Source // nil without a file

	// These are set once the store is loaded, before any worker or route can use them.
	store  *store.Store
	engine *recommend.Engine
	models *modelstore.Store
}

func (c *core) replica() bool { return c.config.Role == config.RoleReplica }

func (c *core) sharded() bool { return len(c.config.Shards) > 0 }

func (c *core) role() string {
	if c.sharded() && !c.replica() {
		return "shard"
	}
	return c.config.Role
}

// Daemon is a checked set of settings, ready to Run once.
type Daemon struct {
	*core
	version string
	started time.Time
	memory  memory.Limit

	events       ingest.Options
	storeOptions store.Options
	counts       countsCheck
	modelOptions model.Options
	server       *serve.Server
	metrics      *metrics.Metrics
	quality      quality.Monitor
	recorder     *results.Recorder // nil without a placements file
	kafka        kafkaLink
	shards       shardLink
	trainer      *trainer.Trainer // nil on a replica that is no shard
}

// New returns an error only for settings that cannot work. It reads their files, and keeps nothing open.
func New(c config.Config, log zerolog.Logger, version string) (*Daemon, error) {
	shared := &core{config: c, log: log}
	d := &Daemon{core: shared, version: version, kafka: kafkaLink{core: shared}, shards: shardLink{core: shared}}
	if err := errors.Join(c.Validate(), d.configureEvents(), d.configureModel()); err != nil {
		return nil, err
	}
	if err := errors.Join(d.configurePlacements(), d.kafka.configure(), d.shards.configure()); err != nil {
		return nil, err
	}
	d.memory = cmp.Or(memory.Limit(c.MemoryMB)*memory.MB, memory.Detect())
	d.metrics = metrics.New(d.status)
	if err := d.configureServer(); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Daemon) configureServer() (err error) {
	d.server, err = serve.New(serve.Options{
		Keys:           reveal(d.config.APIKeys),
		ReadKeys:       reveal(d.config.ReadKeys),
		Hosts:          d.shards.allowedHosts(),
		Insecure:       d.config.Insecure,
		TLSCert:        d.config.TLSCert,
		TLSKey:         d.config.TLSKey,
		Pprof:          d.config.Pprof,
		MemoryLimit:    int64(d.memory),
		Log:            d.log,
		Metrics:        d.metrics.Handler(),
		Activity:       d.metrics.Activity(),
		Dashboard:      dashboard.Handler(),
		Peers:          d.shards.peers,
		ObserveRoute:   d.metrics.Route,
		ObserveAnswers: d.metrics.Answered,
	})
	return err
}

func reveal(secrets []config.Secret) []string {
	var plain []string
	for _, secret := range secrets {
		plain = append(plain, string(secret))
	}
	return plain
}

// Run serves until ctx ends. If listening is not nil, it gets the daemon's URL
// once the store is locked and loaded, after which the start cannot fail.
//
// The server starts first, so that probes are answered while the store loads.
// It also stops first: requests in flight may need the consumer and the store.
func (d *Daemon) Run(ctx context.Context, listening func(url string)) error {
	d.started = time.Now().UTC()
	d.memory.SetSoftLimit()
	listener, err := net.Listen("tcp", d.config.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	url := config.Config{Listen: listener.Addr().String(), TLSCert: d.config.TLSCert}.ServerURL()
	d.log.Info().Str("url", url).Str("data", d.config.Data).Msg("loading the store")

	ctx, stop := context.WithCancel(ctx)
	ingestCtx, stopIngest := context.WithCancel(context.WithoutCancel(ctx))
	served := make(chan error, 1)
	go func() {
		served <- d.server.Serve(ctx, listener)
		stop()
	}()
	var workers sync.WaitGroup
	workers.Go(func() { tuneGC(ctx, d.shards.Count) })

	openErr := d.open(ctx)
	switch {
	case openErr == nil:
		d.announce(url, listening)
		d.start(ctx, ingestCtx, &workers)
	case ctx.Err() != nil:
		openErr = nil // a stop during the load is no failure
	default:
		stop()
	}

	serveErr := <-served
	d.recorder.Flush()
	stopIngest()
	workers.Wait()
	if err := errors.Join(openErr, serveErr, d.close()); err != nil {
		return err
	}
	d.log.Info().Msg("stopped")
	return nil
}

// announce logs the daemon's URL, and passes it to listening unless that is nil.
func (d *Daemon) announce(url string, listening func(url string)) {
	d.log.Info().
		Str("url", url).
		Str("version", d.version).
		Str("kernel", model.Kernel()).
		Str("role", d.role()).
		Int64("memory_mb", int64(d.memory/memory.MB)).
		Msg("listening")
	if listening != nil {
		listening(url)
	}
}

// open loads the store and the last model, and builds the parts on them.
func (d *Daemon) open(ctx context.Context) (err error) {
	d.store, err = store.OpenWith(ctx, d.config.Data, d.storeOptions)
	if err != nil {
		return err
	}
	if err := d.shards.Claim(d.store); err != nil {
		return err
	}
	d.engine = recommend.New(d.store, d.events.Implicit)
	d.engine.SetLike(d.config.Like)
	d.engine.SetShards(max(1, d.shards.Count), d.shards.remote)
	d.quality.Served = d.engine.Live
	d.models, err = modelstore.Open(d.store, modelstore.Options{
		Keep:     d.config.KeepModels,
		Implicit: d.events.Implicit,
		Switch:   d.config.SwitchFeedback == d.config.Feedback,
		Serve:    d.serveModel,
		Log:      d.log,
	})
	if err != nil {
		return err
	}
	d.engine.SetKept(d.models)
	if err := d.kafka.open(d.events, d.shards.Shard); err != nil {
		return err
	}
	if d.replica() && !d.sharded() {
		return nil
	}
	d.trainer, err = trainer.New(d.models, d.trainerOptions())
	return err
}

func (d *Daemon) serveModel(m *model.Model, about api.Model) {
	d.engine.Serve(m, about)
	d.kafka.modelsTopic.changed.raise()
}

// start starts the workers and makes the server ready. The consumer runs until
// ingestCtx ends, and the others until ctx ends.
func (d *Daemon) start(ctx, ingestCtx context.Context, workers *sync.WaitGroup) {
	backend := serve.Backend{Store: d.store, Engine: d.engine, Status: d.status, Events: d.events, Placements: d.placements}
	d.startPlacements(ctx, ingestCtx, workers, &backend)
	if d.kafka.client != nil {
		backend.Produce = d.kafka.events.Produce
		d.kafka.start(ctx, ingestCtx, workers, d.shards.Owns)
	}
	if d.replica() || d.sharded() {
		d.kafka.delayReadiness(ctx, workers, d.server)
	}
	if d.sharded() {
		backend.CatchUp = d.shards.catchUp
		d.shards.start(ctx, workers, &d.kafka)
	}
	if d.trainer != nil {
		backend.Trainer = d.trainer
		backend.Publish = d.trainer.Publish
		workers.Go(func() { d.trainer.Run(ctx) })
	}
	workers.Go(func() { d.metrics.Sample(ctx) })
	workers.Go(func() { d.quality.Run(ctx) })
	workers.Go(func() { d.maintainStore(ctx) })
	workers.Go(func() { d.saveImages(ctx) })
	if d.config.Retention > 0 {
		workers.Go(func() { wait.Every(ctx, time.Second, func() { d.store.Events().Expire(time.Now()) }) })
	}
	d.server.Attach(backend)
	d.log.Info().
		Str("data", d.config.Data).
		Int64("ratings", d.store.Stats().Ratings).
		Uint64("model", d.engine.View().Version()).
		Msg("store loaded")
}

// close releases what New and open took. Every worker must have ended.
func (d *Daemon) close() error {
	if d.kafka.client != nil {
		d.kafka.client.Close()
	}
	if d.store == nil {
		return nil
	}
	return d.store.Close()
}

func (d *Daemon) status() api.Status {
	status := api.Status{
		Version:  d.version,
		Role:     d.role(),
		Kernel:   model.Kernel(),
		Feedback: d.config.Feedback,
		Started:  d.started,
	}
	// Kafka and training are read first, so that a lag of 0 or a finished run
	// implies the counts and the model that are read after them.
	if d.kafka.client != nil {
		status.Kafka = d.kafka.status()
	}
	if d.sharded() { // a shard never trains
		status.Shards = d.shards.status()
	} else if d.trainer != nil {
		status.Training = d.trainer.Status()
	}
	stats := d.store.Stats()
	status.Ratings = stats.Ratings
	status.Users = stats.Users
	status.Items = stats.Items
	status.Events = stats.Events
	status.Rejected = stats.Rejected
	status.StoreBytes = stats.Bytes
	status.Paused = stats.Paused
	d.addEventStatus(&status)
	d.addPlacementStatus(&status)
	status.Model = d.engine.View().Served()
	status.Live = d.quality.Status()
	return status
}
