// Package daemon is the one owner of start, readiness and shutdown.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/metrics"
	"fancl/internal/recommend"
	"fancl/internal/trainer"
	"fancl/model"
	"fancl/serve"
	"fancl/serve/dashboard"
	"fancl/store"
)

// Daemon is a checked set of settings, ready to Run once.
type Daemon struct {
	config  config.Config
	log     zerolog.Logger
	version string
	started time.Time

	server  *serve.Server
	metrics *metrics.Metrics
	events  ingest.Options
	kafka   kafkaState

	// Set once the store is loaded, before any route can use them.
	store   *store.Store
	engine  *recommend.Engine
	models  *trainer.Shelf
	trainer *trainer.Trainer // nil on a replica
}

// ModelOptions returns how the settings want models fitted.
func ModelOptions(c config.Config) (model.Options, error) {
	options := model.Options{Implicit: c.Feedback == config.FeedbackImplicit, Robust: c.Robust, Penalty: strings.ReplaceAll(strings.ToLower(c.Penalty), "_", "-"), Like: c.Like, Threads: c.Threads}
	if c.Penalty != "" && !slices.Contains(model.Penalties(), options.Penalty) {
		return options, fmt.Errorf("penalty: bad value %q: use one of %s", c.Penalty, strings.Join(model.Penalties(), ", "))
	}
	return options, nil
}

func texts(secrets []config.Secret) (plain []string) {
	for _, secret := range secrets {
		plain = append(plain, string(secret))
	}
	return plain
}

// New returns an error only for settings that cannot work. It opens nothing.
func New(c config.Config, log zerolog.Logger, version string) (*Daemon, error) {
	d := &Daemon{config: c, log: log, version: version}
	parserErr := d.configureEvents()
	_, modelErr := ModelOptions(c)
	err := errors.Join(c.Validate(), parserErr, modelErr)
	if err == nil {
		err = d.configureKafka()
	}
	if err != nil {
		return nil, err
	}
	d.metrics = metrics.New(d.status)
	d.server, err = serve.New(serve.Options{
		Keys: texts(c.APIKeys), ReadKeys: texts(c.ReadKeys), Hosts: c.AllowedHosts, Insecure: c.Insecure,
		TLSCert: c.TLSCert, TLSKey: c.TLSKey, Pprof: c.Pprof, Log: log,
		Metrics: d.metrics.Handler(), Activity: d.metrics.Activity(), Dashboard: dashboard.Handler(),
		ObserveRoute: d.metrics.Route, ObserveAnswers: d.metrics.Answered,
	})
	return d, err
}

// Run serves until ctx ends. If listening is not nil, it gets the daemon's URL
// as soon as probes are answered.
func (d *Daemon) Run(ctx context.Context, listening func(url string)) (err error) {
	d.started = time.Now().UTC()
	listener, err := net.Listen("tcp", d.config.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	reachable := d.config
	reachable.Server, reachable.Listen = "", listener.Addr().String()
	d.log.Info().Str("url", reachable.ServerURL()).Str("version", d.version).Str("kernel", model.Kernel()).Str("role", d.config.Role).Msg("listening")
	if listening != nil {
		listening(reachable.ServerURL())
	}

	// Requests in flight may need the consumer, so it stops after the server.
	ctx, stop := context.WithCancel(ctx)
	ingesting, stopIngest := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	served := make(chan error, 1)
	go func() {
		served <- d.server.Serve(ctx, listener)
		stop()
	}()
	workers.Go(func() { boundHeap(ctx) })
	if err = d.open(ctx); err == nil {
		d.start(ctx, ingesting, &workers)
	} else if ctx.Err() != nil {
		err = nil
	} else {
		stop()
	}
	err = errors.Join(err, <-served)
	stopIngest()
	workers.Wait()
	d.closeKafka()
	if d.store != nil {
		err = errors.Join(err, d.store.Close())
	}
	if err == nil {
		d.log.Info().Msg("stopped")
	}
	return err
}

func (d *Daemon) replica() bool { return d.config.Role == config.RoleReplica }

// open loads the store and the last model, and builds the parts on them.
func (d *Daemon) open(ctx context.Context) (err error) {
	c, events := d.config, d.events
	if d.store, err = store.Open(ctx, c.Data); err != nil {
		return err
	}
	d.engine = recommend.New(d.store, events.Implicit)
	d.models, err = trainer.OpenShelf(d.store, trainer.ShelfOptions{Keep: c.KeepModels, Implicit: events.Implicit, Log: d.log,
		Serve: func(m *model.Model, about api.Model) {
			d.engine.Serve(m, about)
			d.kafkaModelChanged()
		}})
	if err != nil {
		return err
	}
	if err := d.openKafka(); err != nil {
		return err
	}
	if !d.replica() {
		d.trainer, err = trainer.New(d.models, d.trainerOptions())
	}
	return err
}

func (d *Daemon) trainerOptions() trainer.Options {
	c := d.config
	options := trainer.Options{Share: c.RetrainShare, Interval: c.RetrainInterval, Finished: func(run api.Run) {
		d.metrics.RunFinished(run)
		d.kafkaRunFinished(run)
	}}
	options.Model, _ = ModelOptions(c) // New has checked them
	if c.Schedule != config.ScheduleOff {
		options.Schedule = c.Schedule
	}
	d.trainAfterKafka(&options)
	return options
}

func (d *Daemon) start(ctx, ingesting context.Context, workers *sync.WaitGroup) {
	backend := serve.Backend{Store: d.store, Engine: d.engine, Status: d.status, Events: d.events}
	d.startKafka(ctx, ingesting, workers, &backend)
	if d.trainer != nil {
		backend.Trainer = d.trainer
		workers.Go(func() { d.trainer.Run(ctx) })
	}
	workers.Go(func() { d.metrics.Sample(ctx) })
	workers.Go(func() { d.tendStore(ctx) })
	d.server.Attach(backend)
	d.log.Info().Str("data", d.config.Data).Int64("ratings", d.store.Stats().Ratings).Uint64("model", d.engine.View().Version()).Msg("store loaded")
}

func (d *Daemon) status() api.Status {
	status := api.Status{Version: d.version, Role: d.config.Role, Kernel: model.Kernel(), Feedback: d.config.Feedback, Fields: d.config.Fields, Started: d.started}
	// Kafka and training come first, so that a lag of 0 or a finished run implies the rest.
	d.addKafkaStatus(&status)
	if d.trainer != nil {
		status.Training = d.trainer.Status()
	}
	stats := d.store.Stats()
	status.Ratings, status.Users, status.Items, status.Model = stats.Ratings, stats.Users, stats.Items, d.engine.View().Served()
	status.Events, status.Rejected, status.StoreBytes, status.Paused = stats.Events, stats.Rejected, stats.Bytes, stats.Paused
	return status
}
