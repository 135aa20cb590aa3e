package trainer

import (
	"context"
	"errors"
	"time"

	"fancl/internal/api"
	"fancl/internal/training/modelstore"
	"fancl/model"
	"fancl/store"
)

// keptRuns is the length of the history of runs.
const keptRuns = 200

var errHeld = errors.New("a rollback holds off automatic publishing: run fancl train, or fancl rollback --release-hold")

// refusal is the reason for not publishing a model: the gate's, or a lack of memory.
type refusal string

func (r refusal) Error() string { return string(r) }

// run is one training run, from the snapshot to its record in the history.
type run struct {
	trainer *Trainer
	request api.RunRequest
	started time.Time // with the monotonic clock, which record.Started lacks
	changes int64     // the store's count at the snapshot
	record  api.Run
}

func newRun(t *Trainer, trigger string, request api.RunRequest) *run {
	now := time.Now()
	id := lastRun(t.models.State().History).ID + 1
	return &run{
		trainer: t,
		request: request,
		started: now,
		record:  api.Run{ID: id, Trigger: trigger, Started: now.UTC()},
	}
}

// execute fits, publishes and records. ctx ends with this run, and daemonCtx with the daemon.
func (r *run) execute(ctx, daemonCtx context.Context) {
	options := r.trainer.options
	options.Log.Info().Uint64("run", r.record.ID).Str("trigger", r.record.Trigger).Msg("training")
	if r.record.Trigger == TriggerManual && options.Sync != nil {
		options.Sync(ctx)
	}
	if err := r.fitAndPublish(ctx, r.snapshot()); err != nil {
		r.recordUnpublished(ctx, daemonCtx, err)
	}
}

func (r *run) snapshot() *store.PackedSnapshot {
	snapshot := r.trainer.store.PackedSnapshot()
	r.record.Ratings = snapshot.Ratings
	r.changes = snapshot.Changes
	return snapshot
}

func (r *run) fitAndPublish(ctx context.Context, snapshot *store.PackedSnapshot) error {
	state := r.trainer.models.State()
	if state.Held && r.record.Trigger != TriggerManual {
		return errHeld
	}
	if err := checkMemory(r.trainer.options.Memory, r.trainer.store.Stats()); err != nil {
		return err
	}
	options := r.trainer.options.Model
	options.Previous = state.Model
	options.Cold = r.request.Cold
	options.Force = r.request.Force
	options.Refusals = countSincePublished(state.History, wasRefusedFit)
	options.Search = r.record.Trigger == TriggerNightly
	options.Progress = func(p model.Progress) { r.trainer.setProgress(r.progress(p)) }

	var m *model.Model
	err := r.compute(ctx, options, func(ctx context.Context, options model.Options) (report model.Report, err error) {
		m, report, err = model.Train(ctx, ratingsOf(r.trainer.store, snapshot), options)
		return report, err
	})
	if err != nil {
		return err
	}
	encoded, err := m.MarshalBinary()
	if err != nil {
		return err
	}
	return r.publish(ctx, m, encoded)
}

// compute does the heavy part of a run in the background and within the memory limit, and copies its report into the record.
// It returns a refusal if the model did not pass the gate.
func (r *run) compute(ctx context.Context, options model.Options, work func(context.Context, model.Options) (model.Report, error)) error {
	var report model.Report
	err := withinMemory(ctx, r.trainer.options.Memory, func(ctx context.Context) error {
		return inBackground(options, func(options model.Options) (err error) {
			report, err = work(ctx, options)
			return err
		})
	})
	CopyReport(&r.record, report)
	if err == nil && report.Refusal != "" {
		return refusal(report.Refusal)
	}
	return err
}

func (r *run) progress(p model.Progress) *api.Progress {
	return &api.Progress{
		Run:       r.record.ID,
		Trigger:   r.record.Trigger,
		Started:   r.record.Started,
		Stage:     p.Stage,
		Round:     p.Round,
		Rank:      p.Rank,
		Lambda:    finite(p.Lambda),
		Objective: finite(p.Objective),
	}
}

// publish stores the model and the run's record in one step.
func (r *run) publish(ctx context.Context, m *model.Model, encoded []byte) error {
	state := r.trainer.models.State()
	about := api.Model{
		Version: state.NextVersion,
		Rank:    r.record.Rank,
		Trained: time.Now().UTC(),
		Ratings: r.record.Ratings,
		Bytes:   int64(len(encoded)),
		HeldOut: r.record.HeldOut,
	}
	if r.trainer.options.Topic != nil {
		return r.publishThroughTopic(ctx, about, encoded)
	}
	r.conclude(api.OutcomePublished, "", about.Version)
	history := withRun(state.History, r.record)
	r.markScheduleServed(&history)
	history.Changes = r.changes
	return r.trainer.models.Publish(ctx, m, encoded, about, history)
}

// recordUnpublished stores the record of a run that err kept from publishing.
func (r *run) recordUnpublished(ctx, daemonCtx context.Context, err error) {
	state := r.trainer.models.State()
	outcome, reason := outcomeOf(ctx, err)
	r.conclude(outcome, reason, state.Serving)
	history := withRun(state.History, r.record)
	// A run that the daemon's stop cut short is still due after the restart.
	if daemonCtx.Err() == nil {
		r.markScheduleServed(&history)
		if !errors.Is(err, errHeld) {
			history.Changes = r.changes
		}
	}
	r.trainer.models.SaveHistory(history)
}

func outcomeOf(ctx context.Context, err error) (outcome, reason string) {
	_, refused := errors.AsType[refusal](err)
	switch {
	case refused:
		return api.OutcomeRefused, err.Error()
	case ctx.Err() != nil:
		return api.OutcomeCancelled, "the run was cancelled, or the daemon stopped"
	case errors.Is(err, model.ErrTooLittleData), errors.Is(err, errHeld):
		return api.OutcomeSkipped, err.Error()
	}
	return api.OutcomeFailed, err.Error()
}

// conclude completes the record. serving is the model that is served after the run.
func (r *run) conclude(outcome, reason string, serving uint64) {
	r.record.Outcome = outcome
	r.record.Published = outcome == api.OutcomePublished
	r.record.Reason = reason
	r.record.Model = serving
	r.record.Seconds = time.Since(r.started).Seconds()
}

// markScheduleServed counts the next nightly run from now, if this was one. So
// the scheduled times that passed meanwhile do not pile up.
func (r *run) markScheduleServed(history *modelstore.History) {
	if r.record.Trigger == TriggerNightly {
		history.NightlyFrom = time.Now()
	}
}

// withRun returns the history with one more run, less the oldest if it is full.
func withRun(history modelstore.History, record api.Run) modelstore.History {
	older := history.Runs[:min(len(history.Runs), keptRuns-1)]
	history.Runs = append([]api.Run{record}, older...)
	return history
}

// countSincePublished counts the runs since the last published one that match.
func countSincePublished(history modelstore.History, matches func(api.Run) bool) int {
	count := 0
	for _, record := range history.Runs {
		if record.Outcome == api.OutcomePublished {
			break
		}
		if matches(record) {
			count++
		}
	}
	return count
}

func wentWrong(record api.Run) bool {
	return record.Outcome == api.OutcomeRefused || record.Outcome == api.OutcomeFailed
}

// wasRefusedFit leaves out failures, refused files and a lack of memory, which are no verdict on the stored ratings.
func wasRefusedFit(record api.Run) bool {
	return record.Outcome == api.OutcomeRefused && record.Trigger != TriggerPublish && !record.LackedMemory()
}
