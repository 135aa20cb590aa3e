// Package trainer decides when to train, runs one fit at a time, and hands the
// models that pass the gate to the model store. It reads ratings only from snapshots, and never writes any.
package trainer

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/internal/support/memory"
	"fancl/internal/training/modelstore"
	"fancl/internal/training/schedule"
	"fancl/model"
	"fancl/store"
)

// checkEvery is how often the trainer looks whether an automatic run is due.
const checkEvery = 100 * time.Millisecond

var errStopping = api.Unavailablef("the daemon is stopping: ask again once it is back")

// Options configure a Trainer. The functions may be nil.
type Options struct {
	Schedule string        // a cron line; "" leaves all training to requests
	Share    float64       // of the ratings that must change to start a run; 0 is never
	Interval time.Duration // to wait after a run before changes start another
	Model    model.Options
	Memory   memory.Limit // a run that does not fit it is refused
	Log      zerolog.Logger

	CaughtUp func() bool           // automatic runs wait until it holds
	Sync     func(context.Context) // brings the store up to date before a requested run
	Finished func(api.Run)         // called after every run

	Topic Topic // nil unless this is a shard
}

// Trainer runs one fit at a time. Ingest and serving never wait for it.
type Trainer struct {
	options  Options
	store    *store.Store
	models   *modelstore.Store
	schedule schedule.Schedule // nil if off
	wake     chan struct{}     // tells Run that a request waits
	files    chan *pendingRun  // hands Run a model's file
	stopped  chan struct{}     // closed when Run returns
	pause    pauseDetector     // only Run's goroutine uses it

	appending sync.Mutex // keeps a run and a rollback from writing the topic at once

	mu        sync.Mutex
	waiting   *pendingRun        // all who ask during a run share the next one
	progress  *api.Progress      // nil between runs
	cancelRun context.CancelFunc // of the run in progress
}

// pendingRun is a run that was asked for and has not ended.
type pendingRun struct {
	request api.RunRequest
	file    *modelFile // nil if the run fits a model
	done    chan struct{}
	record  api.Run // set before done is closed
}

func (p *pendingRun) finish(record api.Run) {
	p.record = record
	close(p.done)
}

// New returns a trainer that does nothing until Run.
func New(models *modelstore.Store, options Options) (*Trainer, error) {
	t := &Trainer{
		options: options,
		store:   models.DB(),
		models:  models,
		wake:    make(chan struct{}, 1),
		files:   make(chan *pendingRun),
		stopped: make(chan struct{}),
	}
	if options.Schedule == "" {
		return t, nil
	}
	nightly, err := schedule.Parse(options.Schedule)
	if err != nil {
		return nil, fmt.Errorf("schedule: %w", err)
	}
	t.schedule = nightly
	history := models.State().History
	if history.NightlyFrom.IsZero() {
		history.NightlyFrom = time.Now()
		models.SaveHistory(history)
	}
	return t, nil
}

// Run trains until ctx ends.
func (t *Trainer) Run(ctx context.Context) {
	defer close(t.stopped)
	ticker := time.NewTicker(checkEvery)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-t.wake:
			t.runNext(ctx)
		case pending := <-t.files:
			t.runFile(ctx, pending)
		case <-ticker.C:
			t.runNext(ctx)
		}
	}
}

// runNext makes the requested run, or else the automatic one that is due, if any.
func (t *Trainer) runNext(ctx context.Context) {
	runCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	r, pending := t.begin(t.due(time.Now()), cancel)
	if r == nil {
		return
	}
	r.execute(runCtx, ctx)
	t.end(r, pending)
}

// end reports a run that is in the history. pending is nil if nobody asked for it.
func (t *Trainer) end(r *run, pending *pendingRun) {
	t.pause.reset()
	t.setProgress(nil)
	logRun(t.options.Log, r.record)
	if t.options.Finished != nil {
		t.options.Finished(r.record)
	}
	if pending != nil {
		pending.finish(r.record.Redacted(t.store.Events()))
	}
}

// begin marks a run as in progress: the waiting one, or else one for trigger.
// It returns nil if there is neither. It does so under one lock, so that Cancel
// finds a requested run either waiting or in progress.
func (t *Trainer) begin(trigger string, cancel context.CancelFunc) (*run, *pendingRun) {
	t.mu.Lock()
	defer t.mu.Unlock()
	pending := t.waiting
	t.waiting = nil
	var request api.RunRequest
	if pending != nil {
		trigger = TriggerManual
		request = pending.request
	}
	if trigger == "" {
		return nil, nil
	}
	r := newRun(t, trigger, request)
	t.progress = r.progress(model.Progress{Stage: "reading ratings"})
	t.cancelRun = cancel
	return r, pending
}

func (t *Trainer) setProgress(progress *api.Progress) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.progress = progress
}

// enqueue joins the request to the waiting run, which it makes if there is none.
func (t *Trainer) enqueue(request api.RunRequest) *pendingRun {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.waiting == nil {
		t.waiting = &pendingRun{done: make(chan struct{})}
	}
	t.waiting.request.Cold = t.waiting.request.Cold || request.Cold
	t.waiting.request.Force = t.waiting.request.Force || request.Force
	select {
	case t.wake <- struct{}{}:
	default:
	}
	return t.waiting
}

// Start is StartRun for a run that must pass the gate. It and Train exist for the public interface serve.Backend.Trainer.
func (t *Trainer) Start(cold bool) { t.StartRun(api.RunRequest{Cold: cold}) }

// Train is AwaitRun for a run that must pass the gate.
func (t *Trainer) Train(ctx context.Context, cold bool) (api.Run, error) {
	return t.AwaitRun(ctx, api.RunRequest{Cold: cold})
}

// StartRun asks for a run, which begins once any running one has ended.
func (t *Trainer) StartRun(request api.RunRequest) { t.enqueue(request) }

// AwaitRun is StartRun, and waits for the run. The run outlives ctx.
func (t *Trainer) AwaitRun(ctx context.Context, request api.RunRequest) (api.Run, error) {
	return t.await(ctx, t.enqueue(request))
}

func (t *Trainer) await(ctx context.Context, pending *pendingRun) (api.Run, error) {
	select {
	case <-pending.done:
		return pending.record, nil
	case <-t.stopped:
		return api.Run{}, errStopping
	case <-ctx.Done():
		return api.Run{}, ctx.Err()
	}
}

// Cancel stops the running fit and drops the waiting one. It reports whether there was either.
func (t *Trainer) Cancel() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	active := t.waiting != nil || t.progress != nil
	if t.waiting != nil {
		t.waiting.finish(api.Run{
			Trigger: TriggerManual,
			Started: time.Now().UTC(),
			Outcome: api.OutcomeCancelled,
			Reason:  "it was cancelled before it began",
			Model:   t.models.State().Serving,
		})
		t.waiting = nil
	}
	if t.progress != nil {
		t.cancelRun()
	}
	return active
}

// Rollback serves a kept model, or for version 0 the one before the served one.
// It cancels any run, and holds off automatic ones.
func (t *Trainer) Rollback(version uint64) (api.Model, error) {
	if t.options.Topic != nil {
		return t.rollBackThroughTopic(version)
	}
	about, err := t.models.Rollback(version, func() { t.Cancel() })
	if err != nil {
		return api.Model{}, err
	}
	t.options.Log.Info().Uint64("model", about.Version).Msg("rolled back; automatic publishing is on hold")
	return about, nil
}

// Release lets automatic runs publish again after a rollback.
func (t *Trainer) Release() error { return t.models.Release() }

// Models lists the kept models and the past runs.
func (t *Trainer) Models() api.Models { return t.models.Models() }

// Status returns the trainer's state.
func (t *Trainer) Status() *api.Training {
	// Progress is read first: it is cleared only after the run is in the history.
	t.mu.Lock()
	status := &api.Training{Running: t.progress}
	t.mu.Unlock()

	state := t.models.State()
	status.Held = state.Held
	status.Refusals = countSincePublished(state.History, wentWrong)
	status.Changes = max(0, t.store.Stats().Changes-state.History.Changes)
	if len(state.History.Runs) > 0 {
		status.Last = new(state.History.Runs[0].Redacted(t.store.Events()))
	}
	if t.schedule != nil {
		status.Next = t.nextNightly(state.History)
	}
	return status
}
