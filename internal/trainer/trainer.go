// Package trainer decides when to train, and stores, publishes and rolls back models.
package trainer

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	cron "github.com/netresearch/go-cron"

	"fancl/internal/api"
	"fancl/model"
)

// What sets a run off.
const (
	TriggerManual  = "manual"
	TriggerFirst   = "first"
	TriggerNightly = "nightly"
	TriggerChanges = "changes"
)

const (
	checkEvery = 100 * time.Millisecond
	// A run that does not wait for the interval waits for a lull, so that it
	// does not fit the first rows of an import.
	lull, longestWaitForLull = 500 * time.Millisecond, 30 * time.Second
	trickle                  = 200 // changes to one part in this many of the ratings do not end a lull
	// A model fitted to less than one part in outgrown of the ratings is no better than none.
	outgrown = 10
)

// Options configure a Trainer. The functions may be nil.
type Options struct {
	Schedule string // a cron line; "" leaves all training to requests
	Share    float64
	Interval time.Duration
	Model    model.Options

	CaughtUp func() bool           // automatic runs wait until it holds
	Sync     func(context.Context) // brings the store up to date before a requested run
	Finished func(api.Run)
}

// Trainer runs one fit at a time. Ingest and serving never wait for it.
type Trainer struct {
	*Shelf
	options  Options
	schedule cron.Schedule // nil if off
	wake     chan struct{}
	stopped  chan struct{}

	mu       sync.Mutex
	waiting  *request // all who ask during a run share the next one
	progress *api.Progress
	cancel   context.CancelFunc

	// Only Run's goroutine uses these.
	seenChanges            int64
	changedAt, untrainedAt time.Time
}

type request struct {
	cold bool
	done chan struct{}
	run  api.Run
}

// New returns a trainer that does nothing until Run.
func New(shelf *Shelf, options Options) (*Trainer, error) {
	t := &Trainer{Shelf: shelf, options: options, wake: make(chan struct{}, 1), stopped: make(chan struct{})}
	if options.Schedule != "" {
		var err error
		if t.schedule, err = cron.ParseStandard(options.Schedule); err != nil {
			return nil, fmt.Errorf("schedule: %w", err)
		}
		if l, _ := shelf.read(); l.NightlyFrom.IsZero() {
			shelf.note(func(l *ledger) { l.NightlyFrom = time.Now() })
		}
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
			return
		case <-t.wake:
		case <-ticker.C:
		}
		trigger := t.due(time.Now())
		runCtx, cancel := context.WithCancel(ctx)
		t.mu.Lock()
		asked := t.waiting
		if t.waiting = nil; asked != nil {
			trigger = TriggerManual
		}
		if trigger != "" {
			t.progress, t.cancel = &api.Progress{Run: t.nextRunID(), Trigger: trigger, Started: time.Now().UTC(), Stage: "reading ratings"}, cancel
		}
		t.mu.Unlock()
		if asked != nil {
			asked.run = t.run(ctx, runCtx, asked.cold)
			close(asked.done)
		} else if trigger != "" {
			t.run(ctx, runCtx, false)
		}
		cancel()
	}
}

func (t *Trainer) nextRunID() uint64 {
	if l, _ := t.read(); len(l.Runs) > 0 {
		return l.Runs[0].ID + 1
	}
	return 1
}

// due returns the trigger of the automatic run that should start now, or "".
func (t *Trainer) due(now time.Time) string {
	if t.schedule == nil || t.options.CaughtUp != nil && !t.options.CaughtUp() {
		return ""
	}
	l, current := t.read()
	if !now.Before(t.schedule.Next(l.NightlyFrom.Local())) {
		return TriggerNightly
	}
	stats := t.store.Stats()
	if stats.Changes-t.seenChanges > stats.Ratings/trickle {
		t.seenChanges, t.changedAt = stats.Changes, now
	}
	var last api.Run
	if len(l.Runs) > 0 {
		last = l.Runs[0]
	}
	changes, rested := stats.Changes-l.Changes, now.Sub(last.Started)-time.Duration(last.Seconds*float64(time.Second)) >= t.options.Interval
	switch {
	case stats.Ratings == 0 || l.Held:
		return ""
	case current == nil && (changes > 0 || last.Published || rested && last.Outcome != api.OutcomeCancelled):
		return t.afterLull(now, TriggerFirst)
	case changes <= 0 || t.options.Share == 0:
		return ""
	case rested && float64(changes) >= t.options.Share*float64(last.Ratings):
		return TriggerChanges
	case stats.Ratings >= outgrown*last.Ratings && last.Published:
		return t.afterLull(now, TriggerChanges)
	}
	return ""
}

func (t *Trainer) afterLull(now time.Time, trigger string) string {
	if t.untrainedAt.IsZero() {
		t.untrainedAt = now
	}
	if now.Sub(t.changedAt) < lull && now.Sub(t.untrainedAt) < longestWaitForLull {
		return ""
	}
	return trigger
}

func (t *Trainer) ask(cold bool) *request {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.waiting == nil {
		t.waiting = &request{done: make(chan struct{})}
	}
	t.waiting.cold = t.waiting.cold || cold
	select {
	case t.wake <- struct{}{}:
	default:
	}
	return t.waiting
}

// Start asks for a run, which begins once any running one has ended.
func (t *Trainer) Start(cold bool) { t.ask(cold) }

// Train is Start, and waits for the run. The run outlives ctx.
func (t *Trainer) Train(ctx context.Context, cold bool) (api.Run, error) {
	asked := t.ask(cold)
	select {
	case <-asked.done:
		return asked.run, nil
	case <-t.stopped:
		return api.Run{}, api.Errorf(http.StatusServiceUnavailable, "the daemon is stopping: train once it is back")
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
		l, _ := t.read()
		t.waiting.run = api.Run{Trigger: TriggerManual, Started: time.Now().UTC(), Outcome: api.OutcomeCancelled, Reason: "it was cancelled before it began", Model: l.Serving}
		close(t.waiting.done)
		t.waiting = nil
	}
	if t.progress != nil {
		t.cancel()
	}
	return active
}

// Rollback serves a kept model, or for version 0 the one before the served one.
// It cancels any run, and holds off automatic ones.
func (t *Trainer) Rollback(version uint64) (api.Model, error) {
	about, err := t.rollBack(version, func() { t.Cancel() })
	if err == nil {
		t.Shelf.options.Log.Info().Uint64("model", about.Version).Msg("rolled back; automatic publishing is on hold")
	}
	return about, err
}

// Status returns the trainer's state.
func (t *Trainer) Status() *api.Training {
	// Progress is read first: it is cleared only after the run is in the ledger.
	t.mu.Lock()
	status := &api.Training{Running: t.progress}
	t.mu.Unlock()
	l, _ := t.read()
	status.Changes, status.Held = max(0, t.store.Stats().Changes-l.Changes), l.Held
	if len(l.Runs) > 0 {
		status.Last = &l.Runs[0]
	}
	if t.schedule != nil {
		status.Next = t.schedule.Next(l.NightlyFrom.Local())
	}
	return status
}
