package trainer

import (
	"time"

	"fancl/internal/api"
	"fancl/internal/training/modelstore"
	"fancl/store"
)

// What starts a run.
const (
	TriggerManual  = "manual"
	TriggerFirst   = "first"
	TriggerNightly = "nightly"
	TriggerChanges = "changes"
	TriggerPublish = "publish" // of a model that was fitted elsewhere
)

// outgrownFactor is the growth of the ratings that starts a run before the
// interval has passed: a model of so small a part is no better than none.
const outgrownFactor = 10

// due returns the trigger of the automatic run that should start now, or "".
func (t *Trainer) due(now time.Time) string {
	if t.schedule == nil {
		return ""
	}
	if t.options.CaughtUp != nil && !t.options.CaughtUp() {
		return ""
	}
	state := t.models.State()
	if !now.Before(t.nextNightly(state.History)) {
		return TriggerNightly
	}
	stats := t.store.Stats()
	t.lull.observe(now, stats)
	if stats.Ratings == 0 || state.Held {
		return ""
	}

	last := lastRun(state.History)
	changes := stats.Changes - state.History.Changes
	intervalPassed := now.Sub(endOf(last)) >= t.options.Interval
	// With no model, the same ratings deserve another run if their model was lost, or after a wait.
	worthRetrying := last.Published || (intervalPassed && last.Outcome != api.OutcomeCancelled)
	switch {
	case state.Model == nil && (changes > 0 || worthRetrying):
		return t.afterLull(now, TriggerFirst)
	case changes <= 0 || t.options.Share == 0:
		return ""
	case intervalPassed && float64(changes) >= t.options.Share*float64(last.Ratings):
		return TriggerChanges
	case last.Published && stats.Ratings >= outgrownFactor*last.Ratings:
		return t.afterLull(now, TriggerChanges)
	}
	return ""
}

// afterLull returns trigger once writes have paused, and "" until then.
func (t *Trainer) afterLull(now time.Time, trigger string) string {
	t.lull.startWaiting(now)
	if !t.lull.reached(now) {
		return ""
	}
	return trigger
}

func (t *Trainer) nextNightly(history modelstore.History) time.Time {
	return t.schedule.Next(history.NightlyFrom.Local())
}

// lastRun returns the latest run, or the zero Run if there was none.
func lastRun(history modelstore.History) api.Run {
	if len(history.Runs) == 0 {
		return api.Run{}
	}
	return history.Runs[0]
}

func endOf(run api.Run) time.Time {
	return run.Started.Add(time.Duration(run.Seconds * float64(time.Second)))
}

const (
	lullLength  = 500 * time.Millisecond
	lullTimeout = 30 * time.Second // after which a run starts though writes go on
	// Changes to fewer than one in trickleDivisor of the ratings do not end a lull.
	trickleDivisor = 200
)

// lullDetector finds a pause in writes. A run that does not wait for the
// interval waits for one, so that it does not fit the first rows of an import.
type lullDetector struct {
	changes      int64     // the store's count at changedAt
	changedAt    time.Time // when more than a trickle last arrived
	waitingSince time.Time // zero while no run waits
}

func (d *lullDetector) observe(now time.Time, stats store.Stats) {
	if stats.Changes-d.changes > stats.Ratings/trickleDivisor {
		d.changes = stats.Changes
		d.changedAt = now
	}
}

// startWaiting starts the timeout, unless it is running.
func (d *lullDetector) startWaiting(now time.Time) {
	if d.waitingSince.IsZero() {
		d.waitingSince = now
	}
}

func (d *lullDetector) reached(now time.Time) bool {
	return now.Sub(d.changedAt) >= lullLength || now.Sub(d.waitingSince) >= lullTimeout
}

// reset stops the timeout.
func (d *lullDetector) reset() { d.waitingSince = time.Time{} }
