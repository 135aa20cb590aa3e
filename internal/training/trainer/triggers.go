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

// outgrownFactor is the growth of the ratings that starts a run before the interval
// has passed. A model of a tenth of the ratings is little better than none.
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
	t.pause.observe(now, stats)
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
		return t.afterPause(now, TriggerFirst)
	case changes <= 0 || t.options.Share == 0:
		return ""
	case intervalPassed && float64(changes) >= t.options.Share*float64(last.Ratings):
		return TriggerChanges
	case last.Published && stats.Ratings >= outgrownFactor*last.Ratings:
		return t.afterPause(now, TriggerChanges)
	}
	return ""
}

// afterPause returns trigger once writes have paused, and "" until then.
func (t *Trainer) afterPause(now time.Time, trigger string) string {
	t.pause.startWaiting(now)
	if !t.pause.reached(now) {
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
	pauseLength  = 500 * time.Millisecond
	pauseTimeout = 30 * time.Second // after which a run starts though writes go on
	// Changes to fewer than one in so many of the ratings do not end a pause.
	negligibleChanges = 200
)

// pauseDetector finds a pause in writes. A run that does not wait for the
// interval waits for one, so that it does not fit the first rows of an import.
type pauseDetector struct {
	changes      int64     // the store's count at changedAt
	changedAt    time.Time // when more than negligible changes last arrived
	waitingSince time.Time // zero while no run waits
}

func (d *pauseDetector) observe(now time.Time, stats store.Stats) {
	if stats.Changes-d.changes > stats.Ratings/negligibleChanges {
		d.changes = stats.Changes
		d.changedAt = now
	}
}

// startWaiting starts the timeout, unless it is running.
func (d *pauseDetector) startWaiting(now time.Time) {
	if d.waitingSince.IsZero() {
		d.waitingSince = now
	}
}

func (d *pauseDetector) reached(now time.Time) bool {
	return now.Sub(d.changedAt) >= pauseLength || now.Sub(d.waitingSince) >= pauseTimeout
}

// reset stops the timeout.
func (d *pauseDetector) reset() { d.waitingSince = time.Time{} }
